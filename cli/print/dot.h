/* Writing nodes and the links between them in DOT, the language of Graphviz. */
#ifndef CLI_PRINT_DOT_H
#define CLI_PRINT_DOT_H

#include <stdio.h>

#include <prov/prov.h>

#include "study/present.h"

/* Write the whole graph, and flush `out`. study/folds.h says which nodes make a sweep. */
int cli_write_dot(FILE *out, prov_selection *nodes, const cli_present *present, bool fold_sweeps);

#endif
