#include "trace/analysis/listings.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "exec/environment.h"
#include "file/path.h"
#include "file/real_path.h"
#include "identity/known.h"
#include "trace/analysis/paths.h"
#include "trace/listing.h"
#include "trace/uncounted.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* ---- Searches for modules ---- */

static int add_module_folder(prov__strings *folders, const prov__trace_scope *scope,
                             const char *text, size_t length)
{
    char *given = strndup(text, length);
    char *absolute = NULL;
    char *real = NULL;
    int rc = given ? prov__path_join(&absolute, scope->folder, given) : prov__fail_memory();

    if (rc == PROV_OK)
        rc = prov__real_target(&real, absolute);
    if (rc == PROV_OK)
        rc = prov__strings_adopt(folders, real);
    free(absolute);
    free(given);
    return rc;
}

static int read_module_path(prov__strings *folders, const prov__trace_scope *scope)
{
    const prov__known_fact *fact = prov__known_first(PROV__FACT_MODULE_PATH);
    const char *rest = fact ? prov__environment_get(scope->environment, fact->text) : NULL;
    int rc = PROV_OK;

    while (rest && *rest && rc == PROV_OK) {
        size_t length = strcspn(rest, ":");

        rc = add_module_folder(folders, scope, rest, length);
        rest += rest[length] ? length + 1 : length;
    }
    return rc;
}

int prov__review_listings(prov__draft *draft)
{
    const prov__activity *activity = draft->activity;
    prov__strings module_path = {0};
    int rc = activity->imports.count ? read_module_path(&module_path, draft->scope) : PROV_OK;

    for (size_t i = 0; i < activity->listings.count && rc == PROV_OK; i++) {
        prov__listed *listed = &activity->listings.items[i];

        if (listed->path && listed->is_for_modules)
            rc = prov__folder_was_only_searched(&listed->is_for_modules, &activity->imports,
                                                listed->path, &module_path);
    }
    prov__strings_clear(&module_path);
    return rc;
}

/* ---- The names that the run wrote ---- */

/* `by_folder` goes from each folder to the names that were written in it, and from each of those to
 * the number of listings that had been made by then. */
static int note_written_name(json_t *by_folder, const prov__touched *touched)
{
    const char *name = prov__path_leaf(touched->path);
    size_t folder_length = (size_t)(name - touched->path);

    /* Leave out the slash before the name, unless that slash is the root. */
    if (folder_length > 1)
        folder_length--;

    json_t *names = json_object_getn(by_folder, touched->path, folder_length);
    if (!names) {
        names = json_object();
        if (json_object_setn_new_nocheck(by_folder, touched->path, folder_length, names) < 0)
            return prov__fail_memory();
    }
    return prov__value_set_bytes(names, name, json_integer((json_int_t)touched->listings_before));
}

static int find_exceptions(json_t *except, json_t *written_names, const prov__listed *listed,
                           size_t number)
{
    const char *name;
    json_t *listings_before;

    json_object_foreach (written_names, name, listings_before) {
        bool written_later = (size_t)json_integer_value(listings_before) > number;
        int rc;

        if (written_later && !listed->is_for_modules)
            continue;
        if ((rc = prov__value_set(except, name, json_true())) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- The requirements ---- */

static bool counts(const prov__draft *draft, const prov__listed *listed)
{
    if (!listed->path || prov__scope_cleared_at(draft->scope, listed->path))
        return false;
    return !prov__path_never_counts(draft, listed->path) && !prov__compiled_folder_in(listed->path);
}

/* Most of what others put beside a script makes no difference to its imports. */
static int has_same_modules_now(bool *out, prov__listed *listed, const json_t *written_names)
{
    prov__strings items = {0};
    json_t *before = NULL;
    json_t *now = NULL;
    int rc = prov__listing_read(&items, listed->path);

    if (rc == PROV_OK)
        rc = prov__listing_keep_modules(&items, listed->path);
    if (rc == PROV_OK)
        rc = prov__listing_value(&now, &items, written_names);
    if (rc == PROV_OK)
        rc = prov__listing_value(&before, &listed->items, written_names);
    *out = json_equal(before, now);

    json_decref(before);
    json_decref(now);
    prov__strings_clear(&items);
    return rc;
}

/* One listing cannot stand for two states of a folder that the run saw. */
static int check_undisturbed(prov__draft *draft, prov__listed *listed, const json_t *written_names)
{
    bool is_harmless = false;
    int rc;

    if (!json_object_get(draft->activity->disturbed_folders, listed->path))
        return PROV_OK;
    if (listed->is_for_modules &&
        (rc = has_same_modules_now(&is_harmless, listed, written_names)) < 0)
        return rc;
    if (is_harmless)
        return PROV_OK;
    return prov__draft_note_obstacle(draft, listed->path, PROV__OBSTACLE_CHANGED);
}

static int conclude_listing(prov__draft *draft, json_t *by_folder, size_t number)
{
    prov__listed *listed = &draft->activity->listings.items[number];
    json_t *written_names = json_object_get(by_folder, listed->path);
    json_t *except = json_object();
    json_t *names;
    int rc = find_exceptions(except, written_names, listed, number);

    if (rc == PROV_OK && listed->is_for_modules)
        rc = prov__listing_keep_modules(&listed->items, listed->path);
    if (rc == PROV_OK)
        rc = check_undisturbed(draft, listed, written_names);
    if (rc == PROV_OK)
        rc = prov__listing_value(&names, &listed->items, except);
    if (rc == PROV_OK)
        rc = prov__draft_set(draft, draft->listings, listed->path, listed->route,
                             json_pack("{so sO so*}", "names", names, "except", except, "modules",
                                       listed->is_for_modules ? json_true() : NULL));
    json_decref(except);
    return rc;
}

/* Going from the last to the first, the earliest listing of a folder replaces the later ones. It
 * leaves out the fewest names. */
static int conclude_those(prov__draft *draft, json_t *by_folder, bool for_modules)
{
    int rc = PROV_OK;

    for (size_t i = draft->activity->listings.count; i > 0 && rc == PROV_OK; i--) {
        const prov__listed *listed = &draft->activity->listings.items[i - 1];

        if (listed->is_for_modules == for_modules && counts(draft, listed))
            rc = conclude_listing(draft, by_folder, i - 1);
    }
    return rc;
}

int prov__conclude_listings(prov__draft *draft)
{
    const prov__activity *activity = draft->activity;

    if (activity->listings.count == 0)
        return PROV_OK;

    json_t *by_folder = json_object();
    int rc = PROV_OK;
    for (size_t i = 0; i < activity->paths.count && rc == PROV_OK; i++)
        if (activity->paths.items[i].style != PROV__NOT_WRITTEN)
            rc = note_written_name(by_folder, &activity->paths.items[i]);

    /* If a folder was listed in both ways, the strict listing replaces the other. */
    if (rc == PROV_OK)
        rc = conclude_those(draft, by_folder, true);
    if (rc == PROV_OK)
        rc = conclude_those(draft, by_folder, false);
    json_decref(by_folder);
    return rc;
}
