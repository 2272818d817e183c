#include "trace/analysis/imports.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "file/path.h"
#include "identity/known.h"
#include "trace/tracer/imports.h"
#include "trace/tracer/seen.h"
#include "trace/uncounted.h"

#define LOOKS_OF_A_NEW_IMPORTER 2

static int task_key(char **out, pid_t task, const char *folder, size_t length)
{
    return prov__string_printf(out, "%ld %.*s", (long)task, (int)length, folder);
}

static int add_key(json_t **set, pid_t task, const char *path, size_t length)
{
    char *key;
    int rc = task_key(&key, task, path, length);

    if (!*set)
        *set = json_object();
    if (rc == PROV_OK && json_object_set_new_nocheck(*set, key, json_true()) < 0)
        rc = prov__fail_memory();
    free(key);
    return rc;
}

/* The length of the folder that a module was found in: for a package, that is the one above. */
static size_t finding_folder_length(const char *compiled_path)
{
    size_t length = (size_t)(prov__compiled_folder_in(compiled_path) - compiled_path);

    if (!prov__known_of_subject(PROV__FACT_PACKAGE_FILE, prov__path_leaf(compiled_path)))
        return length;
    while (length > 0 && compiled_path[length - 1] != '/')
        length--;
    return length > 0 ? length - 1 : 0;
}

static int add_next_path(prov__import_steps *steps, pid_t task, const char *path)
{
    for (size_t i = steps->count; i > 0; i--)
        if (steps->items[i - 1].task == task)
            return prov__string_set(&steps->items[i - 1].next_path, path);
    return PROV_OK;
}

int prov__import_steps_add(prov__import_steps *steps, const prov__event *event, const char *path)
{
    int rc;

    if (event->kind == PROV__EVENT_IMPORTER_LOADED)
        return add_key(&steps->loads, event->task, path, finding_folder_length(path));
    if (event->kind == PROV__EVENT_IMPORTER_PASSED)
        return add_key(&steps->pairs, event->task, path, strlen(path));
    if (event->kind == PROV__EVENT_IMPORTER_WENT_ON)
        return add_next_path(steps, event->task, path);

    if ((rc = PROV__RESERVE(steps)) < 0)
        return rc;
    prov__import_listing *listing = &steps->items[steps->count++];
    *listing = (prov__import_listing){.task = event->task, .looks = event->looks};
    return prov__string_set(&listing->folder, path);
}

/* Cases 1 and 2. */
static bool search_went_on(const prov__import_listing *listing, const prov__strings *module_path)
{
    const char *next = listing->next_path;

    if (!next || strcmp(next, listing->folder) == 0)
        return false;
    if (prov__compiled_folder_in(next)) {
        size_t length = finding_folder_length(next);

        return length == strlen(listing->folder) && strncmp(next, listing->folder, length) == 0;
    }
    return prov__known_of_subject(PROV__FACT_STANDARD_MODULES, prov__path_leaf(next)) ||
           prov__strings_contain(module_path, next);
}

/* Case 3. */
static int is_importers_first(bool *out, const prov__import_steps *steps, size_t number)
{
    const prov__import_listing *listing = &steps->items[number];
    char *key;

    *out = false;
    if (listing->looks < LOOKS_OF_A_NEW_IMPORTER)
        return PROV_OK;
    for (size_t i = 0; i < steps->count; i++) {
        const prov__import_listing *other = &steps->items[i];

        if (i == number || other->task != listing->task ||
            strcmp(other->folder, listing->folder) != 0)
            continue;
        if (i < number || other->looks >= LOOKS_OF_A_NEW_IMPORTER)
            return PROV_OK;
    }

    int rc = task_key(&key, listing->task, listing->folder, strlen(listing->folder));
    *out = rc == PROV_OK && json_object_get(steps->loads, key);
    free(key);
    return rc;
}

/* Case 4. */
static int went_on_along_path(bool *out, const prov__import_steps *steps,
                              const prov__import_listing *listing)
{
    char pair[PROV__FOLDER_PAIR_SIZE];
    char *key;

    *out = false;
    if (!listing->next_path || strcmp(listing->next_path, listing->folder) == 0)
        return PROV_OK;

    prov__folder_pair_name(pair, prov__seen_key(listing->folder, 0),
                           prov__seen_key(listing->next_path, 0));
    int rc = task_key(&key, listing->task, pair, strlen(pair));
    *out = rc == PROV_OK && json_object_get(steps->pairs, key);
    free(key);
    return rc;
}

static bool began_as_an_importer_would(const prov__import_steps *steps,
                                       const prov__import_listing *listing)
{
    const prov__import_listing *first = steps->items;

    /* Of any task, since a child or a thread carries on with its parent's importer. */
    while (strcmp(first->folder, listing->folder) != 0)
        first++;
    return listing->looks > 0 && first->looks >= LOOKS_OF_A_NEW_IMPORTER;
}

static int was_search(bool *out, const prov__import_steps *steps, size_t number,
                      const prov__strings *module_path)
{
    int rc;

    *out = false;
    if (!began_as_an_importer_would(steps, &steps->items[number]))
        return PROV_OK;

    *out = search_went_on(&steps->items[number], module_path);
    if (*out)
        return PROV_OK;
    if ((rc = is_importers_first(out, steps, number)) < 0 || *out)
        return rc;
    return went_on_along_path(out, steps, &steps->items[number]);
}

int prov__folder_was_only_searched(bool *out, const prov__import_steps *steps, const char *folder,
                                   const prov__strings *module_path)
{
    int rc = PROV_OK;

    *out = true;
    for (size_t i = 0; i < steps->count && rc == PROV_OK && *out; i++)
        if (strcmp(steps->items[i].folder, folder) == 0)
            rc = was_search(out, steps, i, module_path);
    return rc;
}

void prov__import_steps_clear(prov__import_steps *steps)
{
    for (size_t i = 0; i < steps->count; i++) {
        free(steps->items[i].folder);
        free(steps->items[i].next_path);
    }
    free(steps->items);
    json_decref(steps->loads);
    json_decref(steps->pairs);
    *steps = (prov__import_steps){0};
}
