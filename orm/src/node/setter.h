/* What every public function that changes a node does first and last.
 *
 * An unstored node remembers which of its parts could not be set, until that part is set after all.
 * Meanwhile it is incomplete, and no process takes it: a caller who checks only the run would
 * otherwise get a result, and later a hit, with that part missing. */
#ifndef PROV__NODE_SETTER_H
#define PROV__NODE_SETTER_H

#include <prov/node.h>

/* The kinds of part. Two parts of different kinds may have the same name. */
typedef enum prov__part {
    PROV__PART_ATTRIBUTE,
    PROV__PART_EXTRA,
    PROV__PART_FILE,
    PROV__PART_FIELD, /* such as the label */
    PROV__PART_IGNORED
} prov__part;

/* Fails for a NULL node, and if another thread is in its handle. prov__setter_end() must follow,
 * whatever this returns. */
int prov__setter_begin(prov_node *node);

/* Remembers or forgets a failure to set the part `name`, which may be NULL. Returns `rc`. */
int prov__setter_end(prov_node *node, prov__part part, const char *name, int rc);

/* Fails as the first setter did whose failure an unstored node still remembers. */
int prov__node_check_complete(const prov_node *node);

#endif
