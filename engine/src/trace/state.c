#include "trace/state.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "file/scratch.h"
#include "identity/known.h"
#include "store/reading.h"
#include "tree/tree.h"
#include "tree/tree_value.h"
#include "value/value.h"

/* ---- Paths ---- */

json_t *prov__state_value(uint32_t mode, const prov__digest *digest, const char *target)
{
    if (!mode)
        return json_string("absent");
    if (S_ISDIR(mode))
        return json_string("folder");
    if (S_ISLNK(mode))
        return prov__entry_value(&(prov__entry){.kind = PROV__LINK, .target = (char *)target});
    if (!S_ISREG(mode))
        return json_string("other");

    bool executable = mode & S_IXUSR;
    if (!digest)
        return json_string(executable ? "executable" : "file");

    prov__entry file = {.kind = executable ? PROV__EXECUTABLE : PROV__FILE, .digest = *digest};
    return prov__entry_value(&file);
}

prov__stamp prov__stamp_now(const char *path)
{
    struct stat info;

    if (lstat(path, &info) < 0)
        return (prov__stamp){0};
    return prov__stamp_of(&info);
}

/* If the file has to be read, *stamp becomes the stamp of what was read. */
static int find_digest(prov__digest *out, prov__stamp *stamp, prov__core *core, const char *path)
{
    bool recalled;
    int rc = prov__stamp_recall(&recalled, out, core, stamp);
    if (rc < 0 || recalled)
        return rc;

    prov__reading reading;
    if ((rc = prov__file_read(&reading, core, path, false)) < 0)
        return rc;
    *out = reading.digest;
    *stamp = reading.changed ? (prov__stamp){.mode = stamp->mode} : reading.stamp;
    return PROV_OK;
}

int prov__state_now(json_t **out, prov__stamp *stamp, prov__core *core, const char *path,
                    prov__state_detail detail)
{
    bool with_digest = detail == PROV__WITH_DIGEST;
    prov__digest digest = {0};
    char *target = NULL;
    int rc = PROV_OK;

    *out = NULL;
    *stamp = prov__stamp_now(path);
    if (S_ISLNK(stamp->mode))
        rc = prov__read_link(&target, path);
    else if (S_ISREG(stamp->mode) && with_digest)
        rc = find_digest(&digest, stamp, core, path);

    if (rc == PROV_EIO || rc == PROV_ENOTFOUND || rc == PROV_ETYPE) {
        *out = json_string("unreadable");
        rc = PROV_OK;
    } else if (rc == PROV_OK) {
        *out = prov__state_value(stamp->mode, with_digest ? &digest : NULL, target);
    }
    free(target);

    if (rc < 0)
        return rc;
    return *out ? PROV_OK : prov__fail_memory();
}

/* ---- Listings ---- */

static bool is_cache_folder(const char *name)
{
    const prov__known_fact *cache = prov__known_first(PROV__FACT_CACHE_FOLDER);

    while (cache && strcmp(name, cache->text) != 0)
        cache = prov__known_next(cache);
    return cache != NULL;
}

static bool never_counts(const char *name)
{
    bool is_dots = !prov__path_is_plain(name);
    bool is_ours = prov__is_scratch_name(name) || strcmp(name, PROV__STORE_NAME) == 0;

    return is_dots || is_ours || is_cache_folder(name);
}

static char kind_letter(uint32_t mode)
{
    if (S_ISDIR(mode))
        return 'd';
    return S_ISLNK(mode) ? 'l' : 'f';
}

int prov__listing_add(prov__strings *items, const char *name, uint32_t mode)
{
    char *item;
    int rc;

    if (never_counts(name))
        return PROV_OK;
    if ((rc = prov__string_printf(&item, "%s/%c", name, kind_letter(mode))) < 0)
        return rc;
    return prov__strings_adopt(items, item);
}

static int append_unless_excepted(json_t *list, const char *item, const json_t *except)
{
    /* The keys of `except` are JSON text, so the name is looked up in that form. */
    json_t *text = prov_json_from_bytes(item);
    if (!text)
        return prov__fail_memory();

    size_t name_length = json_string_length(text) - PROV__LISTING_KIND_BYTES;
    if (json_object_getn(except, json_string_value(text), name_length)) {
        json_decref(text);
        return PROV_OK;
    }
    return prov__value_append(list, text);
}

int prov__listing_value(json_t **out, prov__strings *items, const json_t *except)
{
    json_t *list = json_array();

    *out = NULL;
    if (!list)
        return prov__fail_memory();

    prov__strings_sort(items);
    for (size_t i = 0; i < items->count; i++) {
        int rc;

        if ((rc = append_unless_excepted(list, items->items[i], except)) < 0) {
            json_decref(list);
            return rc;
        }
    }
    *out = list;
    return PROV_OK;
}
