/* Reading a zip file that is not trusted: its names never become paths, and sizes are bounded. */
#ifndef PROV__ARCHIVE_ZIP_READER_H
#define PROV__ARCHIVE_ZIP_READER_H

#include <prov/json.h>

#include "archive/libzip.h"

typedef struct prov__zip_reader {
    const char *path; /* borrowed */
    prov__libzip libzip;
    zip_t *zip;
} prov__zip_reader;

/* Reads up to `size` bytes from the start of a regular file, to tell its format by. */
int prov__read_head(char *head, size_t size, const char *path);

/* `expected` is what a message says that the file is not, such as "a crate". */
int prov__zip_open(prov__zip_reader *out, const char *path, const char *expected);

/* Accepts a reader that is zeroed. */
void prov__zip_close(prov__zip_reader *reader);

bool prov__zip_has(const prov__zip_reader *reader, const char *member);

/* Passes a member to `write`, and never more of it than it declares. Fails with PROV_ELIMIT if it
 * declares more than `limit` bytes. */
int prov__zip_read(prov__zip_reader *reader, const char *member, int64_t limit,
                   prov_write_fn *write, void *context);

/* Likewise, and parses it. */
int prov__zip_read_json(json_t **out, prov__zip_reader *reader, const char *member, int64_t limit);

/* Fails with PROV_ECORRUPT. `subject` and `problem` make a sentence. */
int prov__zip_fail_damaged(const prov__zip_reader *reader, const char *subject,
                           const char *problem);

#endif
