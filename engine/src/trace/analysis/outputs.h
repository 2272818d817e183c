/* What a run left, and which of that a hit restores.
 *
 * A file that it left in the project is an output, and is kept in the store. A watched run makes two
 * exceptions, so that it neither publishes a token nor fills a quota with scratch files:
 *
 * - a private file: one with a dot-file in its path, or that only its owner can read;
 * - the largest files, until the rest are within the scope's limit.
 *
 * Those are only required to be as the run left them, like all that it left outside the project. */
#ifndef PROV__TRACE_ANALYSIS_OUTPUTS_H
#define PROV__TRACE_ANALYSIS_OUTPUTS_H

#include "trace/analysis/draft.h"

int prov__add_found_output(prov__draft *draft, const prov__touched *touched);
int prov__require_as_left(prov__draft *draft, const prov__touched *touched);

/* Once all are found: makes the exceptions, and gives an array of the names of the rest. */
int prov__choose_kept_outputs(json_t **out, prov__draft *draft);

/* Adds to the record's "declared" what the run could tell of each declared output. */
int prov__conclude_declared_outputs(prov__draft *draft);

#endif
