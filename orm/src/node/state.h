/* The state of a process. It is kept in attributes that are updatable, and so are not hashed. */
#ifndef PROV__NODE_STATE_H
#define PROV__NODE_STATE_H

#include <prov/node.h>

/* Whether a process may change this attribute as it runs. */
bool prov__attribute_is_updatable(const char *key);

/* Sets the state, in memory only. */
int prov__node_set_state(prov_node *node, prov_state state);

/* Ends a process in memory. Call it inside the transaction that saves the process.
 *
 * A calculation that finished is offered as a source if its exit status is 0 or it has the
 * attribute `reusable`, unless it has the attribute `not_cached`. `message` may be NULL. */
int prov__node_conclude(prov_node *node, prov_state state, int exit_status, const char *message);

#endif
