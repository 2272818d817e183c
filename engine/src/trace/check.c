#include "trace/check.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "file/path.h"
#include "trace/listing.h"
#include "trace/record.h"
#include "trace/relocation.h"
#include "trace/search_paths.h"
#include "trace/state.h"
#include "trace/variables.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct checker {
    char **change;
    const json_t *record;
    const prov__trace_scope *scope;
    prov__relocation relocation;
    prov__state_reader reader;
} checker;

/* One entry of a record, at one of the places that it stands for. */
typedef struct requirement {
    const char *key;
    const json_t *value;
    const char *path;  /* absolute */
    const char *shown; /* as a message gives it */
} requirement;

/* Sets the checker's change if the requirement is not met. */
typedef int check_fn(checker *work, const requirement *required);

/* ---- What a real run would find ---- */

static const char *name_in_project(const checker *work, const char *path)
{
    const char *name = prov__path_within(path, work->scope->project);

    return name && *name ? name : NULL;
}

static bool would_be_cleared(const checker *work, const char *path)
{
    const prov__cleared_path *cleared = prov__scope_cleared_at(work->scope, path);
    const char *name = name_in_project(work, path);

    if (!cleared || (cleared->stays && strcmp(cleared->path, path) == 0))
        return false;
    return !(name && prov__tree_holds(work->scope->inputs, name));
}

/* An input that is absent for now, and that would be made again for a real run. */
static const prov__entry *find_absent_input(const checker *work, const char *path)
{
    static const prov__entry folder = {.kind = PROV__FOLDER};
    const prov__tree *inputs = work->scope->absent_inputs;
    const char *name = name_in_project(work, path);

    if (!name || !prov__tree_holds(inputs, name))
        return NULL;

    const prov__entry *entry = prov__tree_find(inputs, name);
    return entry ? entry : &folder;
}

/* ---- Paths ---- */

static int meets(bool *out, prov__stamp *stamp, checker *work, const requirement *required)
{
    const prov__entry *absent_input = find_absent_input(work, required->path);

    *stamp = (prov__stamp){0};
    if (absent_input || would_be_cleared(work, required->path)) {
        *out = prov__state_allows(required->value, absent_input);
        return PROV_OK;
    }
    *stamp = prov__stamp_now(required->path);
    return prov__state_holds(out, required->value, &work->reader, required->path, stamp);
}

/* A folder is recorded by what the run left in it. */
static bool was_written(const checker *work, const requirement *required)
{
    const json_t *written = json_object_get(work->record, "written");

    for (size_t i = 0; i < json_array_size(written); i++) {
        const char *name = json_string_value(json_array_get(written, i));

        if (name && prov__path_within(name, required->key))
            return true;
    }
    return json_object_get(json_object_get(work->record, "left"), required->key) != NULL;
}

/* A program can tell that from a path that is merely absent. Release 1.0 recorded both alike. */
static bool is_below_a_file(const checker *work, const char *path)
{
    struct stat info;

    if (!json_object_get(work->record, "origin") || would_be_cleared(work, path))
        return false;
    return lstat(path, &info) < 0 && errno == ENOTDIR;
}

static int check_path(checker *work, const requirement *required)
{
    char **words = work->change;
    prov__stamp stamp;
    bool met;
    int rc = meets(&met, &stamp, work, required);

    if (rc < 0)
        return rc;
    if (met && !stamp.mode && is_below_a_file(work, required->path))
        return prov__string_printf(words, "a file appeared on the way to '%s'", required->shown);
    if (met)
        return PROV_OK;
    if (!stamp.mode)
        return prov__string_printf(words, "'%s' is gone", required->shown);

    bool was_absent = json_is_string(required->value) && prov__state_allows(required->value, NULL);
    if (!was_absent)
        return prov__string_printf(words, "'%s' changed", required->shown);
    if (!was_written(work, required))
        return prov__string_printf(words, "'%s' appeared", required->shown);

    bool can_declare = !work->scope->is_function && *required->shown != '/';
    const char *advice = "; -o spares this run, but clears the file each time";
    return prov__string_printf(words, "'%s' appeared, which that run looked for and then wrote%s",
                               required->shown, can_declare ? advice : "");
}

static int check_left(checker *work, const requirement *required)
{
    prov__stamp stamp;
    bool met;
    int rc = meets(&met, &stamp, work, required);

    if (rc < 0 || met)
        return rc;

    const char *advice = ", and a hit cannot put that right unless it is declared with -o";
    return prov__string_printf(work->change, "'%s' %s%s", required->shown,
                               stamp.mode ? "is not as that run left it" : "is gone",
                               work->scope->is_function ? "" : advice);
}

/* A hit adds nothing to a log, so what the run added must still be there. */
static int check_log(checker *work, const requirement *required)
{
    const json_t *sizes = json_object_get(work->record, "log_sizes");
    int64_t size = json_integer_value(json_object_get(sizes, required->key));
    json_t *end;

    if (!prov__stamp_now(required->path).mode)
        return prov__string_printf(work->change, "'%s', which that run added to, is gone",
                                   required->shown);

    int rc = prov__log_end_now(&end, required->path, size);
    bool is_intact = rc == PROV_OK && json_equal(end, required->value);

    json_decref(end);
    if (is_intact || rc == PROV_ENOMEM)
        return rc;
    return prov__string_printf(work->change, "'%s' no longer holds what that run added to it",
                               required->shown);
}

/* A run would write through to the file's other names, and a hit would not. */
static int check_hard_links(checker *work, const requirement *required)
{
    struct stat info;

    if (lstat(required->path, &info) < 0 || !S_ISREG(info.st_mode) || info.st_nlink == 1)
        return PROV_OK;
    if (would_be_cleared(work, required->path))
        return PROV_OK;
    return prov__string_printf(work->change, "'%s' has hard links", required->shown);
}

static int check_mode(checker *work, const requirement *required)
{
    uint32_t mode = prov__stamp_now(required->path).mode;

    if (!mode || (mode & PROV__READ_AND_WRITE_BITS) == json_integer_value(required->value))
        return PROV_OK;
    return prov__string_printf(work->change, "the permissions of '%s' changed", required->shown);
}

static int check_attributes(checker *work, const requirement *required)
{
    json_t *now;
    int rc = prov__attributes_now(&now, required->path);

    if (rc == PROV_OK && !json_equal(now, required->value))
        rc = prov__string_printf(work->change, "the extended attributes of '%s' changed",
                                 required->shown);
    json_decref(now);
    return rc;
}

/* ---- Listings ---- */

static int keep_unless_cleared(prov__strings *items, const checker *work, const char *folder,
                               const char *item)
{
    int name_length = (int)strlen(item) - PROV__LISTING_KIND_BYTES;
    char *path;
    int rc = prov__string_printf(&path, "%s/%.*s", folder, name_length, item);

    if (rc == PROV_OK && !would_be_cleared(work, path))
        rc = prov__strings_add(items, item);
    free(path);
    return rc;
}

static int add_absent_inputs(prov__strings *items, const checker *work, const char *folder)
{
    const prov__tree *inputs = work->scope->absent_inputs;
    const char *name = prov__path_within(folder, work->scope->project);
    size_t first = 0;
    size_t count = name ? prov__tree_range(&first, inputs, name) : 0;
    int rc = PROV_OK;

    for (size_t i = first; i < first + count && rc == PROV_OK; i++) {
        const prov__entry *entry = &inputs->items[i];
        const char *rest = prov__path_within(entry->name, name);
        size_t length = strcspn(rest, "/");
        uint32_t mode = entry->kind == PROV__LINK ? S_IFLNK : S_IFREG;

        if (rest[length] || entry->kind == PROV__FOLDER)
            mode = S_IFDIR;

        char *leaf = strndup(rest, length);
        rc = leaf ? prov__listing_add(items, folder, leaf, mode) : prov__fail_memory();
        free(leaf);
    }
    return rc;
}

static int list_as_for_a_run(prov__strings *items, const checker *work, const char *folder)
{
    prov__strings present = {0};
    int rc = prov__listing_read(&present, folder);

    for (size_t i = 0; i < present.count && rc == PROV_OK; i++)
        rc = keep_unless_cleared(items, work, folder, present.items[i]);
    prov__strings_clear(&present);
    if (rc < 0)
        return rc;
    return add_absent_inputs(items, work, folder);
}

static int describe_item(char **words, const char *folder, const char *item, const char *verb)
{
    int name_length = (int)strlen(item) - PROV__LISTING_KIND_BYTES;
    const char *slash = *folder ? "/" : "";

    return prov__string_printf(words, "'%s%s%.*s' %s", folder, slash, name_length, item, verb);
}

/* Names the first item that one sorted listing has and the other lacks. */
static int compare_listings(char **words, const char *folder, const json_t *before,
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
            return describe_item(words, folder, new_item, "appeared");
        return describe_item(words, folder, old_item, "is gone");
    }
}

static int check_listing(checker *work, const requirement *required)
{
    const json_t *listing = required->value;
    prov__strings items = {0};
    json_t *now = NULL;
    int rc = list_as_for_a_run(&items, work, required->path);

    if (rc == PROV_OK && json_is_true(json_object_get(listing, "modules")))
        rc = prov__listing_keep_modules(&items, required->path);
    if (rc == PROV_OK)
        rc = prov__listing_value(&now, &items, json_object_get(listing, "except"));
    if (rc == PROV_OK)
        rc =
            compare_listings(work->change, required->shown, json_object_get(listing, "names"), now);
    json_decref(now);
    prov__strings_clear(&items);
    return rc;
}

/* ---- Requirements that many records share, as on the files of Python ---- */

/* Whether the answer about a path would be the same for any other command. */
static bool is_alike_for_all(const checker *work, const char *path)
{
    const prov__trace_scope *scope = work->scope;

    if (scope->absent_inputs->count > 0 || prov__scope_cleared_at(scope, path))
        return false;
    for (size_t i = 0; i < scope->cleared_count; i++)
        if (prov__path_within(scope->cleared[i].path, path))
            return false;

    /* A record of release 1.0 asks less of an absent path. */
    return json_object_get(work->record, "origin") != NULL;
}

/* `topic` names the requirements of this kind that have been met. If memory is short, one is simply
 * not remembered. */
static int check_once(checker *work, check_fn *check, const char *topic,
                      const requirement *required)
{
    json_t *findings = work->scope->findings;

    if (!findings || !is_alike_for_all(work, required->path))
        return check(work, required);
    if (!json_object_get(findings, topic))
        (void)json_object_set_new(findings, topic, json_object());

    json_t *met = json_object_get(findings, topic);
    if (json_equal(json_object_get(met, required->path), required->value))
        return PROV_OK;

    int rc = check(work, required);
    if (rc == PROV_OK && !*work->change)
        (void)json_object_set_new_nocheck(met, required->path, json_deep_copy(required->value));
    return rc;
}

static int check_path_once(checker *work, const requirement *required)
{
    return check_once(work, check_path, "met paths", required);
}

static int check_listing_once(checker *work, const requirement *required)
{
    return check_once(work, check_listing, "met listings", required);
}

/* ---- A whole record ---- */

static int check_entry(checker *work, check_fn *check, const char *key, const json_t *value)
{
    prov__strings paths = {0};
    char *recorded;
    int rc = prov__key_to_bytes(&recorded, key);

    if (rc == PROV_OK)
        rc = prov__relocation_apply(&paths, &work->relocation, work->scope, recorded);
    for (size_t i = 0; i < paths.count && rc == PROV_OK && !*work->change; i++) {
        requirement required = {.key = key,
                                .value = value,
                                .path = paths.items[i],
                                .shown = *recorded == '/' ? paths.items[i] : recorded};

        rc = check(work, &required);
    }
    prov__strings_clear(&paths);
    free(recorded);
    return rc;
}

/* Checks entries until there is a change, and so none if there is one already. */
static int check_entries(checker *work, check_fn *check, const char *part)
{
    const char *key;
    json_t *value;

    json_object_foreach (json_object_get(work->record, part), key, value) {
        int rc;

        if (*work->change)
            break;
        if ((rc = check_entry(work, check, key, value)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int check_written(checker *work)
{
    const json_t *written = json_object_get(work->record, "written");
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(written) && rc == PROV_OK && !*work->change; i++) {
        const char *key = json_string_value(json_array_get(written, i));

        if (key)
            rc = check_entry(work, check_hard_links, key, NULL);
    }
    return rc;
}

static int check_in_original(checker *work, check_fn *check, const char *project, const char *key,
                             const json_t *value)
{
    char *recorded = NULL;
    char *path = NULL;
    int rc = prov__key_to_bytes(&recorded, key);

    if (rc == PROV_OK)
        rc = prov__path_join(&path, project, recorded);
    if (rc == PROV_OK)
        rc = check(work, &(requirement){.key = key, .value = value, .path = path, .shown = path});
    free(recorded);
    free(path);
    return rc;
}

/* Without "absolute", a record does not say which of its paths those were. */
static int check_part_in_original(checker *work, check_fn *check, const char *project,
                                  const char *part)
{
    const json_t *absolute = json_object_get(work->record, "absolute");
    const char *key;
    json_t *value;

    json_object_foreach (json_object_get(work->record, part), key, value) {
        const json_t *left = json_object_get(absolute, key);
        int rc;

        if (*work->change)
            break;
        if (key[0] == '/' || (absolute && !left && !prov__starts_with(key, "..")))
            continue;
        if (check == check_path && json_is_string(left))
            rc = check_in_original(work, check_left, project, key, left);
        else
            rc = check_in_original(work, check, project, key, value);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* A run that used absolute paths into its project may, in a copy, still name the original. */
static int check_original(checker *work)
{
    const json_t *recorded = json_object_get(work->record, "project");
    char *project;
    int rc;

    if (work->relocation.written_original && !*work->change)
        return prov__string_printf(
            work->change, "the project is elsewhere, and the command may still write in '%s'",
            work->relocation.written_original);
    if (!recorded)
        return PROV_OK;
    if ((rc = prov_json_to_bytes(&project, recorded)) < 0)
        return rc;

    bool may_be_meant = work->relocation.lost_folder || access(project, X_OK) == 0;
    if (strcmp(project, work->scope->project) != 0 && may_be_meant) {
        rc = check_part_in_original(work, check_path, project, "paths");
        if (rc == PROV_OK && json_object_get(work->record, "absolute"))
            rc = check_part_in_original(work, check_listing, project, "listings");
    }
    free(project);
    return rc;
}

static int check_files(checker *work)
{
    int rc = check_entries(work, check_path_once, "paths");

    if (rc == PROV_OK)
        rc = check_entries(work, check_listing_once, "listings");
    if (rc == PROV_OK)
        rc = check_entries(work, check_left, "left");
    if (rc == PROV_OK)
        rc = check_entries(work, check_log, "log_ends");
    if (rc == PROV_OK)
        rc = check_entries(work, check_mode, "modes");
    if (rc == PROV_OK)
        rc = check_entries(work, check_attributes, "attributes");
    if (rc == PROV_OK)
        rc = check_written(work);
    if (rc == PROV_OK)
        rc = check_original(work);
    return prov__state_reader_pause(&work->reader, rc);
}

static int check_record(checker *work)
{
    char **words = work->change;
    int rc;

    if ((rc = prov__variables_check_quickly(words, work->record, work->scope)) < 0 || *words)
        return rc;
    if ((rc = prov__relocation_find(&work->relocation, work->record, work->scope)) < 0)
        return rc;
    rc = prov__search_paths_check(words, work->record, work->scope, &work->relocation);
    if (rc < 0 || *words)
        return rc;
    if ((rc = check_files(work)) < 0 || *words)
        return rc;
    return prov__variables_check(words, work->record, work->scope, &work->relocation);
}

int prov__trace_find_change(char **change, const json_t *record, const prov__trace_scope *scope)
{
    checker work = {
        .change = change, .record = record, .scope = scope, .reader = {.core = scope->core}};
    int rc = check_record(&work);

    prov__relocation_clear(&work.relocation);
    return rc;
}
