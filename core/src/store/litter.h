/* Scratch files and folders that lie outside the store's tmp/, mostly among the user's files.
 * Commands see them and scans do not, so none may be left without a word.
 *
 * Each is first written down in a list, which is a file in the store's litter/. It holds the path
 * that the store then had, and those of the scratch files, each with a zero byte after it. Its
 * writer keeps it locked, so one that is not locked has been left for others to see to. */
#ifndef PROV__STORE_LITTER_H
#define PROV__STORE_LITTER_H

#include "store/folder.h"

/* Starts zeroed. */
typedef struct prov__litter_list {
    char *path; /* NULL until something is written down */
    int fd;
} prov__litter_list;

/* Writes a path down, so that it survives a power cut. The list is no record of the store's, so
 * a read-only handle writes it too, if it can. */
int prov__litter_note(prov__litter_list *list, const prov__core *core, const char *path);
/* Ends a list whose files are all gone. */
void prov__litter_strike(prov__litter_list *list);
/* Ends a list, and leaves its files to the next sweep. */
void prov__litter_leave(prov__litter_list *list);

/* Removes the files of this user's lists that were left, and names in notices those that stay. A
 * read-only handle only names them. */
int prov__litter_sweep(const prov__core *core);

#endif
