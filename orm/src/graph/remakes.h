/* Outputs that were made again: those with the same bytes, left or printed at the same path.
 *
 * What took such an output stays up to date, and so stays linked to the run that it really took it
 * from. Yet it now stands on the later run. No row says so; this module works it out. */
#ifndef PROV__GRAPH_REMAKES_H
#define PROV__GRAPH_REMAKES_H

#include <prov/json.h>

#include "graph/node_set.h"
#include "node/handle.h"

/* It remembers what it has read, as thousands of outputs may have the same bytes. Set `store`, and
 * zero the rest. */
typedef struct prov__remakes {
    prov_store *store;
    json_t *contents_read; /* the keys name the contents whose holders are in `groups` */
    json_t *groups;        /* by an output's id: those that equal it, itself too, newest first */
} prov__remakes;

void prov__remakes_clear(prov__remakes *remakes);

/* Finds the output that stands for `data` among the outputs of `runs`: a remake, or a clone's copy.
 * One that was made from `data`, as by a round trip, does not count. *id is 0 if there is none. */
int prov__remakes_find_stand_in(int64_t *id, prov__remakes *remakes, int64_t data,
                                const prov__node_set *runs);

/* Like prov__set_close() with `forward` links, but from an output it also goes on to what took the
 * outputs that it has replaced. Those outputs are not added. */
int prov__set_add_dependents(prov__node_set *set, prov_store *store, unsigned forward);

#endif
