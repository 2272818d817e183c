/* Finding the earlier calculation that is most like a given one, to explain a miss by. */
#ifndef PROV__EXPLAIN_NEAREST_H
#define PROV__EXPLAIN_NEAREST_H

#include <prov/node.h>
#include <stdbool.h>

/* Among likely executions of the same process type, finds the one that differs from `node` in the
 * fewest ways, and in at least one. *out is NULL if there is none. `node` may be unstored. */
int prov__nearest_calculation(prov_node **out, prov_node *node);

/* Whether `other` is a step of a pipeline, and `node` is another command under an unrelated name.
 * Their differences then explain nothing. */
int prov__is_unrelated_step(bool *out, const prov_node *other, const prov_node *node);

#endif
