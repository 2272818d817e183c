/* Keeping the user's files that are in the way of an output. They become a folder node, which gc
 * spares and which reports and archives leave out.
 *
 * This module owns the tables `set_aside` and `put_back`. */
#ifndef PROV__CHECKOUT_SET_ASIDE_H
#define PROV__CHECKOUT_SET_ASIDE_H

#include "node/handle.h"
#include "tree/tree.h"

/* Selects the nodes that are there only to hold such files. */
#define PROV__SQL_ONLY_SET_ASIDE                                                                   \
    "SELECT node FROM set_aside WHERE NOT EXISTS (SELECT 1 FROM link WHERE source = node)"

typedef struct prov__aside_cause {
    const char *folder; /* what the files' names are relative to; absolute */
    const char *words;  /* what they make way for, such as "a checkout of node 3" */
    int64_t process;    /* the run that they make way for, or 0 */
} prov__aside_cause;

/* Stores files whose contents the store holds, so that they survive a power cut. It settles the
 * tree. Their modes and times are read from the disk, so they must not have been moved yet. With no
 * files it does nothing, and *node is 0. */
int prov__aside_store(int64_t *node, prov_store *store, prov__tree *files,
                      const prov__aside_cause *cause);
/* Names files of that node in a notice, with the way to get them back. */
int prov__aside_announce(prov_store *store, int64_t node, const prov__tree *files);
/* Both of those. */
int prov__set_aside(prov_store *store, prov__tree *files, const prov__aside_cause *cause);

/* The first node that was set aside for a run, or 0. */
int prov__aside_of_process(int64_t *node, prov_store *store, int64_t process);
/* The folder that a node's names are relative to. PROV_ENOTFOUND if it was not set aside. */
int prov__aside_folder(char **out, prov_store *store, int64_t node);
/* Splits a node's files into those that are away and those that are back. Either may be NULL. */
int prov__aside_files(prov__tree *away, prov__tree *back, prov_store *store, int64_t node);
/* Inside a write transaction: notes that a node's files at or under `name` are in place again. */
int prov__aside_mark_back(prov_store *store, int64_t node, const char *name);

#endif
