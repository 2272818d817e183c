/* Finding the runs whose redirected output is in a file that a command takes. */
#ifndef PROV__COMMAND_REDIRECTED_H
#define PROV__COMMAND_REDIRECTED_H

#include "node/handle.h"

/* It serves for many files, and best if those of one folder come in a row. */
typedef struct prov__redirected_search {
    prov_store *store;
    const char *project;
    bool is_needed; /* some stream has gone to some file */

    /* The folder of the latest file: its name with the final slash, and where it really is. The
     * latter is NULL if no stream has gone there. */
    char *folder_name;
    char *real_folder;
} prov__redirected_search;

/* Clear the search even after a failure. */
int prov__redirected_begin(prov__redirected_search *search, prov_store *store, const char *project);
void prov__redirected_clear(prov__redirected_search *search);

/* The real path of the file with this name, which the caller frees. It may be NULL, and then no
 * stream has gone there. */
int prov__redirected_locate(char **path, prov__redirected_search *search, const char *name);

#endif
