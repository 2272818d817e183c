#include "command/observed/recheck.h"

#include <stdlib.h>
#include <string.h>

#include "command/observed/trace.h"
#include "command/outputs/clearing.h"
#include "command/types.h"
#include "file/path.h"
#include "trace/check.h"
#include "trace/listing.h"
#include "trace/record.h"
#include "trace/state.h"
#include "value/value.h"

static bool was_removed(const prov__command *command, const char *key, const char *path,
                        const json_t *state)
{
    prov__digest digest;

    if (!prov__state_digest(&digest, json_string_value(state)) || prov__stamp_now(path).mode)
        return false;
    return !prov__tree_find(&command->request.absent_inputs, key);
}

/* Sets *consumed if a file that the run read is gone. */
static int filter_paths(bool *consumed, json_t *paths, const json_t *own, const json_t *passed_over,
                        const prov__command *command)
{
    const char *key;
    json_t *state;
    void *next;

    json_object_foreach_safe (paths, next, key, state) {
        char *path;
        int rc;

        if ((rc = prov__record_locate(&path, command->plan.project, key)) < 0)
            return rc;
        if (!json_is_string(state) || json_object_get(own, key) ||
            json_object_get(passed_over, path))
            json_object_del(paths, key);
        else if (*key != '/' && was_removed(command, key, path, state))
            *consumed = true;
        free(path);
    }
    return PROV_OK;
}

static int add_exception(json_t *listings, const char *own_path)
{
    const char *leaf = prov__path_leaf(own_path);
    size_t folder_length = leaf > own_path ? (size_t)(leaf - own_path) - 1 : 0;
    json_t *except = json_object_get(json_object_getn(listings, own_path, folder_length), "except");

    return except ? prov__value_set(except, leaf, json_true()) : PROV_OK;
}

static void remove_excepted_names(json_t *listing)
{
    const json_t *except = json_object_get(listing, "except");
    json_t *names = json_object_get(listing, "names");

    for (size_t i = json_array_size(names); i > 0; i--) {
        const json_t *item = json_array_get(names, i - 1);
        size_t length = json_string_length(item);

        if (length > PROV__LISTING_KIND_BYTES &&
            json_object_getn(except, json_string_value(item), length - PROV__LISTING_KIND_BYTES))
            json_array_remove(names, i - 1);
    }
}

static int filter_listings(json_t *listings, json_t *own)
{
    const char *key;
    json_t *value;
    int rc;

    json_object_foreach (own, key, value)
        if ((rc = add_exception(listings, key)) < 0)
            return rc;
    json_object_foreach (listings, key, value)
        remove_excepted_names(value);
    return PROV_OK;
}

static int find_change(char **out, const json_t *record, prov_process *process)
{
    prov__trace_scope scope;
    int rc;

    if ((rc = prov__clearing_find_premade(process)) < 0)
        return rc;
    if ((rc = prov__trace_scope_of(&scope, process)) < 0)
        return rc;
    return prov__trace_find_change(out, record, &scope);
}

int prov__record_recheck(char **out, json_t *record, const json_t *passed_over,
                         prov_process *process)
{
    bool consumed = false;
    json_t *own;
    int rc = prov__record_changed_paths(&own, record);

    *out = NULL;
    if (rc == PROV_OK)
        rc = filter_paths(&consumed, json_object_get(record, "paths"), own, passed_over,
                          process->state);
    if (rc == PROV_OK)
        rc = filter_listings(json_object_get(record, "listings"), own);
    json_decref(own);

    /* A later step has tidied up. Running this one again would only take its result away. */
    if (rc < 0 || consumed)
        return rc;

    json_object_del(record, "left");
    json_object_del(record, "variables");
    return find_change(out, record, process);
}
