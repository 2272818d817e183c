/* The contents of a lineage's files. They come from its crate, or else from its store. What the
 * store does not keep, such as a private or a very large file, may still be in the project. */
#ifndef PROV__REPRODUCE_SUPPLY_H
#define PROV__REPRODUCE_SUPPLY_H

#include "reproduce/lineage.h"
#include "reproduce/scratch.h"

typedef enum prov__supply {
    PROV__SUPPLY_NONE,
    PROV__SUPPLY_KEPT,   /* the store or the crate has it */
    PROV__SUPPLY_PROJECT /* only the project has it, unchanged */
} prov__supply;

/* Says where one of a step's files is to be had. */
int prov__supply_find(prov__supply *out, prov_lineage *lineage, const prov__lineage_step *step,
                      const prov__entry *file);

/* Copies it into the scratch store, checked, unless it is there or is not to be had. It can be read
 * after prov__scratch_commit(). */
int prov__supply_fetch(bool *found, prov__scratch *scratch, prov_lineage *lineage,
                       const prov__lineage_step *step, const prov__entry *file);

#endif
