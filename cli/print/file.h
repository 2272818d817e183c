/* Writing a file that appears whole or not at all, and costs the user no file of their own. */
#ifndef CLI_PRINT_FILE_H
#define CLI_PRINT_FILE_H

#include <stdio.h>

#include <prov/store.h>

typedef struct cli_file {
    FILE *stream;
    prov_store *store;
    const char *path;
    char *draft; /* the name that it has until it is whole */
} cli_file;

/* Open a file for writing, or standard output if `path` is NULL. */
int cli_file_open(cli_file *file, prov_store *store, const char *path);

/* Close the file. It takes its name only if `rc` is no failure. What had that name is set aside,
 * unless it is evidently a report or a drawing. Returns `rc`, or a failure to write. */
int cli_file_close(cli_file *file, int rc);

#endif
