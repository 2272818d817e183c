/* Who looks in the cache: scoped overrides first, then the three settings. */
#include <stdlib.h>

#include "base/error.h"
#include "process/session.h"
#include "store/settings.h"
#include "text/pattern.h"

int prov_caching_push(prov_store *store, bool enabled, const char *pattern)
{
    prov__scope scope = {.enabled = enabled};
    int rc;

    if (!store)
        return prov__fail_null();
    if ((pattern && (rc = prov__pattern_check(pattern)) < 0) ||
        (rc = PROV__RESERVE(&store->session->scopes)) < 0 ||
        (rc = prov__string_set(&scope.pattern, pattern)) < 0)
        return rc;
    store->session->scopes.items[store->session->scopes.count++] = scope;
    return PROV_OK;
}

int prov_caching_pop(prov_store *store)
{
    if (!store)
        return prov__fail_null();
    if (store->session->scopes.count == 0)
        return prov__fail(PROV_ESTATE, "no caching scope is open; call prov_caching_push() first");
    free(store->session->scopes.items[--store->session->scopes.count].pattern);
    return PROV_OK;
}

int prov__caching_check(prov__verdict *verdict, prov_store *store, const char *process_type)
{
    json_t *changes, *enabled, *disabled;
    int rc;

    verdict->reason = PROV__REASON_NONE;
    for (size_t i = store->session->scopes.count; i-- > 0;) {
        const prov__scope *scope = &store->session->scopes.items[i];

        if (!scope->pattern || prov__pattern_matches(scope->pattern, process_type))
            return scope->enabled ? PROV_OK
                                  : prov__reject(verdict, PROV__REASON_DISABLED,
                                                 "the program turned caching off for this scope");
    }
    if ((rc = prov__config_changes(&changes, &store->core)) < 0 || !changes)
        return rc;
    enabled = json_object_get(changes, "caching.enabled_for");
    disabled = json_object_get(changes, "caching.disabled_for");
    rc = prov__pattern_decide(enabled, disabled, process_type,
                              !json_is_false(json_object_get(changes, "caching.default_enabled")));
    if (rc == 0 && prov__pattern_decide(enabled, disabled, process_type, true) == 0)
        prov__reject(verdict, PROV__REASON_DISABLED,
                     "the setting caching.disabled_for matches '%s'", process_type);
    else if (rc == 0)
        prov__reject(verdict, PROV__REASON_DISABLED,
                     "the setting caching.default_enabled is false");
    json_decref(changes);
    return rc < 0 ? rc : PROV_OK;
}

int prov_caching_is_enabled(bool *out, prov_store *store, const char *process_type)
{
    prov__verdict verdict;
    int rc;

    if (!out || !store || !process_type)
        return prov__fail_null();
    rc = prov__caching_check(&verdict, store, process_type);
    *out = rc == PROV_OK && !verdict.reason;
    return rc;
}
