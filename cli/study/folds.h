/* Folding a graph: finding the nodes that a drawing can show as one.
 *
 * A fold takes at least CLI_FOLD_MIN nodes. The runs of one step are a fold if they are points in a
 * pipeline, or else lie equally deep in the graph, so that none depends on another. So is a family
 * of the outputs of a run or a fold, and a family of its inputs that each have no other use. */
#ifndef CLI_STUDY_FOLDS_H
#define CLI_STUDY_FOLDS_H

#include <stddef.h>
#include <stdint.h>

#include <prov/prov.h>

#include "study/present.h"
#include "study/standing.h"

#define CLI_FOLD_MIN 3

/* Nodes that are drawn as one. Most hold a single node. */
typedef struct cli_fold {
    int64_t first; /* the id of its oldest node */
    prov_kind kind;
    char *name; /* that all its nodes have, or else that of their family */
    int64_t count;
    int64_t standings[CLI_STANDING_END]; /* how many of its nodes have each */
} cli_fold;

typedef struct cli_folds cli_folds;

/* Put each node in a fold; without `fold_sweeps`, in one of its own. The caller frees *out, even
 * after a failure. */
int cli_folds_new(cli_folds **out, prov_selection *nodes, const cli_present *present,
                  bool fold_sweeps);

/* The fold that holds a node, or NULL if that was not selected. */
const cli_fold *cli_fold_of(const cli_folds *folds, int64_t id);

/* Free the folds, which may be NULL. */
void cli_folds_free(cli_folds *folds);

#endif
