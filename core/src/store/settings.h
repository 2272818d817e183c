/* Settings: kept in the store, and so shared by all who use it. */
#ifndef PROV__STORE_SETTINGS_H
#define PROV__STORE_SETTINGS_H

#include <prov/json.h>

#include "store/folder.h"

/* The value, or else the default; a new reference. `core` may be NULL. */
int prov__config_get(json_t **out, prov__core *core, const char *key);
/* A size, a number or a boolean. */
int prov__config_number(int64_t *out, prov__core *core, const char *key);
/* An object of only the values that were set, or NULL if there are none: the usual, cheap case. */
int prov__config_changes(json_t **out, prov__core *core);
/* From text as a person types it; NULL restores the default. */
int prov__config_set(prov__core *core, const char *key, const char *text);
int prov__config_list(json_t **out, prov__core *core);
/* Puts the settings that belong to this layer into effect. */
int prov__config_apply(prov__core *core);

#endif
