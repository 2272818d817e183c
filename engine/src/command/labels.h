/* The labels of the links to and from a command's files, which are made from the files' names. */
#ifndef PROV__COMMAND_LABELS_H
#define PROV__COMMAND_LABELS_H

#include <prov/json.h>

/* How they begin. */
#define PROV__FILE_LABELS   "file_" /* of the input files in the key */
#define PROV__READ_LABELS   "read_" /* of those that a trace found */
#define PROV__OUTPUT_LABELS "out_"

/* The label of the output that holds the record of a traced run. */
#define PROV__TRACE_LABEL "trace"

#define PROV__FILE_LABEL_SIZE 128

/* Makes a label that is not yet a key of the object `taken`, which then gets it. */
int prov__name_label(char out[PROV__FILE_LABEL_SIZE], json_t *taken, const char *prefix,
                     const char *name);

#endif
