#include "explain/record_changes.h"

#include <string.h>

#include "base/error.h"
#include "cache/compare.h"
#include "command/observed/trace.h"
#include "node/node.h"
#include "trace/state.h"
#include "value/value.h"

/* An upgrade of a package may change thousands of files. */
#define DIFFERENCES_MAX 100

static bool has_digest(const json_t *state)
{
    prov__digest digest;

    return prov__state_digest(&digest, json_string_value(state));
}

static int add_file(json_t *differences, prov_store *store, const char *name, json_t *before,
                    json_t *after)
{
    json_t *difference = json_pack("{s[ss] sO sO so}", "path", "checked", name, "a", before, "b",
                                   after, "message", json_sprintf("'%s' changed", name));
    int rc = prov__value_append(differences, difference);

    if (rc < 0)
        return rc;
    return prov__difference_add_lines(difference, store);
}

static int compare_files(json_t *differences, prov_store *store, const json_t *earlier,
                         const json_t *later)
{
    const json_t *paths_before = json_object_get(earlier, "paths");
    const char *name;
    json_t *after;

    json_object_foreach (json_object_get(later, "paths"), name, after) {
        json_t *before = json_object_get(paths_before, name);
        int rc;

        if (json_array_size(differences) == DIFFERENCES_MAX)
            break;
        if (!has_digest(before) || !has_digest(after) || json_equal(before, after))
            continue;
        if ((rc = add_file(differences, store, name, before, after)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Values are not stored, so a difference has only a name. */
static int compare_variables(json_t *differences, const json_t *earlier, const json_t *later)
{
    const json_t *before = json_object_get(earlier, "variables");
    const json_t *after = json_object_get(later, "variables");
    const char *name;
    json_t *fingerprint;

    if (!json_equal(json_object_get(before, "key"), json_object_get(after, "key")))
        return PROV_OK;

    json_object_foreach (json_object_get(after, "read"), name, fingerprint) {
        const json_t *old_fingerprint = json_object_get(json_object_get(before, "read"), name);
        int rc;

        if (!old_fingerprint || json_equal(old_fingerprint, fingerprint))
            continue;
        rc = prov__value_append(
            differences, json_pack("{s[sss] so}", "path", "checked", "variables", name, "message",
                                   json_sprintf("the variable %s changed", name)));
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int load_earlier(json_t **record, int64_t *id, const prov_node *command)
{
    prov_node *node;
    int rc = prov__query_integer(id, PROV__DB(command->store),
                                 "SELECT max(id)"
                                 " FROM node"
                                 " WHERE hash = ?1 AND rank IS NOT NULL AND id < ?2",
                                 PROV__ARGS(arg_digest(&command->hash), arg_int(command->id)));

    if (rc < 0 || !*id)
        return rc;
    if ((rc = prov_node_load_id(&node, command->store, *id)) < 0)
        return rc;
    rc = prov__trace_of_node(record, node);
    prov_node_free(node);
    return rc;
}

int prov__record_changes(json_t *differences, int64_t *earlier, prov_node *command)
{
    json_t *before = NULL;
    json_t *after = NULL;
    int rc = prov__trace_of_node(&after, command);

    if (after)
        rc = load_earlier(&before, earlier, command);
    if (before)
        rc = compare_files(differences, command->store, before, after);
    else
        *earlier = 0;
    if (before && rc == PROV_OK)
        rc = compare_variables(differences, before, after);

    json_decref(before);
    json_decref(after);
    return rc;
}
