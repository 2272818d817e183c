/* A list of warnings about a lineage. One that concerns many steps, as the points of a sweep, is in
 * it once. */
#ifndef PROV__REPRODUCE_WARNING_LIST_H
#define PROV__REPRODUCE_WARNING_LIST_H

#include "reproduce/lineage.h"

/* It starts zeroed. */
typedef struct prov__warnings {
    json_t *steps; /* from each message to the names of its steps */
} prov__warnings;

/* `step` is NULL if it concerns the whole lineage. If `first` is not NULL and *first is, that gets a
 * copy of the message. */
int prov__warn(prov__warnings *warnings, const prov__lineage_step *step, char **first,
               const char *format, ...) PROV_PRINTF(4, 5);

/* Warns with `text`, and then the first few names, as in "'a', 'b' and 3 more". It does nothing if
 * there are none. */
int prov__warn_of_names(prov__warnings *warnings, const prov__lineage_step *step, char **first,
                        const char *text, const prov__strings *names);

/* Likewise with every name. */
int prov__warn_of_all_names(prov__warnings *warnings, const prov__lineage_step *step,
                            const char *text, const prov__strings *names);

/* Gives the array of {message, steps}, or NULL if memory is short. Leaves the list empty. */
json_t *prov__warnings_take(prov__warnings *warnings);

#endif
