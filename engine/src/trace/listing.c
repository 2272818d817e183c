#include "trace/listing.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "file/path.h"
#include "file/scratch.h"
#include "identity/known.h"
#include "trace/uncounted.h"
#include "value/value.h"

/* How deep in a folder a module may lie for the folder to count as a package. */
#define PACKAGE_DEPTH_MAX 2

static char kind_letter(uint32_t mode)
{
    if (S_ISDIR(mode))
        return 'd';
    return S_ISLNK(mode) ? 'l' : 'f';
}

static bool never_counts(const char *path, const char *name)
{
    if (!prov__path_is_plain(name) || prov__is_scratch_name(name) || prov__is_in_a_store(path))
        return true;
    return prov__compiled_folder_in(path) || prov__known_of_subject(PROV__FACT_RUN_TIME_PATH, path);
}

int prov__listing_add(prov__strings *items, const char *folder, const char *name, uint32_t mode)
{
    char path[PATH_MAX + NAME_MAX + 1];
    struct stat info;

    snprintf(path, sizeof path, "%s/%s", folder, name);
    if (never_counts(path, name))
        return PROV_OK;

    /* Some file systems give no kinds in a listing. */
    if (!mode && lstat(path, &info) == 0)
        mode = info.st_mode;

    char item[NAME_MAX + PROV__LISTING_KIND_BYTES + 1];
    snprintf(item, sizeof item, "%s/%c", name, kind_letter(mode));
    return prov__strings_add(items, item);
}

int prov__listing_read(prov__strings *items, const char *folder)
{
    DIR *stream = opendir(folder);
    int rc = PROV_OK;

    if (!stream)
        return PROV_OK;
    for (struct dirent *entry = readdir(stream); entry && rc == PROV_OK; entry = readdir(stream))
        rc = prov__listing_add(items, folder, entry->d_name, (uint32_t)DTTOIF(entry->d_type));
    closedir(stream);
    return rc;
}

/* ---- Modules ---- */

static bool is_module_file(const char *name)
{
    return *name != '.' && prov__known_of_subject(PROV__FACT_MODULE_FILE, name);
}

bool prov__is_package(const char *folder)
{
    const prov__known_fact *package_file = prov__known_first(PROV__FACT_PACKAGE_FILE);
    char path[PATH_MAX];
    struct stat info;

    if (!package_file)
        return false;
    snprintf(path, sizeof path, "%s/%s", folder, package_file->text);
    return lstat(path, &info) == 0;
}

static int holds_modules(bool *out, const char *folder, const char *name, int depth)
{
    char *path;
    int rc;

    *out = false;
    if (strchr(name, '.'))
        return PROV_OK; /* no import can name it */
    if ((rc = prov__path_join(&path, folder, name)) < 0)
        return rc;

    /* Most folders beside modules are packages, and need not be listed. */
    *out = prov__is_package(path);

    DIR *stream = *out ? NULL : opendir(path);
    while (stream && !*out && rc == PROV_OK) {
        const struct dirent *entry = readdir(stream);

        if (!entry)
            break;
        *out = is_module_file(entry->d_name);
        if (!*out && depth > 1 && entry->d_type != DT_REG && entry->d_name[0] != '_')
            rc = holds_modules(out, path, entry->d_name, depth - 1);
    }
    if (stream)
        closedir(stream);
    free(path);
    return rc;
}

static int matters_to_imports(bool *out, const char *folder, const char *item)
{
    size_t length = strlen(item) - PROV__LISTING_KIND_BYTES;
    char name[NAME_MAX + 1];

    snprintf(name, sizeof name, "%.*s", (int)length, item);
    *out = is_module_file(name) || prov__known_of_subject(PROV__FACT_MODULE_METADATA, name);
    if (*out || item[length + 1] == 'f')
        return PROV_OK;
    return holds_modules(out, folder, name, PACKAGE_DEPTH_MAX);
}

int prov__listing_keep_modules(prov__strings *items, const char *folder)
{
    prov__strings kept = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < items->count && rc == PROV_OK; i++) {
        bool matters;

        rc = matters_to_imports(&matters, folder, items->items[i]);
        if (rc == PROV_OK && matters)
            rc = prov__strings_add(&kept, items->items[i]);
    }
    prov__strings_clear(items);
    *items = kept;
    return rc;
}

/* ---- As JSON ---- */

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
