/* The options of a job, or of a command on a computer. They are attributes of its node. Those that
 * only decide where and when it runs, such as its queue, are left out of the hash. */
#ifndef PROV__CLUSTER_OPTIONS_H
#define PROV__CLUSTER_OPTIONS_H

#include "cluster/site.h"

/* Checks the options that the node has, and adds the computer's defaults for the others. */
int prov__options_settle(prov_node *node, const prov_site *site);

/* Gives an unstored process the options of another, each hashed or not as it is there. */
int prov__options_copy(prov_node *node, const prov_node *from);

/* The node's options as an object. *out is NULL after a failure. */
int prov__options_gather(json_t **out, const prov_node *node);

#endif
