/* The public functions for a store's settings, which store/settings.h keeps. */
#include <prov/store.h>

#include "base/error.h"
#include "base/host_state.h"
#include "node/handle.h"
#include "store/settings.h"
#include "value/json_print.h"
#include "value/value.h"

int prov_config_get(char **json, prov_store *store, const char *key)
{
    if (!json || !key)
        return prov__fail_null();

    json_t *value;
    int rc = prov__config_get(&value, store ? &store->core : NULL, key);
    return prov__value_hand_over(json, value, rc);
}

int prov_config_set(prov_store *store, const char *key, const char *value)
{
    PROV__SET_HOST_ASIDE(host);
    if (!store || !key)
        return prov__fail_null();
    return prov__config_set(&store->core, key, value);
}

int prov_config_list(char **json, prov_store *store)
{
    if (!json)
        return prov__fail_null();

    json_t *list;
    int rc = prov__config_list(&list, store ? &store->core : NULL);
    return prov__value_hand_over(json, list, rc);
}
