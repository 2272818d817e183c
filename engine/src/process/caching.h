/* Which types of process look in the cache. The innermost scope that matches decides, and without
 * one, the settings caching.enabled_for, caching.disabled_for and caching.default_enabled. */
#ifndef PROV__PROCESS_CACHING_H
#define PROV__PROCESS_CACHING_H

#include <prov/store.h>

#include "cache/verdict.h"

/* Gives a verdict if a scope or a setting keeps this process type from looking in the cache. */
int prov__caching_check(prov__verdict *verdict, prov_store *store, const char *process_type);

#endif
