/* Choosing the old versions of some edited files, and the results that an acceptance would keep.
 *
 * Earlier acceptances may have given one execution several clones, each with other versions of its
 * files. Only the one that is nearest to the present files is cloned again, or their number would
 * double with each acceptance. */
#ifndef PROV__ACCEPT_RESULTS_H
#define PROV__ACCEPT_RESULTS_H

#include "accept/edits.h"
#include "cache/source.h"

typedef struct prov__kept_result {
    int64_t id;
    char *also_changed; /* another of its files that is not as it was; may be NULL */
} prov__kept_result;

/* It starts zeroed. */
typedef struct prov__kept_results {
    prov__kept_result *items; /* in the order in which they ran */
    size_t count;
    size_t capacity;
    prov__ids left_out; /* those that only lack yet another version of the files */
} prov__kept_results;

/* Gives each edit its old version: the one that `from` used, or else the latest that a result used.
 * Clear `out` even after a failure. */
int prov__kept_results_choose(prov__kept_results *out, prov__edits *edits, prov_node *from);

/* PROV_ESTATE unless all of them could still be served. It may take long among many runs with one
 * hash, and so does not belong inside a write transaction. */
int prov__kept_results_check(const prov__kept_results *results, prov_store *store);

/* Loads one as a source, after a quicker check of the same kind. Clear `out` even after a failure. */
int prov__kept_result_load(prov__source *out, prov_store *store, int64_t id);

void prov__kept_results_clear(prov__kept_results *results);

#endif
