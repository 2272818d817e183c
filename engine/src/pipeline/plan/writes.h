/* All that the steps are known to write: what they declare, and what they were seen to write. */
#ifndef PROV__PIPELINE_PLAN_WRITES_H
#define PROV__PIPELINE_PLAN_WRITES_H

#include "pipeline/types.h"
#include "trace/footprint.h"

typedef enum prov__write_kind {
    PROV__WRITE_DECLARED,
    PROV__WRITE_FOUND,
    PROV__WRITE_APPENDED,
    PROV__WRITE_REMOVED,
    PROV__WRITE_PASSING /* the step makes the file and removes it again */
} prov__write_kind;

typedef struct prov__write {
    const char *path; /* borrowed */
    size_t step;
    size_t place; /* of that step, in the order that the file gives */
    prov__write_kind kind;
    bool is_scratch; /* the step may read back what it wrote */
} prov__write;

/* Starts zeroed. Once settled, it is sorted by path and then by place. */
typedef struct prov__writes {
    prov__write *items;
    size_t count, capacity;
    bool reach_outside; /* some path lies outside the pipeline's folder */
} prov__writes;

/* Adds what one step was seen to write. */
int prov__writes_add(prov__writes *writes, size_t step, const prov__footprint *footprint);

/* Adds the pipeline's products, and sorts the list. */
int prov__writes_settle(prov__writes *writes, const prov_pipeline *pipeline);

/* How many writes there are of exactly this path, and where they begin. */
size_t prov__writes_at(size_t *first, const prov__writes *writes, const char *path);

/* Likewise for those below a folder. */
size_t prov__writes_below(size_t *first, const prov__writes *writes, const char *folder);

/* How a step's use of a path depends on a write. */
typedef enum prov__use {
    PROV__USE_OF_FILE, /* it read the file, or looked for it */
    PROV__USE_OF_NAME  /* it could only tell whether something is there */
} prov__use;

typedef int prov__use_fn(const prov__write *write, prov__use use, void *context);

/* Calls `visit` for each write by another step that can change what the footprint of `step`
 * shows. */
int prov__writes_visit_used(const prov__writes *writes, const prov_pipeline *pipeline, size_t step,
                            const prov__footprint *footprint, prov__use_fn *visit, void *context);

void prov__writes_clear(prov__writes *writes);

#endif
