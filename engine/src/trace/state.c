/* The state of a path or a listing, and whether a trace still describes the files. */
#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "file/files.h"
#include "file/path.h"
#include "store/reading.h"
#include "trace/trace.h"
#include "value/value.h"

json_t *prov__state_value(uint32_t mode, const prov__digest *digest, const char *target)
{
    prov__entry entry = {.kind = mode & S_IXUSR ? PROV__EXECUTABLE : PROV__FILE,
                         .target = (char *)target};

    if (S_ISLNK(mode))
        entry.kind = PROV__LINK;
    else if (!S_ISREG(mode))
        return json_string(!mode ? "absent" : S_ISDIR(mode) ? "folder" : "other");
    else if (!digest)
        return json_string(entry.kind == PROV__FILE ? "file" : "executable");
    else
        entry.digest = *digest;
    return prov__entry_value(&entry);
}

int prov__state_now(json_t **out, prov__stamp *stamp, prov__core *core, const char *path,
                    bool digest)
{
    prov__reading reading = {0};
    char *target = NULL;
    struct stat info;
    int rc = PROV_OK;

    *stamp = lstat(path, &info) == 0 ? prov__stamp_of(&info) : (prov__stamp){0};
    if (S_ISLNK(stamp->mode))
        rc = prov__read_link(&target, path);
    else if (S_ISREG(stamp->mode) && digest &&
             (rc = prov__stamp_recall(&reading.digest, core, stamp)) == 0 &&
             (rc = prov__file_read(&reading, core, path, false)) == PROV_OK)
        *stamp = reading.changed ? (prov__stamp){.mode = stamp->mode} : reading.stamp;
    *out = rc >= 0 ? prov__state_value(stamp->mode, digest ? &reading.digest : NULL, target)
           : rc == PROV_EIO || rc == PROV_ENOTFOUND || rc == PROV_ETYPE ? json_string("unreadable")
                                                                        : NULL;
    free(target);
    return *out ? PROV_OK : rc < 0 ? rc : prov__fail_memory();
}

/* Each item is the name, a slash, and a letter for what it is. */
int prov__listing_add(prov__strings *names, const char *name, uint32_t mode)
{
    char *item;

    if (!prov__path_is_plain(name) || prov__is_scratch_name(name) ||
        strcmp(name, PROV__STORE_NAME) == 0 || strcmp(name, "__pycache__") == 0)
        return PROV_OK;
    return prov__string_printf(&item, "%s/%c", name,
                               S_ISDIR(mode)   ? 'd'
                               : S_ISLNK(mode) ? 'l'
                                               : 'f') < 0
               ? PROV_ENOMEM
               : prov__strings_adopt(names, item);
}

json_t *prov__listing_value(prov__strings *names, const json_t *except)
{
    json_t *list = json_array();

    prov__strings_sort(names);
    for (size_t i = 0; i < names->count && list; i++) {
        json_t *item = prov_json_from_bytes(names->items[i]);

        if (item &&
            json_object_getn(except, json_string_value(item), json_string_length(item) - 2)) {
            json_decref(item);
        } else if (prov__value_append(list, item) < 0) {
            json_decref(list);
            list = NULL;
        }
    }
    return list;
}

/* ---- Checking a trace ---- */

/* A state without a digest stands for any file of that kind. */
static bool allows(const json_t *allowed, const char *state)
{
    const char *text = json_string_value(allowed);

    for (size_t i = 0; i < json_array_size(allowed); i++)
        if (allows(json_array_get(allowed, i), state))
            return true;
    return text &&
           (strcmp(text, state) == 0 ||
            (!strchr(text, ' ') && prov__starts_with(state, text) && state[strlen(text)] == ' '));
}

static int path_change(char **change, prov__core *core, const char *path, const char *shown,
                       const json_t *allowed)
{
    bool was_absent = json_is_string(allowed) && allows(allowed, "absent");
    prov__stamp stamp;
    json_t *now;
    int rc = prov__state_now(&now, &stamp, core, path, false);

    if (rc == PROV_OK && S_ISREG(stamp.mode) && !allows(allowed, json_string_value(now)) &&
        !was_absent) {
        json_decref(now);
        rc = prov__state_now(&now, &stamp, core, path, true);
    }
    if (rc == PROV_OK && !allows(allowed, json_string_value(now)))
        rc = prov__string_printf(change, "'%s' %s", shown,
                                 !stamp.mode  ? "is gone"
                                 : was_absent ? "appeared"
                                              : "changed");
    json_decref(now);
    return rc;
}

/* Names the first entry that one sorted list has and the other lacks. */
static int name_difference(char **change, const char *path, const json_t *before, const json_t *now)
{
    for (size_t i = 0;; i++) {
        const char *old = json_string_value(json_array_get(before, i));
        const char *new = json_string_value(json_array_get(now, i));
        bool gained = !old || (new && !prov__value_lists(before, new));

        if (!old && !new)
            return PROV_OK;
        if (!old || !new || strcmp(old, new) != 0)
            return prov__string_printf(change, "'%s%s%.*s' %s", path, *path ? "/" : "",
                                       (int)strlen(gained ? new : old) - 2, gained ? new : old,
                                       gained ? "appeared" : "is gone");
    }
}

static int listing_change(char **change, prov__core *core, const char *path, const char *shown,
                          const json_t *listing)
{
    DIR *folder = opendir(path);
    prov__strings names = {0};
    struct dirent *item;
    json_t *now = NULL;
    int rc = PROV_OK;

    (void)core;
    while (folder && rc == PROV_OK && (item = readdir(folder)))
        rc = prov__listing_add(&names, item->d_name, (uint32_t)DTTOIF(item->d_type));
    if (folder)
        closedir(folder);
    if (rc == PROV_OK)
        rc = (now = prov__listing_value(&names, json_object_get(listing, "except")))
                 ? name_difference(change, shown, json_object_get(listing, "names"), now)
                 : prov__fail_memory();
    json_decref(now);
    prov__strings_clear(&names);
    return rc;
}

typedef int check_fn(char **change, prov__core *core, const char *path, const char *shown,
                     const json_t *recorded);

static int check_all(char **out, const json_t *recorded, check_fn *check, prov__core *core,
                     const char *project, bool inside_only)
{
    const char *key;
    json_t *value;
    int rc = PROV_OK;

    json_object_foreach ((json_t *)recorded, key, value) {

        char *name = NULL, *path = NULL;

        if (!(inside_only && *key == '/') && (rc = prov__key_to_bytes(&name, key)) == PROV_OK &&
            (rc = prov__path_join(&path, project, name)) == PROV_OK)
            rc = check(out, core, path, inside_only ? path : name, value);

        free(name);
        free(path);
        if (rc < 0 || *out)
            break;
    }
    return rc;
}

int prov__trace_find_change(char **out, const json_t *trace, prov__core *core, const char *project)
{
    const json_t *paths = json_object_get(trace, "paths"),
                 *origin = json_object_get(trace, "project");
    char *elsewhere = NULL;
    int rc;

    *out = NULL;
    if ((rc = check_all(out, paths, path_change, core, project, false)) < 0 || *out ||
        (rc = check_all(out, json_object_get(trace, "listings"), listing_change, core, project,
                        false)) < 0 ||
        *out || !origin)
        return rc;
    /* A copy of the project may still name the original's files. */
    if ((rc = prov_json_to_bytes(&elsewhere, origin)) == PROV_OK &&
        strcmp(elsewhere, project) != 0 && access(elsewhere, F_OK) == 0)
        rc = check_all(out, paths, path_change, core, elsewhere, true);
    free(elsewhere);
    return rc;
}
