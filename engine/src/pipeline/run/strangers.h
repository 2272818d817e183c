/* Strangers: steps of which nothing is known, as they declare no output and have never run under
 * their names. A make of named steps must not leave out one that may write what those use. */
#ifndef PROV__PIPELINE_RUN_STRANGERS_H
#define PROV__PIPELINE_RUN_STRANGERS_H

#include "pipeline/make_state.h"

/* Appends them, apart from those that are declared to come after a named step. It appends none if
 * the whole pipeline is made. */
int prov__strangers_list(prov__ids *out, const prov__make *make);

/* Whether there is one that the make does not want so far. */
bool prov__strangers_are_left_out(const prov__make *make);

/* Whether a step was seen to use something that a stranger is likely to change: a listing, a file
 * that was missing, or an earlier output that no step is known to write now. */
int prov__step_is_open_to_strangers(bool *out, const prov__make *make, size_t index,
                                    prov_store *store);

#endif
