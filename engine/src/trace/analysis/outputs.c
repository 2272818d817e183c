#include "trace/analysis/outputs.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "file/path.h"
#include "trace/private.h"
#include "trace/uncounted.h"
#include "tree/scan.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* ---- Finding ---- */

static bool has_name(const char *name, bool folder, void *wanted_name)
{
    (void)folder;
    return strcmp(name, wanted_name) == 0;
}

static bool is_not_compiled(const char *name, bool folder, void *unused)
{
    (void)folder;
    (void)unused;
    return !prov__compiled_folder_in(name);
}

/* A folder that the run made may also hold what others put there, so it is taken without its
 * contents: the run's own files in it have their own events. Those in a folder that was renamed into
 * place have none. */
static int scan_left(prov__tree *out, prov__draft *draft, const prov__touched *touched,
                     const char *name)
{
    prov__scan scan = {.wanted = has_name, .context = (void *)name};

    if (touched->folder_arrived)
        scan = (prov__scan){.wanted = is_not_compiled};

    int rc = prov__tree_scan(out, draft->scope->core, name, touched->path, &scan);
    if (rc == PROV_ETYPE)
        return prov__draft_note_obstacle(draft, touched->path, PROV__OBSTACLE_SPECIAL_FILE);
    if (rc < 0 && rc != PROV_ENOMEM)
        return prov__draft_note_obstacle(draft, touched->path, PROV__OBSTACLE_CHANGED);
    return rc;
}

static int require_path_as_left(prov__draft *draft, const char *path, prov__route route)
{
    prov__stamp stamp;
    json_t *state;
    int rc = prov__state_now(&state, &stamp, &draft->reader, path);

    if (rc < 0)
        return rc;
    return prov__draft_set(draft, draft->left, path, route, state);
}

/* The entries of `tree` are named as if `folder` were called `name`. */
static int require_entry_as_left(prov__draft *draft, const prov__entry *entry, const char *name,
                                 const char *folder, prov__route route)
{
    char *path;
    int rc = prov__path_join(&path, folder, prov__path_within(entry->name, name));

    if (rc == PROV_OK)
        rc = require_path_as_left(draft, path, route);
    free(path);
    return rc;
}

int prov__require_as_left(prov__draft *draft, const prov__touched *touched)
{
    static const char name[] = "folder";
    prov__tree contents = {0};
    int rc = require_path_as_left(draft, touched->path, touched->route);

    if (rc == PROV_OK && touched->folder_arrived && prov__stamp_now(touched->path).mode)
        rc = scan_left(&contents, draft, touched, name);
    for (size_t i = 0; i < contents.count && rc == PROV_OK; i++)
        rc = require_entry_as_left(draft, &contents.items[i], name, touched->path, touched->route);
    prov__tree_clear(&contents);
    return rc;
}

static int note_if_only_written(prov__draft *draft, const prov__touched *touched)
{
    if (touched->style != PROV__REPLACED || touched->read || touched->read_own_writing ||
        touched->may_read_back)
        return PROV_OK;
    if (json_object_set_new_nocheck(draft->result->only_written, touched->path, json_true()) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

int prov__add_found_output(prov__draft *draft, const prov__touched *touched)
{
    const char *name = prov__draft_shown(draft, touched->path);
    prov__stamp stamp;
    json_t *state;
    int rc;

    if (!touched->shown && !S_ISDIR(prov__stamp_now(touched->path).mode))
        draft->result->all_writes_shown = false;
    if ((rc = note_if_only_written(draft, touched)) < 0)
        return rc;
    if ((rc = scan_left(&draft->written, draft, touched, name)) < 0)
        return rc;
    if (!touched->route.absolute)
        return PROV_OK;

    /* In a copy of the project, the run may write this very path again. */
    if ((rc = prov__state_now(&state, &stamp, &draft->reader, touched->path)) < 0)
        return rc;
    return prov__value_set_bytes(draft->absolute, name, state);
}

/* ---- Choosing ---- */

static int compare_sizes(const void *a, const void *b)
{
    const prov__entry *first = *(const prov__entry *const *)a;
    const prov__entry *second = *(const prov__entry *const *)b;

    if (first->size != second->size)
        return first->size < second->size ? -1 : 1;
    return strcmp(first->name, second->name);
}

static int choose_within_limit(prov__strings *kept, prov__draft *draft, const prov__entry **by_size)
{
    const prov__trace_scope *scope = draft->scope;
    prov__route route = {.relative = true, .top_length = UINT16_MAX};
    int64_t room = scope->keep_limit;
    int rc = PROV_OK;

    for (size_t i = 0; i < draft->written.count && rc == PROV_OK; i++) {
        const prov__entry *entry = by_size[i];
        bool is_left_out = scope->is_watched && entry->size > room;

        if (scope->is_watched && !is_left_out &&
            (rc = prov__is_private(&is_left_out, scope->project, entry->name)) < 0)
            break;
        if (is_left_out) {
            rc = require_entry_as_left(draft, entry, "", scope->project, route);
        } else {
            room -= entry->size;
            rc = prov__strings_add(kept, entry->name);
        }
    }
    return rc;
}

int prov__choose_kept_outputs(json_t **out, prov__draft *draft)
{
    prov__strings kept = {0};
    int rc = prov__tree_settle(&draft->written);

    *out = NULL;
    if (rc < 0)
        return rc;

    const prov__entry **by_size = calloc(draft->written.count + 1, sizeof(const prov__entry *));
    if (!by_size)
        return prov__fail_memory();
    for (size_t i = 0; i < draft->written.count; i++)
        by_size[i] = &draft->written.items[i];
    qsort(by_size, draft->written.count, sizeof(const prov__entry *), compare_sizes);
    rc = choose_within_limit(&kept, draft, by_size);
    free(by_size);

    prov__strings_sort(&kept);
    *out = json_array();
    for (size_t i = 0; i < kept.count && rc == PROV_OK; i++)
        rc = prov__value_append(*out, prov_json_from_bytes(kept.items[i]));
    prov__strings_clear(&kept);
    return rc;
}

/* ---- Declared outputs ---- */

static bool could_tell_what_was_there(const prov__touched *touched)
{
    if (touched->looked && touched->policy == PROV__PROBE_STRICT)
        return true;
    return touched->style != PROV__NOT_WRITTEN && touched->style != PROV__REPLACED;
}

static bool lists_cleared_path(const prov__listed *listed, const prov__cleared_path *cleared)
{
    if (!listed->path || listed->is_for_modules)
        return false;

    const char *below_listed = prov__path_within(cleared->path, listed->path);
    return prov__path_within(listed->path, cleared->path) ||
           (below_listed && !strchr(below_listed, '/'));
}

static json_t *description_of(const prov__draft *draft, const prov__cleared_path *cleared)
{
    return json_object_get(draft->declared, cleared->path);
}

static int describe_top(prov__draft *draft, const prov__cleared_path *cleared)
{
    const prov__touched *top = prov__activity_find(draft->activity, cleared->path);
    json_t *description = json_pack("{sb}", "indifferent", true);
    int rc;

    if (json_object_set_new_nocheck(draft->declared, cleared->path, description) < 0)
        return prov__fail_memory();
    if (top && could_tell_what_was_there(top) && (!top->stamp.mode || S_ISDIR(top->stamp.mode)) &&
        (rc = prov__value_set(description, "before",
                              prov__state_value(top->stamp.mode, NULL, NULL))) < 0)
        return rc;

    for (size_t i = 0; i < draft->activity->listings.count; i++)
        if (lists_cleared_path(&draft->activity->listings.items[i], cleared))
            json_object_del(description, "indifferent");
    return PROV_OK;
}

/* They are gathered by path, and are then given their names. */
int prov__conclude_declared_outputs(prov__draft *draft)
{
    const prov__trace_scope *scope = draft->scope;
    json_t *by_name = json_object();
    int rc = PROV_OK;

    for (size_t i = 0; i < scope->cleared_count && rc == PROV_OK; i++)
        rc = describe_top(draft, &scope->cleared[i]);
    for (size_t i = 0; i < draft->activity->paths.count && rc == PROV_OK; i++) {
        const prov__touched *touched = &draft->activity->paths.items[i];
        const prov__cleared_path *cleared = prov__scope_cleared_at(scope, touched->path);

        if (cleared && could_tell_what_was_there(touched))
            json_object_del(description_of(draft, cleared), "indifferent");
        if (cleared && touched->route.absolute && touched->style != PROV__NOT_WRITTEN)
            rc = prov__value_set(description_of(draft, cleared), "absolute", json_true());
    }
    for (size_t i = 0; i < scope->cleared_count && rc == PROV_OK; i++)
        rc = prov__value_set_bytes(by_name, scope->cleared[i].name,
                                   json_incref(description_of(draft, &scope->cleared[i])));
    json_decref(draft->declared);
    draft->declared = by_name;
    return rc;
}
