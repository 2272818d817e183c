/* Settings: kept in the store, and so shared by all who use it. This module owns the table
 * `setting`, which has a row for each value that was set. */
#ifndef PROV__STORE_SETTINGS_H
#define PROV__STORE_SETTINGS_H

#include <prov/json.h>

#include "store/folder.h"

/* The value, or else the default, as a new reference. With a NULL `core`, the default. */
int prov__config_get(json_t **out, prov__core *core, const char *key);

/* Likewise for a size or a number, or for a boolean as 0 or 1. */
int prov__config_number(int64_t *out, prov__core *core, const char *key);

/* An object of only the values that were set, or NULL if there are none: the usual, cheap case. */
int prov__config_changes(json_t **out, prov__core *core);

/* An array that describes every setting. The caller releases it, even after a failure. */
int prov__config_list(json_t **out, prov__core *core);

/* Sets a value from text as a person types it. NULL restores the default. */
int prov__config_set(prov__core *core, const char *key, const char *text);

/* Puts the settings that belong to this layer into effect. */
int prov__config_apply(prov__core *core);

#endif
