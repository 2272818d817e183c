#include "process/caching.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/error.h"
#include "base/guard.h"
#include "node/handle.h"
#include "process/session.h"
#include "store/settings.h"
#include "text/pattern.h"

static int push_scope(prov__session *session, bool enabled, const char *pattern)
{
    prov__scope scope = {.enabled = enabled};
    int rc;

    if ((rc = PROV__RESERVE(&session->scopes)) < 0)
        return rc;
    if ((rc = prov__string_set(&scope.pattern, pattern)) < 0)
        return rc;
    session->scopes.items[session->scopes.count++] = scope;
    return PROV_OK;
}

int prov_caching_push(prov_store *store, bool enabled, const char *pattern)
{
    int rc;

    if (!store)
        return prov__fail_null();
    if (pattern && (rc = prov__pattern_check(pattern)) < 0)
        return rc;

    if ((rc = prov__guard_enter(PROV__GUARD(store))) < 0)
        return rc;
    rc = push_scope(store->session, enabled, pattern);
    prov__guard_leave(PROV__GUARD(store));
    return rc;
}

static int pop_scope(prov__session *session)
{
    if (session->scopes.count == 0)
        return prov__fail(PROV_ESTATE, "no caching scope is open; call prov_caching_push() first");

    session->scopes.count--;
    free(session->scopes.items[session->scopes.count].pattern);
    return PROV_OK;
}

int prov_caching_pop(prov_store *store)
{
    int rc;

    if (!store)
        return prov__fail_null();
    if ((rc = prov__guard_enter(PROV__GUARD(store))) < 0)
        return rc;
    rc = pop_scope(store->session);
    prov__guard_leave(PROV__GUARD(store));
    return rc;
}

static const prov__scope *find_innermost_scope(const prov__session *session,
                                               const char *process_type)
{
    for (size_t i = session->scopes.count; i > 0; i--) {
        const prov__scope *scope = &session->scopes.items[i - 1];

        if (!scope->pattern || prov__pattern_matches(scope->pattern, process_type))
            return scope;
    }
    return NULL;
}

static int check_settings(prov__verdict *verdict, const json_t *settings, const char *process_type)
{
    const json_t *enabled_for = json_object_get(settings, "caching.enabled_for");
    const json_t *disabled_for = json_object_get(settings, "caching.disabled_for");
    bool by_default = !json_is_false(json_object_get(settings, "caching.default_enabled"));

    bool enabled;
    int rc = prov__pattern_decide(&enabled, enabled_for, disabled_for, process_type, by_default);
    if (rc < 0 || enabled)
        return rc;

    if (prov__pattern_any_matches(disabled_for, process_type))
        return prov__reject(verdict, PROV__REASON_DISABLED,
                            "the setting caching.disabled_for matches '%s'", process_type);
    return prov__reject(verdict, PROV__REASON_DISABLED,
                        "the setting caching.default_enabled is false");
}

int prov__caching_check(prov__verdict *verdict, prov_store *store, const char *process_type)
{
    const prov__scope *scope = find_innermost_scope(store->session, process_type);
    json_t *settings;
    int rc;

    verdict->reason = PROV__REASON_NONE;
    if (scope && scope->enabled)
        return PROV_OK;
    if (scope)
        return prov__reject(verdict, PROV__REASON_DISABLED,
                            "the program turned caching off for this scope");

    if ((rc = prov__config_changes(&settings, &store->core)) < 0)
        return rc;
    if (settings)
        rc = check_settings(verdict, settings, process_type);
    json_decref(settings);
    return rc;
}

int prov_caching_is_enabled(bool *out, prov_store *store, const char *process_type)
{
    prov__verdict verdict;

    if (!out || !store || !process_type)
        return prov__fail_null();

    int rc = prov__guard_enter(PROV__GUARD(store));
    if (rc == PROV_OK)
        rc = prov__caching_check(&verdict, store, process_type);
    prov__guard_leave(PROV__GUARD(store));
    *out = rc == PROV_OK && !verdict.reason;
    return rc;
}
