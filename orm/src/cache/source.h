/* Cache sources: finding a valid one, saying why there is none, and cloning it. */
#ifndef PROV__CACHE_SOURCE_H
#define PROV__CACHE_SOURCE_H

#include "cache/verdict.h"
#include "node/node.h"
#include "store/content_read.h"

/* A calculation that may serve. It starts zeroed. */
typedef struct prov__source {
    prov_node *node;
    prov__ports outputs; /* private copies, which cloning turns into the clone's own */
} prov__source;

/* Sees a source that passed the rules about its state and validity. It may reject it, and may drop
 * or replace outputs. It must see to it that their contents are there. */
typedef int prov__source_test(prov__verdict *verdict, prov__source *source, void *context);

/* Finds the newest valid execution with the hash of `node`, unless a newer one replaced it and is
 * now out of use. If there is none, out->node is NULL and the verdict says why. Hold the contents
 * lock from here until the clone is committed. */
int prov__source_find(prov__source *out, prov__verdict *verdict, prov_node *node,
                      prov__source_test *test, void *context);

/* Releases the node and its outputs. */
void prov__source_clear(prov__source *source);

/* The newest node of this one's execution. */
int prov__execution_last_used(int64_t *id, const prov_node *node);

/* Whether some execution in the cache has the hash of `node` and an output with this label. */
int prov__any_source_has_output(bool *out, const prov_node *node, const char *label);

/* Rejects a source if any of its outputs lacks a content. */
int prov__source_check_contents(prov__verdict *verdict, prov__source *source, prov__check check);

/* Says whether a node can serve, by every rule that needs no call for it to serve. */
int prov__source_judge(prov__verdict *verdict, prov_node *node);

/* Likewise, but by only the rules that need neither its contents nor its plugin. */
int prov__source_judge_validity(prov__verdict *verdict, prov_node *node);

/* Inside a write transaction, stores an unstored process as a clone, with the source's outputs.
 * Gives a verdict in place of a clone if the source has just been invalidated or deleted. */
int prov__source_clone(prov__verdict *verdict, prov_node *node, prov__source *source);

/* The last step of that: stores copies of a source's outputs as those of a stored clone. */
int prov__outputs_clone(prov_node *node, const prov__ports *outputs);

#endif
