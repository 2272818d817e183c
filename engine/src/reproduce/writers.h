/* The runs that wrote a file, though no node holds it as their output, and so no link leads to them.
 * Such a file is private, too large or outside the project, may hold a secret, or was only added to.
 * Only the runs' records know of it. */
#ifndef PROV__REPRODUCE_WRITERS_H
#define PROV__REPRODUCE_WRITERS_H

#include "base/strings.h"
#include "node/node.h"

/* It starts with only `store`, and reads the records when it is first asked. */
typedef struct prov__writers {
    prov_store *store;
    json_t *by_path; /* {PATH: [{"node", "execution", "state" or "size"}, ...]}, the oldest first */
    prov__strings outside_outputs; /* the names of the declared outputs outside the project */
} prov__writers;

typedef struct prov__writer {
    int64_t id;    /* of the command; 0 if there is none */
    bool appended; /* it only added to the file */
} prov__writer;

/* Finds the last run before `reader` that left this file, or else one that added to it. `path` is its
 * name in the project, or is absolute. `reader` may be NULL, for the present. */
int prov__writers_find(prov__writer *out, prov__writers *writers, const char *path,
                       const prov__digest *digest, const prov_node *reader);

/* Whether a run wrote this file outside the project, in that way or in any other. */
int prov__writers_wrote_outside(bool *out, prov__writers *writers, const char *path,
                                const prov__digest *digest, const prov_node *reader);

void prov__writers_clear(prov__writers *writers);

#endif
