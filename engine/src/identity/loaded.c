#include "identity/loaded.h"

#include <inttypes.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "cache/verdict.h"
#include "file/path.h"
#include "identity/binary.h"
#include "identity/namesakes.h"
#include "identity/runtimes.h"
#include "value/json_bytes.h"
#include "value/value.h"

void prov__loaded_clear(prov__loaded *loaded)
{
    json_decref(loaded->users);
    json_decref(loaded->others);
    json_decref(loaded->first);
    json_decref(loaded->namesakes);
    *loaded = (prov__loaded){0};
}

static const char *text_of(const json_t *library, const char *key)
{
    const char *text = json_string_value(json_object_get(library, key));

    return text ? text : "";
}

static const char *name_of(const json_t *library)
{
    return prov__path_leaf(text_of(library, "path"));
}

/* ---- Asking the loader ---- */

static bool is_users(const char *path)
{
    /* The program itself has no name, and what the kernel maps in has no file. */
    if (!*path || (prov__starts_with(path, "linux-") && !strchr(path, '/')))
        return false;
    if (prov__starts_with(prov__path_leaf(path), "libprov.so"))
        return false;
    return !prov__is_system_library(path) && !prov__is_runtime(path);
}

/* For dl_iterate_phdr(), which stops at the first result that is not 0. */
static int read_counters(struct dl_phdr_info *binary, size_t size, void *context)
{
    prov__loaded *loaded = context;

    (void)size;
    loaded->loads = binary->dlpi_adds;
    loaded->unloads = binary->dlpi_subs;
    return 1;
}

/* The loader's lock is held here, so the digest is left for later, and an address is in its place. */
static int list_library(struct dl_phdr_info *binary, size_t size, void *context)
{
    prov__loaded *loaded = context;
    const char *path = binary->dlpi_name;

    (void)size;
    if (!is_users(path))
        return prov__value_set_bytes(loaded->others, prov__path_leaf(path), json_true());

    json_int_t address = (json_int_t)prov__binary_first_address(binary);
    return prov__value_append(
        loaded->users, json_pack("{so sI}", "path", prov_json_from_bytes(path), "digest", address));
}

static int complete(json_t *library, prov__known_binaries *known, prov__core *core)
{
    uintptr_t address = (uintptr_t)json_integer_value(json_object_get(library, "digest"));
    const char *preloads = getenv("LD_PRELOAD");
    char hex[PROV_HASH_SIZE];

    int rc = prov__binary_digest(hex, known, core, address);
    if (rc == PROV_ENOTFOUND || rc == PROV_EIO)
        return prov__fail(PROV_ENOTFOUND,
                          "the library %s cannot be read, or was replaced while in use",
                          name_of(library));
    if (rc < 0)
        return rc;

    if (preloads && strstr(preloads, name_of(library)) &&
        (rc = prov__value_set(library, "preloaded", json_true())) < 0)
        return rc;
    return prov__value_set(library, "digest", json_string(hex));
}

static int list_libraries(prov__loaded *out, prov__known_binaries *known, prov__core *core)
{
    out->users = json_array();
    out->others = json_object();
    if (!out->users || !out->others)
        return prov__fail_memory();

    int rc = dl_iterate_phdr(list_library, out);
    for (size_t i = 0; i < json_array_size(out->users) && rc == PROV_OK; i++)
        rc = complete(json_array_get(out->users, i), known, core);
    return rc;
}

int prov__loaded_update(prov__loaded *loaded, prov__known_binaries *known, prov__core *core)
{
    prov__loaded now = {0};

    dl_iterate_phdr(read_counters, &now);
    if (loaded->users && now.loads == loaded->loads && now.unloads == loaded->unloads)
        return PROV_OK;

    now.first = json_incref(loaded->first);
    prov__loaded_clear(loaded);
    *loaded = now;

    int rc = list_libraries(loaded, known, core);
    if (rc < 0)
        prov__loaded_clear(loaded);
    else if (!loaded->first)
        loaded->first = json_incref(loaded->others);
    return rc;
}

/* ---- Making a record ---- */

/* The libraries that a later run may have yet to open when it asks for a result. */
static int list_names(prov__strings *out, const prov__loaded *loaded)
{
    const char *name;
    json_t *value;
    int rc;

    for (size_t i = 0; i < json_array_size(loaded->users); i++) {
        const json_t *library = json_array_get(loaded->users, i);
        char *path;

        if ((rc = prov_json_to_bytes(&path, json_object_get(library, "path"))) < 0)
            return rc;
        rc = prov__strings_add(out, prov__path_leaf(path));
        free(path);
        if (rc < 0)
            return rc;
    }
    json_object_foreach (loaded->others, name, value) {
        if (!json_object_get(loaded->first, name) && (rc = prov__strings_add(out, name)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int find_namesakes(prov__loaded *loaded, prov__core *core)
{
    prov__strings names = {0};
    prov__strings folders = {0};
    json_t *namesakes = json_object();
    int rc = namesakes ? list_names(&names, loaded) : prov__fail_memory();

    if (rc == PROV_OK && names.count > 0)
        rc = prov__loader_folders(&folders);
    for (size_t i = 0; i < names.count && rc == PROV_OK; i++) {
        json_t *digests;

        rc = prov__namesakes(&digests, core, &folders, names.items[i]);
        if (rc == PROV_OK)
            rc = prov__value_set_bytes(namesakes, names.items[i], digests);
    }

    if (rc == PROV_OK)
        loaded->namesakes = json_incref(namesakes);
    json_decref(namesakes);
    prov__strings_clear(&folders);
    prov__strings_clear(&names);
    return rc;
}

int prov__loaded_record(json_t *record, prov__loaded *loaded, prov__core *core)
{
    int rc = loaded->namesakes ? PROV_OK : find_namesakes(loaded, core);

    if (rc == PROV_OK && json_array_size(loaded->users) > 0)
        rc = prov__value_set(record, "libraries", json_incref(loaded->users));
    if (rc == PROV_OK && json_object_size(loaded->namesakes) > 0)
        rc = prov__value_set(record, "namesakes", json_incref(loaded->namesakes));
    return rc;
}

/* ---- Comparing with a record ---- */

typedef enum match {
    MATCH_NONE,
    MATCH_NAME, /* there is a library of that name, with other contents */
    MATCH_WHOLE
} match;

/* Where a library lies does not matter, so that a project can be moved or shared. */
static match find_in(const json_t *libraries, const json_t *wanted)
{
    match best = MATCH_NONE;

    for (size_t i = 0; i < json_array_size(libraries); i++) {
        const json_t *library = json_array_get(libraries, i);

        if (strcmp(name_of(library), name_of(wanted)) != 0)
            continue;
        if (strcmp(text_of(library, "digest"), text_of(wanted, "digest")) == 0)
            return MATCH_WHOLE;
        best = MATCH_NAME;
    }
    return best;
}

static int reject_as_changed(prov__verdict *verdict, const json_t *library, int64_t id)
{
    return prov__reject(verdict, PROV__REASON_CHANGED,
                        "since node %" PRId64 ", the library %s changed", id, name_of(library));
}

static int check_was_used(prov__verdict *verdict, const json_t *library, const json_t *recorded,
                          int64_t id)
{
    match found = find_in(recorded, library);

    if (found == MATCH_NAME)
        return reject_as_changed(verdict, library, id);
    if (found == MATCH_NONE)
        return prov__reject(verdict, PROV__REASON_CHANGED,
                            "the library %s is loaded, and node %" PRId64 " has no record of it",
                            name_of(library), id);
    return PROV_OK;
}

static int is_unchanged_on_disk(bool *out, const json_t *library, prov__core *core)
{
    char hex[PROV_HASH_SIZE];
    char *path;
    int rc;

    *out = false;
    if ((rc = prov_json_to_bytes(&path, json_object_get(library, "path"))) < 0)
        return rc == PROV_ENOMEM ? rc : PROV_OK;

    rc = prov__library_file_digest(hex, core, path);
    free(path);
    *out = *hex && strcmp(hex, text_of(library, "digest")) == 0;
    return rc;
}

/* One that is not loaded now may be one that the body loads, so its file is checked. */
static int check_is_at_hand(prov__verdict *verdict, const json_t *library,
                            const prov__loaded *loaded, prov__core *core, int64_t id)
{
    bool is_unchanged;
    int rc;

    if (find_in(loaded->users, library) == MATCH_WHOLE)
        return PROV_OK;
    if (json_object_get(library, "preloaded") || json_object_get(loaded->others, name_of(library)))
        return reject_as_changed(verdict, library, id);

    if ((rc = is_unchanged_on_disk(&is_unchanged, library, core)) < 0)
        return rc;
    return is_unchanged ? PROV_OK : reject_as_changed(verdict, library, id);
}

/* Of two libraries that define a symbol, the earlier one provides it. What the body opens comes
 * last, so the record must begin with those that are loaded now. */
static int check_order(prov__verdict *verdict, const json_t *users, const json_t *recorded,
                       int64_t id)
{
    for (size_t i = 0; i < json_array_size(users) && i < json_array_size(recorded); i++) {
        const json_t *now = json_array_get(users, i);
        const json_t *then = json_array_get(recorded, i);

        if (strcmp(text_of(now, "digest"), text_of(then, "digest")) != 0)
            return prov__reject(verdict, PROV__REASON_CHANGED,
                                "since node %" PRId64 ", the order of the libraries changed: "
                                "%s is loaded in the place of %s",
                                id, name_of(now), name_of(then));
    }
    return PROV_OK;
}

static size_t count_named(const json_t *libraries, const char *name)
{
    size_t count = 0;

    for (size_t i = 0; i < json_array_size(libraries); i++)
        if (strcmp(name_of(json_array_get(libraries, i)), name) == 0)
            count++;
    return count;
}

/* Libraries in different folders can have one name, and all of them must be loaded. */
static bool is_loaded(const prov__loaded *loaded, const json_t *recorded, const char *name)
{
    size_t count = count_named(recorded, name);

    if (count == 0)
        return json_object_get(loaded->others, name) != NULL;
    return count_named(loaded->users, name) >= count;
}

/* The body may open a library by its name alone, and the search must then end as it did. */
static int check_namesakes(prov__verdict *verdict, const prov__loaded *loaded, prov__core *core,
                           const json_t *record, int64_t id)
{
    prov__strings folders = {0};
    const char *name;
    json_t *then;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(record, "namesakes"), name, then) {
        json_t *now = NULL;

        if (is_loaded(loaded, json_object_get(record, "libraries"), name))
            continue;
        if (folders.count == 0)
            rc = prov__loader_folders(&folders);
        if (rc == PROV_OK)
            rc = prov__namesakes(&now, core, &folders, name);
        if (rc == PROV_OK && !json_equal(now, then))
            rc = prov__reject(verdict, PROV__REASON_CHANGED,
                              "since node %" PRId64 ", the search path for libraries has come to "
                              "hold another %s",
                              id, name);
        json_decref(now);
        if (rc < 0 || verdict->reason)
            break;
    }
    prov__strings_clear(&folders);
    return rc;
}

int prov__loaded_check(prov__verdict *verdict, const prov__loaded *loaded, prov__core *core,
                       const json_t *record, const char *hashed, int64_t id)
{
    const json_t *recorded = json_object_get(record, "libraries");
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(loaded->users) && !verdict->reason; i++) {
        const json_t *library = json_array_get(loaded->users, i);

        if (strcmp(text_of(library, "digest"), hashed) != 0)
            rc = check_was_used(verdict, library, recorded, id);
    }
    for (size_t i = 0; i < json_array_size(recorded) && rc == PROV_OK && !verdict->reason; i++)
        rc = check_is_at_hand(verdict, json_array_get(recorded, i), loaded, core, id);
    if (rc == PROV_OK && !verdict->reason)
        rc = check_order(verdict, loaded->users, recorded, id);
    if (rc == PROV_OK && !verdict->reason)
        rc = check_namesakes(verdict, loaded, core, record, id);
    return rc;
}
