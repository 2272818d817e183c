#include "identity/loaded.h"

#include <inttypes.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "cache/verdict.h"
#include "digest/digest.h"
#include "file/path.h"
#include "identity/binary.h"
#include "identity/known.h"
#include "store/reading.h"
#include "value/json_bytes.h"
#include "value/value.h"

void prov__loaded_clear(prov__loaded *loaded)
{
    json_decref(loaded->users);
    json_decref(loaded->others);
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
    static const char *const system_folders[] = {"/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/"};
    const char *name = prov__path_leaf(path);

    /* The program itself has no name, and what the kernel maps in has no file. */
    if (!*path || prov__starts_with(path, "linux-"))
        return false;
    for (size_t i = 0; i < PROV__COUNT(system_folders); i++)
        if (prov__starts_with(path, system_folders[i]))
            return false;
    return !prov__starts_with(name, "libprov.so") &&
           !prov__known_of_subject(PROV__FACT_RUNTIME_LIBRARY, name);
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

    prov__loaded_clear(loaded);
    *loaded = now;

    int rc = list_libraries(loaded, known, core);
    if (rc < 0)
        prov__loaded_clear(loaded);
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
    prov__reading reading;
    char hex[PROV_HASH_SIZE];
    char *path;
    int rc;

    *out = false;
    if ((rc = prov_json_to_bytes(&path, json_object_get(library, "path"))) < 0)
        return rc == PROV_ENOMEM ? rc : PROV_OK;

    rc = prov__file_identify(&reading, core, path);
    free(path);
    if (rc < 0)
        return rc == PROV_ENOMEM ? rc : PROV_OK;

    prov__digest_format(hex, &reading.digest);
    *out = !reading.changed && strcmp(hex, text_of(library, "digest")) == 0;
    return PROV_OK;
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

int prov__loaded_check(prov__verdict *verdict, const prov__loaded *loaded, prov__core *core,
                       const json_t *recorded, const char *hashed, int64_t id)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(loaded->users) && !verdict->reason; i++) {
        const json_t *library = json_array_get(loaded->users, i);

        if (strcmp(text_of(library, "digest"), hashed) != 0)
            rc = check_was_used(verdict, library, recorded, id);
    }
    for (size_t i = 0; i < json_array_size(recorded) && rc == PROV_OK && !verdict->reason; i++)
        rc = check_is_at_hand(verdict, json_array_get(recorded, i), loaded, core, id);
    return rc;
}
