/* The text of a pipeline, which is JSON with comments, and messages that point into it. */
#ifndef PROV__PIPELINE_READ_DOCUMENT_H
#define PROV__PIPELINE_READ_DOCUMENT_H

#include "pipeline/types.h"

#define PROV__SUGGESTION_SIZE 256

/* A place in the document: the keys that lead there from the top. */
#define PROV__AT(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Sets the pipeline's path, folder, text and document. A NULL `path` means the nearest
 * prov.json. */
int prov__document_read(prov_pipeline *pipeline, const char *path);

/* Fails with a message that begins with the file, line and column of a place, or of as much of it
 * as exists. `keys` ends with NULL. */
int prov__fail_at(const prov_pipeline *pipeline, int code, const char *const *keys,
                  const char *format, ...) PROV_PRINTF(4, 5);

/* Words the end of a message about a mistyped name: "; did you mean ...?" with the nearest key of
 * `known`, or else a list of its keys. Returns `out`. */
const char *prov__suggest(char out[PROV__SUGGESTION_SIZE], const char *typed, const json_t *known);

#endif
