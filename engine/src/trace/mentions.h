/* Which of some variables a run could have read: those whose names occur in what it was given or
 * what it read. name_search.h says what counts as occurring.
 *
 * A store remembers the answers for each content, so that a library is searched once for a name.
 * This module owns the table `mention`. */
#ifndef PROV__TRACE_MENTIONS_H
#define PROV__TRACE_MENTIONS_H

#include <prov/json.h>

#include "base/strings.h"
#include "trace/state.h"

/* Starts zeroed, apart from `reader.core`. */
typedef struct prov__mentions {
    prov__state_reader reader;
    prov__strings open; /* the names that have not been found yet */
    prov__strings found;
    json_t *learned; /* from digests to their new rows */
} prov__mentions;

int prov__mentions_search_text(prov__mentions *mentions, const char *text);
/* `digest` is what the file should have, and may be NULL. A file that cannot be read names nothing. */
int prov__mentions_search_file(prov__mentions *mentions, const char *path,
                               const prov__digest *digest);
/* Counts the open names that fit one of the table's patterns as found. */
int prov__mentions_add_pattern(prov__mentions *mentions, const char *pattern);

/* Stores what was learned, unless `rc` is a failure. The names stay. Returns `rc`. */
int prov__mentions_finish(prov__mentions *mentions, int rc);
void prov__mentions_clear(prov__mentions *mentions);

#endif
