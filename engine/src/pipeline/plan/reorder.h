/* Ordering the steps again, by what they were seen to need as well as by what they declare.
 *
 * What was seen may form cycles: a record may be old, and a step may list the folder into which a
 * later step writes. Each cycle loses its weakest need. Whether the files settle all the same shows
 * when the steps run. */
#ifndef PROV__PIPELINE_PLAN_REORDER_H
#define PROV__PIPELINE_PLAN_REORDER_H

#include "pipeline/types.h"

/* Why a step needs another. The weakest is last. */
typedef enum prov__ground {
    PROV__NEED_DECLARED,
    PROV__NEED_READ,         /* its latest run used a file that the other writes */
    PROV__NEED_READ_EARLIER, /* so did a run that is out of date */
    PROV__NEED_NAME,         /* it can tell whether the other's files are there */
    PROV__NEED_TURN,   /* both write a file that is used, or it removes one that the other uses */
    PROV__NEED_DROPPED /* it was the weakest on a cycle */
} prov__ground;

typedef struct prov__need {
    size_t maker;
    prov__ground ground;
} prov__need;

/* Those of one step, with no maker twice. */
typedef struct prov__needs {
    prov__need *items;
    size_t count, capacity;
} prov__needs;

/* Gives a pipeline that borrows all from `declared` but its order and each step's `before` and
 * `after`. `needs` has an item for each step, which includes what the step declares. Free *out with
 * prov__reordered_free(), even after a failure. */
int prov__pipeline_reorder(prov_pipeline **out, const prov_pipeline *declared, prov__needs *needs);

/* Accepts NULL. */
void prov__reordered_free(prov_pipeline *pipeline);

#endif
