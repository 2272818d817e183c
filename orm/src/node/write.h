/* Writing a node to its row. Each of these needs a write transaction. */
#ifndef PROV__NODE_WRITE_H
#define PROV__NODE_WRITE_H

#include <prov/node.h>

/* Hashes and stores a node, with its incoming links and its unstored inputs. A node that is stored
 * already is left alone. */
int prov__node_write(prov_node *node);

/* Stores only the row, with the hash and the tree_id that the node has. */
int prov__node_insert(prov_node *node);

/* Saves what can change in a stored, unsealed process. */
int prov__node_update(prov_node *node);

#endif
