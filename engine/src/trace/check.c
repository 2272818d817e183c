#include "trace/check.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "file/path.h"
#include "trace/state.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* One entry of a record, and where it is on the disk. */
typedef struct requirement {
    prov__core *core;
    const char *path;  /* absolute */
    const char *shown; /* the path as a message gives it */
    const json_t *recorded;
} requirement;

/* Sets *change if the requirement is not met. */
typedef int check_fn(char **change, const requirement *required);

/* ---- Paths ---- */

/* `allowed` is a state, or a list of them. One without a digest allows any file of its kind. */
static bool allows(const json_t *allowed, const char *state)
{
    for (size_t i = 0; i < json_array_size(allowed); i++)
        if (allows(json_array_get(allowed, i), state))
            return true;

    const char *text = json_string_value(allowed);
    if (!text || !prov__starts_with(state, text))
        return false;

    char next = state[strlen(text)];
    bool is_kind_alone = strchr(text, ' ') == NULL;
    return next == '\0' || (next == ' ' && is_kind_alone);
}

static int is_allowed_now(bool *out, prov__stamp *stamp, const requirement *required,
                          prov__state_detail detail)
{
    json_t *state;
    int rc;

    if ((rc = prov__state_now(&state, stamp, required->core, required->path, detail)) < 0)
        return rc;
    *out = allows(required->recorded, json_string_value(state));
    json_decref(state);
    return PROV_OK;
}

static int check_path(char **change, const requirement *required)
{
    bool was_absent = json_is_string(required->recorded) && allows(required->recorded, "absent");
    prov__stamp stamp;
    bool allowed;
    int rc;

    /* Read a file only if its kind does not settle the matter. */
    if ((rc = is_allowed_now(&allowed, &stamp, required, PROV__KIND_ONLY)) < 0)
        return rc;
    bool needs_digest = !allowed && !was_absent && S_ISREG(stamp.mode);
    if (needs_digest && (rc = is_allowed_now(&allowed, &stamp, required, PROV__WITH_DIGEST)) < 0)
        return rc;

    if (allowed)
        return PROV_OK;
    if (!stamp.mode)
        return prov__string_printf(change, "'%s' is gone", required->shown);
    if (was_absent)
        return prov__string_printf(change, "'%s' appeared", required->shown);
    return prov__string_printf(change, "'%s' changed", required->shown);
}

/* ---- Listings ---- */

/* A folder that cannot be opened counts as empty. Its own path has a requirement too. */
static int list_folder(prov__strings *items, const char *path)
{
    DIR *folder = opendir(path);
    int rc = PROV_OK;

    if (!folder)
        return PROV_OK;
    for (struct dirent *entry = readdir(folder); entry; entry = readdir(folder))
        if ((rc = prov__listing_add(items, entry->d_name, (uint32_t)DTTOIF(entry->d_type))) < 0)
            break;
    closedir(folder);
    return rc;
}

static int describe_item(char **change, const char *folder, const char *item, const char *verb)
{
    int name_length = (int)strlen(item) - PROV__LISTING_KIND_BYTES;
    const char *slash = *folder ? "/" : "";

    return prov__string_printf(change, "'%s%s%.*s' %s", folder, slash, name_length, item, verb);
}

/* Names the first item that one sorted listing has and the other lacks. */
static int compare_listings(char **change, const char *folder, const json_t *before,
                            const json_t *now)
{
    for (size_t i = 0;; i++) {
        const char *old_item = json_string_value(json_array_get(before, i));
        const char *new_item = json_string_value(json_array_get(now, i));

        if (!old_item && !new_item)
            return PROV_OK;
        if (old_item && new_item && strcmp(old_item, new_item) == 0)
            continue;

        if (!old_item || (new_item && !prov__value_lists(before, new_item)))
            return describe_item(change, folder, new_item, "appeared");
        return describe_item(change, folder, old_item, "is gone");
    }
}

static int check_listing(char **change, const requirement *required)
{
    const json_t *before = json_object_get(required->recorded, "names");
    const json_t *except = json_object_get(required->recorded, "except");
    prov__strings items = {0};
    json_t *now = NULL;
    int rc;

    if ((rc = list_folder(&items, required->path)) < 0)
        goto done;
    if ((rc = prov__listing_value(&now, &items, except)) < 0)
        goto done;
    rc = compare_listings(change, required->shown, before, now);

done:
    json_decref(now);
    prov__strings_clear(&items);
    return rc;
}

/* ---- A whole record ---- */

/* The project in which a record is checked. */
typedef struct site {
    prov__core *core;
    const char *project;
    /* It is not ours, but the one that the record was made in. Only its own files are checked, and
     * messages give their whole paths. */
    bool is_original;
} site;

static int check_entry(char **change, const site *where, check_fn *check, const char *key,
                       const json_t *recorded)
{
    char *name = NULL;
    char *path = NULL;
    int rc;

    if ((rc = prov__key_to_bytes(&name, key)) < 0)
        goto done;
    if ((rc = prov__path_join(&path, where->project, name)) < 0)
        goto done;

    requirement required = {
        .core = where->core,
        .path = path,
        .shown = where->is_original ? path : name,
        .recorded = recorded,
    };
    rc = check(change, &required);

done:
    free(name);
    free(path);
    return rc;
}

/* Checks entries until there is a change, and so none if there is one already. */
static int check_entries(char **change, const site *where, check_fn *check, json_t *entries)
{
    const char *key;
    json_t *recorded;

    json_object_foreach (entries, key, recorded) {
        int rc;

        if (*change)
            break;
        if (where->is_original && key[0] == '/')
            continue;
        if ((rc = check_entry(change, where, check, key, recorded)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* A run that used absolute paths into its project may, in a copy, still name the original. */
static int check_original(char **change, const site *ours, const json_t *record)
{
    const json_t *recorded = json_object_get(record, "project");
    char *project;
    int rc;

    if (*change || !recorded)
        return PROV_OK;
    if ((rc = prov_json_to_bytes(&project, recorded)) < 0)
        return rc;

    if (strcmp(project, ours->project) != 0 && access(project, F_OK) == 0) {
        site original = {.core = ours->core, .project = project, .is_original = true};

        rc = check_entries(change, &original, check_path, json_object_get(record, "paths"));
    }
    free(project);
    return rc;
}

int prov__trace_find_change(char **out, const json_t *record, prov__core *core, const char *project)
{
    site ours = {.core = core, .project = project};
    int rc;

    *out = NULL;
    if ((rc = check_entries(out, &ours, check_path, json_object_get(record, "paths"))) < 0)
        return rc;
    if ((rc = check_entries(out, &ours, check_listing, json_object_get(record, "listings"))) < 0)
        return rc;
    return check_original(out, &ours, record);
}
