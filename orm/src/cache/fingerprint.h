/* Whether one run of a calculation replaces another, told from the graph alone, since the newer
 * run's files may be gone.
 *
 * A fingerprint is the JSON object {"outputs": {LABEL: HASH}, "reads": {LABEL: HASH}, "variables":
 * {"key": ID, "read": {NAME: TEXT}}}. The last two are what a watched or traced run was seen to use, which the
 * calculation's own hash does not cover. The trace itself is no result, and is left out. */
#ifndef PROV__CACHE_FINGERPRINT_H
#define PROV__CACHE_FINGERPRINT_H

#include <prov/json.h>

#include "node/node.h"

/* The fingerprint of a stored calculation. */
int prov__fingerprint_load(json_t **out, prov_store *store, int64_t id);
/* The fingerprint of an unstored calculation with these hashed outputs. It has no reads. */
int prov__fingerprint_of_outputs(json_t **out, const prov__ports *outputs);

/* Of two runs with one hash, the newer replaces the older if their outputs differ, unless they are
 * known to have read different contents from one file, or different values from one variable. */
bool prov__fingerprint_replaces(const json_t *newer, const json_t *older);

#endif
