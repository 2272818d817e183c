/* Between a structure and the attributes of its node.
 *
 * They are laid out as AiiDA's are. What AiiDA has no place for is a further member of a kind, a
 * site or the whole. That is left out where it has its default, and so leaves the hash alone. */
#ifndef PROV__DATA_STRUCTURE_NODE_H
#define PROV__DATA_STRUCTURE_NODE_H

#include "data/full_structure.h"

/* Makes an unstored node. This may rename kinds, as prov__kinds_find() does. */
int prov__structure_to_node(prov_node **out, prov_store *store, prov__full_structure *structure);

/* Clear `out` even after a failure. */
int prov__structure_from_node(prov__full_structure *out, const prov_node *node);

#endif
