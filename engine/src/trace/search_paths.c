#include "trace/search_paths.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/array.h"
#include "base/error.h"
#include "exec/environment.h"
#include "file/path.h"
#include "file/real_path.h"
#include "identity/known.h"
#include "trace/listing.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* The loader tries these within each folder first, for builds that suit the processor. */
static const char *const library_subfolders[] = {"glibc-hwcaps/x86-64-v4",
                                                 "glibc-hwcaps/x86-64-v3",
                                                 "glibc-hwcaps/x86-64-v2",
                                                 "tls",
                                                 "x86_64",
                                                 ""};

/* One search path as it is now. */
typedef struct search_path {
    const prov__known_fact *fact;
    const char *value;     /* NULL if it is not set */
    prov__strings folders; /* real */
    bool has_relative;
} search_path;

static int add_folder(search_path *path, const char *text, size_t length)
{
    char *given = strndup(text, length);
    char *real = NULL;
    int rc = given ? prov__real_target(&real, given) : prov__fail_memory();

    free(given);
    if (rc < 0)
        return rc;
    return prov__strings_adopt(&path->folders, real);
}

static int read_search_path(search_path *out, const prov__known_fact *fact,
                            const prov__trace_scope *scope)
{
    const char *rest = prov__environment_get(scope->environment, fact->text);
    int rc = PROV_OK;

    *out = (search_path){.fact = fact, .value = rest};

    /* Without a PATH, each shell has a default of its own. An empty item is the working folder. */
    out->has_relative = fact->fact == PROV__FACT_PROGRAM_PATH && !(rest && *rest);
    if (rest && !*rest)
        rest = NULL;
    while (rest && rc == PROV_OK) {
        size_t length = strcspn(rest, ":");

        if (*rest == '/')
            rc = add_folder(out, rest, length);
        else
            out->has_relative = true;
        rest = rest[length] ? rest + length + 1 : NULL;
    }
    return rc;
}

/* ---- What a search path finds ---- */

static int holds_file(bool *out, const char *folder, const char *subfolder, const char *name)
{
    struct stat info;
    char *path;
    int rc = prov__string_printf(&path, "%s/%s/%s", folder, subfolder, name);

    *out = rc == PROV_OK && stat(path, &info) == 0 && !S_ISDIR(info.st_mode);
    free(path);
    return rc;
}

static int holds_library(bool *out, const char *folder, const char *name)
{
    int rc = PROV_OK;

    *out = false;
    for (size_t i = 0; i < PROV__COUNT(library_subfolders) && rc == PROV_OK && !*out; i++)
        rc = holds_file(out, folder, library_subfolders[i], name);
    return rc;
}

/* A shell passes over a file that cannot be executed, unless it is to read it as a script. So the
 * answer is all the folders that have the name, up to the first in which it can be executed. */
static int find_program(json_t *folders, const search_path *path, const char *name)
{
    for (size_t i = 0; i < path->folders.count; i++) {
        const char *folder = path->folders.items[i];
        struct stat info;
        char *file;
        int rc;

        if ((rc = prov__path_join(&file, folder, name)) < 0)
            return rc;
        bool is_there = stat(file, &info) == 0 && !S_ISDIR(info.st_mode);
        free(file);
        if (!is_there)
            continue;
        if ((rc = prov__value_append(folders, prov_json_from_bytes(folder))) < 0)
            return rc;
        if (info.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH))
            break;
    }
    return PROV_OK;
}

static int find_library(json_t *folders, const search_path *path, const char *name)
{
    for (size_t i = 0; i < path->folders.count; i++) {
        bool is_there;
        int rc = holds_library(&is_there, path->folders.items[i], name);

        if (rc < 0)
            return rc;
        if (is_there)
            return prov__value_append(folders, prov_json_from_bytes(path->folders.items[i]));
    }
    return PROV_OK;
}

/* Which modules a run tried to import leaves no trace, so any folder that has some counts. */
static int find_modules(json_t *folders, const search_path *path)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < path->folders.count && rc == PROV_OK; i++) {
        const char *folder = path->folders.items[i];
        prov__strings items = {0};
        struct stat info;

        bool is_archive = stat(folder, &info) == 0 && S_ISREG(info.st_mode);
        rc = prov__listing_read(&items, folder);
        if (rc == PROV_OK)
            rc = prov__listing_keep_modules(&items, folder);
        if (rc == PROV_OK && (is_archive || items.count > 0))
            rc = prov__value_append(folders, prov_json_from_bytes(folder));
        prov__strings_clear(&items);
    }
    return rc;
}

/* An array of folders. For modules, the name is "". */
static int find(json_t **out, const search_path *path, const char *key)
{
    char *name = NULL;
    int rc = prov__key_to_bytes(&name, key);

    *out = json_array();
    if (rc == PROV_OK && !*out)
        rc = prov__fail_memory();
    if (rc == PROV_OK && path->fact->fact == PROV__FACT_PROGRAM_PATH)
        rc = find_program(*out, path, name);
    else if (rc == PROV_OK && path->fact->fact == PROV__FACT_LIBRARY_PATH)
        rc = find_library(*out, path, name);
    else if (rc == PROV_OK)
        rc = find_modules(*out, path);
    free(name);
    return rc;
}

/* ---- Recording ---- */

typedef struct recorder {
    const json_t *record;
    const prov__trace_scope *scope;
    json_t *libraries;
    bool has_importer;
    json_t *search;
} recorder;

/* If the PATH of the record is one of the folders, or a file directly in one: what follows. */
static int within_folders(const char **out, char **absolute, const search_path *path,
                          const prov__trace_scope *scope, const char *key)
{
    char *recorded;
    int rc = prov__key_to_bytes(&recorded, key);

    *out = NULL;
    *absolute = NULL;
    if (rc == PROV_OK)
        rc = prov__path_join(absolute, scope->project, recorded);
    for (size_t i = 0; i < path->folders.count && rc == PROV_OK && !*out; i++) {
        const char *inside = prov__path_within(*absolute, path->folders.items[i]);

        if (inside && !strchr(inside, '/'))
            *out = inside;
    }
    free(recorded);
    return rc;
}

/* Makes keys of the names in the path's folders that the `entries` of a record have. A folder
 * itself gives "". */
static int add_names_within(json_t *names, const recorder *work, const search_path *path,
                            const char *entries)
{
    const char *key;
    json_t *value;

    json_object_foreach (json_object_get(work->record, entries), key, value) {
        const char *name;
        char *absolute;
        int rc = within_folders(&name, &absolute, path, work->scope, key);

        if (rc == PROV_OK && name)
            rc = prov__value_set_bytes(names, name, json_true());
        free(absolute);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* The program itself was found by prov, with no system call of the run's. */
static int name_programs(bool *is_listed, json_t *names, const recorder *work,
                         const search_path *path)
{
    const char *word = work->scope->arguments->items[0];
    int rc;

    if ((rc = add_names_within(names, work, path, "listings")) < 0)
        return rc;
    *is_listed = json_object_get(names, "") != NULL;
    if ((rc = add_names_within(names, work, path, "paths")) < 0)
        return rc;
    json_object_del(names, "");
    return strchr(word, '/') ? PROV_OK : prov__value_set_bytes(names, word, json_true());
}

static int choose_names(bool *is_ordinary, json_t *names, const recorder *work,
                        const search_path *path)
{
    *is_ordinary = path->has_relative;
    if (*is_ordinary)
        return PROV_OK;
    if (path->fact->fact == PROV__FACT_PROGRAM_PATH)
        return name_programs(is_ordinary, names, work, path);
    if (path->fact->fact == PROV__FACT_LIBRARY_PATH)
        return json_object_update(names, work->libraries) < 0 ? prov__fail_memory() : PROV_OK;
    *is_ordinary = !work->has_importer;
    return prov__value_set(names, "", json_true());
}

static int add_summary(const recorder *work, const search_path *path, json_t *found)
{
    const char *name;
    json_t *folders;

    json_object_foreach (found, name, folders) {
        int rc = find(&folders, path, name);

        /* Giving an existing key a new value does not disturb the walk. */
        if (json_object_set_new(found, name, folders) < 0 && rc == PROV_OK)
            rc = prov__fail_memory();
        if (rc < 0)
            return rc;
    }

    prov__fingerprint print = prov__fingerprint_of(work->scope->key, path->fact->text, path->value);
    return prov__value_set(work->search, path->fact->text,
                           json_pack("{ss sO}", "fingerprint", print.text, "found", found));
}

static int record_one(const recorder *work, const prov__known_fact *fact)
{
    json_t *found = json_object();
    bool is_ordinary = true;
    search_path path;
    int rc = read_search_path(&path, fact, work->scope);

    if (rc == PROV_OK)
        rc = choose_names(&is_ordinary, found, work, &path);
    if (rc == PROV_OK && !is_ordinary)
        rc = add_summary(work, &path, found);
    prov__strings_clear(&path.folders);
    json_decref(found);
    return rc;
}

static const prov__fact search_facts[] = {PROV__FACT_PROGRAM_PATH, PROV__FACT_LIBRARY_PATH,
                                          PROV__FACT_MODULE_PATH};

int prov__search_paths_record(json_t *record, const prov__trace_scope *scope, json_t *libraries,
                              bool has_importer)
{
    recorder work = {.record = record,
                     .scope = scope,
                     .libraries = libraries,
                     .has_importer = has_importer,
                     .search = json_object()};
    int rc = prov__value_set(record, "search", work.search);

    for (size_t i = 0; i < PROV__COUNT(search_facts); i++)
        for (const prov__known_fact *fact = prov__known_first(search_facts[i]);
             fact && rc == PROV_OK; fact = prov__known_next(fact))
            rc = record_one(&work, fact);
    return rc;
}

/* ---- Checking ---- */

typedef struct checker {
    const prov__trace_scope *scope;
    const prov__relocation *relocation;
} checker;

/* A folder of the project or of the home may have moved with that. */
static int is_same_folder(bool *out, const checker *work, const json_t *then, const json_t *now)
{
    const prov__moved_folder *moves[] = {&work->relocation->project, &work->relocation->home};
    char *old_folder = NULL;
    char *new_folder = NULL;
    int rc;

    *out = json_equal(then, now);
    if (*out)
        return PROV_OK;
    if ((rc = prov_json_to_bytes(&old_folder, then)) == PROV_OK)
        rc = prov_json_to_bytes(&new_folder, now);
    for (size_t i = 0; i < PROV__COUNT(moves) && rc == PROV_OK && !*out; i++) {
        const char *old_rest =
            moves[i]->then ? prov__path_within(old_folder, moves[i]->then) : NULL;
        const char *new_rest = old_rest ? prov__path_within(new_folder, moves[i]->now) : NULL;

        *out = new_rest && strcmp(old_rest, new_rest) == 0;
    }
    free(old_folder);
    free(new_folder);
    return rc;
}

static int finds_the_same(bool *out, const checker *work, const search_path *path, const char *name,
                          const json_t *then)
{
    json_t *now;
    int rc = find(&now, path, name);

    *out = json_array_size(now) == json_array_size(then);
    for (size_t i = 0; i < json_array_size(then) && rc == PROV_OK && *out; i++)
        rc = is_same_folder(out, work, json_array_get(then, i), json_array_get(now, i));
    json_decref(now);
    return rc;
}

static int compare_findings(char **change, const checker *work, const search_path *path,
                            json_t *found)
{
    const char *variable = path->fact->text;
    const char *name;
    json_t *folders;

    if (path->has_relative)
        return prov__string_printf(change, "the variable %s changed", variable);
    json_object_foreach (found, name, folders) {
        bool same;
        int rc = finds_the_same(&same, work, path, name, folders);

        if (rc < 0)
            return rc;
        if (!same && *name)
            return prov__string_printf(change, "the variable %s finds another '%s'", variable,
                                       name);
        if (!same)
            return prov__string_printf(change, "the variable %s finds other modules", variable);
    }
    return PROV_OK;
}

static int check_one(char **change, const checker *work, const prov__known_fact *fact,
                     const json_t *summary)
{
    const char *value = prov__environment_get(work->scope->environment, fact->text);
    const char *recorded = json_string_value(json_object_get(summary, "fingerprint"));
    search_path path;

    if (!recorded || prov__strings_contain(work->scope->settled_variables, fact->text))
        return PROV_OK;
    if (strcmp(recorded, prov__fingerprint_of(work->scope->key, fact->text, value).text) == 0)
        return PROV_OK;

    int rc = read_search_path(&path, fact, work->scope);
    if (rc == PROV_OK)
        rc = compare_findings(change, work, &path, json_object_get(summary, "found"));
    prov__strings_clear(&path.folders);
    return rc;
}

int prov__search_paths_check(char **change, const json_t *record, const prov__trace_scope *scope,
                             const prov__relocation *relocation)
{
    const json_t *search = json_object_get(record, "search");
    checker work = {.scope = scope, .relocation = relocation};
    int rc = PROV_OK;

    for (size_t i = 0; i < PROV__COUNT(search_facts); i++)
        for (const prov__known_fact *fact = prov__known_first(search_facts[i]);
             fact && rc == PROV_OK && !*change; fact = prov__known_next(fact))
            rc = check_one(change, &work, fact, json_object_get(search, fact->text));
    return rc;
}
