#include "command/observed/checks.h"

#include "base/error.h"
#include "command/observed/trace.h"
#include "trace/state.h"
#include "value/value.h"

static const char *list_for_path(const char *path, const json_t *state)
{
    prov__digest digest;

    if (prov__state_digest(&digest, json_string_value(state)))
        return *path == '/' ? "outside_files" : "files";
    if (json_is_string(state) && prov__state_allows(state, NULL))
        return "absent";
    return "other_paths";
}

static int add_name(json_t *checks, const char *list, const char *name)
{
    return prov__value_append(json_object_get(checks, list), json_string(*name ? name : "."));
}

static int add_paths(json_t *checks, json_t *paths)
{
    const char *path;
    json_t *state;
    int rc;

    json_object_foreach (paths, path, state)
        if ((rc = add_name(checks, list_for_path(path, state), path)) < 0)
            return rc;
    return PROV_OK;
}

static int add_keys(json_t *checks, const char *list, json_t *part)
{
    const char *key;
    json_t *value;
    int rc;

    json_object_foreach (part, key, value)
        if ((rc = add_name(checks, list, key)) < 0)
            return rc;
    return PROV_OK;
}

static int fill_lists(json_t *checks, const json_t *record)
{
    json_t *variables = json_object_get(json_object_get(record, "variables"), "read");
    int rc;

    if (!checks)
        return prov__fail_memory();
    if ((rc = add_paths(checks, json_object_get(record, "paths"))) < 0)
        return rc;
    if ((rc = add_keys(checks, "listings", json_object_get(record, "listings"))) < 0)
        return rc;
    if ((rc = add_keys(checks, "left", json_object_get(record, "left"))) < 0)
        return rc;
    if ((rc = add_keys(checks, "search_paths", json_object_get(record, "search"))) < 0)
        return rc;
    return add_keys(checks, "variables", variables);
}

int prov__checks_describe(json_t **out, prov_node *node)
{
    json_t *record;
    int rc = prov__trace_of_node(&record, node);

    *out = NULL;
    if (!record)
        return rc;

    json_t *checks =
        json_pack("{s[] s[] s[] s[] s[] s[] s[] s[]}", "files", "variables", "search_paths", "left",
                  "listings", "outside_files", "absent", "other_paths");
    rc = fill_lists(checks, record);
    json_decref(record);
    if (rc == PROV_OK)
        *out = checks;
    else
        json_decref(checks);
    return rc;
}
