/* Finding the earlier calculation that is most like a given one, to explain a miss by. */
#ifndef PROV__EXPLAIN_NEAREST_H
#define PROV__EXPLAIN_NEAREST_H

#include <prov/node.h>

/* Among recent executions of the same process type, finds the one that differs from `node` in the
 * fewest ways, and in at least one. *out is NULL if there is none. `node` may be unstored. */
int prov__nearest_calculation(prov_node **out, prov_node *node);

#endif
