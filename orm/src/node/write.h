/* Writing a node to its row. Each of these needs a write transaction. */
#ifndef PROV__NODE_WRITE_H
#define PROV__NODE_WRITE_H

#include <prov/node.h>

/* Hashes and stores a node, with its incoming links and its unstored inputs. A node that is stored
 * already is left alone. */
int prov__node_write(prov_node *node);

/* Stores only the row, with the hash and the tree_id that the node has. */
int prov__node_insert(prov_node *node);

/* Makes this handle the runner of an unsealed process. PROV_ESTATE if another runner has taken it
 * up since it was loaded. */
int prov__node_attend(prov_node *node);

/* Call this before deleting nodes, so that their ids are never given out again. */
int prov__node_ids_retire(prov_store *store);

/* Deletes a node that has no links left. */
int prov__node_delete_row(prov_store *store, int64_t id);

/* Saves what can change in a stored, unsealed process. */
int prov__node_update(prov_node *node);

/* Saves the tree of a stored, unsealed process, and the hash that it now has. */
int prov__node_update_files(prov_node *node);

#endif
