#include "trace/footprint.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "file/path.h"
#include "identity/known.h"
#include "trace/record.h"
#include "trace/state.h"

/* ---- Reading a record ---- */

static int add_path(prov__strings *list, const char *project, const char *key)
{
    char *path;
    int rc;

    if ((rc = prov__record_locate(&path, project, key)) < 0)
        return rc;
    return prov__strings_adopt(list, path);
}

/* NULL for a path whose old state the run only replaced. */
static prov__strings *list_for(prov__footprint *footprint, const json_t *state, bool is_written)
{
    const char *text = json_string_value(state);
    prov__digest digest;

    if (!text || (is_written && !prov__state_digest(&digest, text)))
        return NULL;
    if (strcmp(text, "absent") == 0)
        return &footprint->missing;
    return strcmp(text, "folder") == 0 ? &footprint->folders : &footprint->found;
}

static int add_paths(prov__footprint *out, json_t *paths, json_t *written, const char *project,
                     bool with_outside)
{
    const char *key;
    json_t *value;
    int rc;

    json_object_foreach (written, key, value)
        if ((rc = add_path(json_is_false(value) ? &out->appended : &out->written, project, key)) <
            0)
            return rc;

    json_object_foreach (paths, key, value) {
        if (*key == '/' && !with_outside)
            continue;

        prov__strings *list = list_for(out, value, json_object_get(written, key) != NULL);
        if (list && (rc = add_path(list, project, key)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_list(prov__strings *out, const json_t *keys, const char *project)
{
    for (size_t i = 0; i < json_array_size(keys); i++) {
        const char *key = json_string_value(json_array_get(keys, i));
        int rc;

        if (key && (rc = add_path(out, project, key)) < 0)
            return rc;
    }
    prov__strings_sort(out);
    return PROV_OK;
}

/* Copies the entries of an object whose keys are PATHs. */
static int add_entries(json_t **out, json_t *entries, const char *project, bool with_outside)
{
    const char *key;
    json_t *entry;

    json_object_foreach (entries, key, entry) {
        char *path;
        int rc;

        if (*key == '/' && !with_outside)
            continue;
        if (!*out)
            *out = json_object();

        rc = prov__record_locate(&path, project, key);
        if (rc == PROV_OK && json_object_set_nocheck(*out, path, entry) < 0)
            rc = prov__fail_memory();
        free(path);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__footprint_add(prov__footprint *out, const json_t *record, const char *project,
                        bool with_outside)
{
    json_t *written;
    int rc = prov__record_changed_paths(&written, record);

    if (rc == PROV_OK)
        rc = add_paths(out, json_object_get(record, "paths"), written, project, with_outside);
    json_decref(written);
    if (rc < 0)
        return rc;

    prov__strings_sort(&out->written);
    prov__strings_sort(&out->appended);
    prov__strings_sort(&out->found);
    prov__strings_sort(&out->folders);
    prov__strings_sort(&out->missing);

    if ((rc = add_list(&out->removed, json_object_get(record, "removed"), project)) < 0)
        return rc;
    if ((rc = add_list(&out->scratch, json_object_get(record, "scratch"), project)) < 0)
        return rc;
    rc = add_entries(&out->log_sizes, json_object_get(record, "log_sizes"), project, false);
    if (rc < 0)
        return rc;
    return add_entries(&out->listings, json_object_get(record, "listings"), project, with_outside);
}

void prov__footprint_clear(prov__footprint *footprint)
{
    prov__strings_clear(&footprint->written);
    prov__strings_clear(&footprint->appended);
    prov__strings_clear(&footprint->removed);
    prov__strings_clear(&footprint->scratch);
    prov__strings_clear(&footprint->found);
    prov__strings_clear(&footprint->folders);
    prov__strings_clear(&footprint->missing);
    json_decref(footprint->listings);
    footprint->listings = NULL;
    json_decref(footprint->log_sizes);
    footprint->log_sizes = NULL;
}

/* ---- Questions ---- */

static int compare_with_item(const void *path, const void *item)
{
    return strcmp(path, *(char *const *)item);
}

bool prov__footprint_has(const prov__strings *list, const char *path)
{
    return list->count > 0 && bsearch(path, (const void *)list->items, list->count,
                                      sizeof *list->items, compare_with_item);
}

/* The items are sorted, and each is a name, a slash and a letter. */
bool prov__listing_showed(const json_t *listing, const char *name, size_t length)
{
    const json_t *items = json_object_get(listing, "names");
    size_t low = 0;
    size_t high = json_array_size(items);

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const char *item = json_string_value(json_array_get(items, middle));
        int order = item ? strncmp(item, name, length) : -1;

        if (order == 0)
            order = (unsigned char)item[length] - '/';
        if (order == 0)
            return true;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return false;
}

bool prov__listing_heeds(const json_t *listing, const char *rest)
{
    if (json_object_getn(json_object_get(listing, "except"), rest, strcspn(rest, "/")))
        return false;
    if (!json_is_true(json_object_get(listing, "modules")))
        return true;
    return prov__known_of_subject(PROV__FACT_MODULE_FILE, prov__path_leaf(rest));
}

bool prov__footprint_uses(const prov__footprint *footprint, const char *path)
{
    /* The path may be a folder, which then stands for all that it holds. */
    for (size_t i = 0; i < footprint->found.count; i++)
        if (prov__path_within(footprint->found.items[i], path))
            return true;
    for (size_t i = 0; i < footprint->missing.count; i++)
        if (prov__path_within(path, footprint->missing.items[i]))
            return true;
    return false;
}

bool prov__footprint_lists(const prov__footprint *footprint, const char *path)
{
    const char *folder;
    json_t *listing;

    json_object_foreach (footprint->listings, folder, listing) {
        const char *rest = prov__path_within(path, folder);

        if (!rest || !*rest || !prov__listing_heeds(listing, rest))
            continue;

        size_t length = strcspn(rest, "/");
        if (!rest[length] || !prov__listing_showed(listing, rest, length))
            return true;
    }
    return false;
}
