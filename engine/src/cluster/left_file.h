/* A file that a command made on a computer, and that no output names. It never arrives, so the user
 * is told whenever that result is used. */
#ifndef PROV__CLUSTER_LEFT_FILE_H
#define PROV__CLUSTER_LEFT_FILE_H

#include <prov/node.h>

/* Remembers the name with the node that ran. It is sealed by then, so that is an extra. */
int prov__left_file_note(prov_store *store, int64_t id, const char *name, size_t length);

/* Gives a notice if this node, or the one that really ran for it, has left a file. */
void prov__left_file_warn(prov_store *store, int64_t id);

#endif
