/* The files of a crate that is being written, and the names that they have in it.
 *
 * A file is at files/NAME. An earlier version of it, and a stream that had no file, are below
 * steps/STEP/. */
#ifndef PROV__CRATE_CONTENTS_H
#define PROV__CRATE_CONTENTS_H

#include "reproduce/lineage.h"
#include "reproduce/scratch.h"
#include "reproduce/warning_list.h"

typedef struct prov__crate {
    prov_lineage *lineage; /* the copy that may be published: see withhold.h */
    prov__scratch scratch; /* whose store has the contents */
    prov__warnings warnings;

    json_t *step_names; /* plain ones, by index */
    json_t *files;      /* {MEMBER: {"digest": DIGEST, "size": SIZE, "name": NAME}} */
    json_t *places;     /* from a digest with the member that it wished for, to the one it got */
} prov__crate;

/* Fetches the contents from the lineage that the crate's is a copy of, and names them. */
int prov__crate_gather(prov__crate *crate, prov_lineage *source);

/* The member that holds a file of the step with this index, or NULL if the crate lacks it. */
int prov__crate_member(const char **out, const prov__crate *crate, size_t index,
                       const prov__entry *file);

/* Accepts one that is zeroed. */
void prov__crate_clear(prov__crate *crate);

#endif
