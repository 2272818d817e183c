#include "trace/state.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/error.h"
#include "base/strings.h"
#include "digest/digest.h"
#include "file/files.h"
#include "store/reading.h"
#include "tree/tree_value.h"

#define LOG_END_SIZE 4096

#define LARGE_STATE_SIZE 64
#define ATTRIBUTE_BYTES  65536 /* the kernel's limit for a value, and for the list of names */
#define USER_ATTRIBUTES  "user."

/* ---- Writing states ---- */

static const char *kind_of_file(uint32_t mode)
{
    return mode & S_IXUSR ? "executable" : "file";
}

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
    if (!digest)
        return json_string(kind_of_file(mode));

    prov__entry file = {.kind = mode & S_IXUSR ? PROV__EXECUTABLE : PROV__FILE, .digest = *digest};
    return prov__entry_value(&file);
}

json_t *prov__state_of_emptiness(const prov__stamp *stamp)
{
    if (stamp->size > 0)
        return json_sprintf("nonempty %s", kind_of_file(stamp->mode));

    prov__digest nothing = prov__digest_of("", 0);
    return prov__state_value(stamp->mode, &nothing, NULL);
}

static const char *format_large(char out[LARGE_STATE_SIZE], const prov__stamp *stamp)
{
    snprintf(out, LARGE_STATE_SIZE, "large %" PRId64 " %" PRId64, stamp->size, stamp->modified);
    return out;
}

json_t *prov__state_of_large_file(const prov__stamp *stamp)
{
    char text[LARGE_STATE_SIZE];

    return json_string(format_large(text, stamp));
}

bool prov__state_digest(prov__digest *out, const char *state)
{
    if (!state || !(prov__starts_with(state, "file ") || prov__starts_with(state, "executable ")))
        return false;
    return prov__digest_parse(out, strchr(state, ' ') + 1);
}

/* ---- Finding the present state ---- */

prov__stamp prov__stamp_now(const char *path)
{
    struct stat info;

    if (lstat(path, &info) < 0)
        return (prov__stamp){0};
    return prov__stamp_of(&info);
}

int prov__state_reader_resume(prov__state_reader *reader)
{
    int rc = reader->in_snapshot ? PROV_OK : prov__db_begin(&reader->core->db, PROV__READ);

    reader->in_snapshot = rc == PROV_OK;
    return rc;
}

int prov__state_reader_pause(prov__state_reader *reader, int rc)
{
    if (!reader->in_snapshot)
        return rc;
    reader->in_snapshot = false;
    return prov__db_end(&reader->core->db, rc);
}

static int recall_digest(bool *found, prov__digest *out, prov__state_reader *reader,
                         const prov__stamp *stamp)
{
    int rc = prov__state_reader_resume(reader);

    if (rc < 0)
        return rc;
    return prov__stamp_recall(found, out, reader->core, stamp);
}

/* If the file has to be read, *stamp becomes the stamp of what was read. */
static int find_digest(bool *readable, prov__digest *out, prov__stamp *stamp,
                       prov__state_reader *reader, const char *path)
{
    prov__reading reading;
    int rc = recall_digest(readable, out, reader, stamp);

    if (rc < 0 || *readable)
        return rc;
    if ((rc = prov__state_reader_pause(reader, PROV_OK)) < 0)
        return rc;

    rc = prov__file_read(&reading, reader->core, path, false);
    if (rc == PROV_EIO || rc == PROV_ENOTFOUND || rc == PROV_ETYPE)
        return PROV_OK;
    if (rc < 0)
        return rc;
    *readable = true;
    *out = reading.digest;
    *stamp = reading.changed ? (prov__stamp){.mode = stamp->mode} : reading.stamp;
    return PROV_OK;
}

static int state_of(json_t **out, prov__stamp *stamp, prov__state_reader *reader, const char *path)
{
    prov__digest digest = {0};
    bool readable = true;
    char *target = NULL;
    int rc = PROV_OK;

    *out = NULL;
    if (S_ISLNK(stamp->mode)) {
        rc = prov__read_link(&target, path);
        readable = rc == PROV_OK;
        if (rc != PROV_ENOMEM)
            rc = PROV_OK;
    } else if (S_ISREG(stamp->mode)) {
        rc = find_digest(&readable, &digest, stamp, reader, path);
    }
    if (rc < 0)
        return rc;

    *out = readable ? prov__state_value(stamp->mode, &digest, target) : json_string("unreadable");
    free(target);
    return *out ? PROV_OK : prov__fail_memory();
}

int prov__state_now(json_t **out, prov__stamp *stamp, prov__state_reader *reader, const char *path)
{
    *stamp = prov__stamp_now(path);
    return state_of(out, stamp, reader, path);
}

/* ---- Comparing ---- */

/* `allowed` is a state, or a list of them. NULL past the last. */
static const char *allowed_state(const json_t *allowed, size_t index)
{
    if (json_is_array(allowed))
        return json_string_value(json_array_get(allowed, index));
    return index == 0 ? json_string_value(allowed) : NULL;
}

static bool lists(const json_t *allowed, const char *state)
{
    for (size_t i = 0; allowed_state(allowed, i); i++)
        if (strcmp(allowed_state(allowed, i), state) == 0)
            return true;
    return false;
}

/* The states that can be told without reading anything. */
static bool stamp_suffices(const json_t *allowed, const prov__stamp *stamp)
{
    char text[LARGE_STATE_SIZE];

    if (!stamp->mode)
        return lists(allowed, "absent");
    if (S_ISDIR(stamp->mode))
        return lists(allowed, "folder");
    if (!S_ISREG(stamp->mode))
        return !S_ISLNK(stamp->mode) && lists(allowed, "other");
    if (lists(allowed, kind_of_file(stamp->mode)))
        return true;
    if (stamp->size > 0 &&
        lists(allowed, stamp->mode & S_IXUSR ? "nonempty executable" : "nonempty file"))
        return true;

    const char *only = json_string_value(allowed);
    return only && prov__starts_with(only, "large ") &&
           strcmp(only, format_large(text, stamp)) == 0;
}

static bool is_worth_reading(const json_t *allowed, const prov__stamp *stamp)
{
    if (S_ISLNK(stamp->mode))
        return true;
    for (size_t i = 0; S_ISREG(stamp->mode) && allowed_state(allowed, i); i++) {
        const char *state = allowed_state(allowed, i);

        if (prov__starts_with(state, "file ") || prov__starts_with(state, "executable ") ||
            strcmp(state, "unreadable") == 0)
            return true;
    }
    return false;
}

int prov__state_holds(bool *out, const json_t *allowed, prov__state_reader *reader,
                      const char *path, const prov__stamp *stamp)
{
    prov__stamp read_stamp = *stamp;
    json_t *state;
    int rc;

    *out = stamp_suffices(allowed, stamp);
    if (*out || !is_worth_reading(allowed, stamp))
        return PROV_OK;
    if ((rc = state_of(&state, &read_stamp, reader, path)) < 0)
        return rc;
    *out = lists(allowed, json_string_value(state));
    json_decref(state);
    return PROV_OK;
}

bool prov__state_allows(const json_t *allowed, const prov__entry *entry)
{
    static const uint32_t modes[] = {[PROV__FILE] = S_IFREG,
                                     [PROV__EXECUTABLE] = S_IFREG | S_IXUSR,
                                     [PROV__LINK] = S_IFLNK,
                                     [PROV__FOLDER] = S_IFDIR};

    if (!entry)
        return lists(allowed, "absent");
    if (stamp_suffices(allowed, &(prov__stamp){.mode = modes[entry->kind], .size = entry->size}))
        return true;

    json_t *state = prov__entry_value(entry);
    bool is_listed = state && lists(allowed, json_string_value(state));
    json_decref(state);
    return is_listed;
}

/* ---- Extended attributes ---- */

static int list_attributes(prov__strings *names, char *space, const char *path)
{
    ssize_t size = listxattr(path, space, ATTRIBUTE_BYTES);
    int rc = PROV_OK;

    for (ssize_t at = 0; at < size && rc == PROV_OK; at += (ssize_t)strlen(space + at) + 1)
        if (prov__starts_with(space + at, USER_ATTRIBUTES))
            rc = prov__strings_add(names, space + at);
    prov__strings_sort(names);
    return rc;
}

int prov__attributes_now(json_t **out, const char *path)
{
    char *space = malloc(ATTRIBUTE_BYTES);
    prov__strings names = {0};
    prov__digester digester;
    char hex[PROV_HASH_SIZE];

    *out = NULL;
    if (!space)
        return prov__fail_memory();

    int rc = list_attributes(&names, space, path);
    prov__digester_init(&digester);
    for (size_t i = 0; i < names.count; i++) {
        int64_t size = getxattr(path, names.items[i], space, ATTRIBUTE_BYTES);

        prov__digester_add(&digester, names.items[i], strlen(names.items[i]) + 1);
        prov__digester_add(&digester, &size, sizeof size);
        prov__digester_add(&digester, space, size > 0 ? (size_t)size : 0);
    }
    prov__digest digest = prov__digester_finish(&digester);
    prov__strings_clear(&names);
    free(space);
    if (rc < 0)
        return rc;

    *out = json_string(prov__digest_format(hex, &digest));
    return *out ? PROV_OK : prov__fail_memory();
}

int prov__log_end_now(json_t **out, const char *path, int64_t size)
{
    char bytes[LOG_END_SIZE];
    char text[PROV_HASH_SIZE];
    int64_t start = size > LOG_END_SIZE ? size - LOG_END_SIZE : 0;
    size_t wanted = size > 0 ? (size_t)(size - start) : 0;
    struct stat info;
    size_t got;
    int fd, rc;

    *out = NULL;
    if ((rc = prov__open_regular(&fd, &info, path)) < 0)
        return rc;
    rc = prov__read_full(&got, fd, bytes, wanted, start, path);
    close(fd);
    if (rc < 0)
        return rc;

    prov__digest digest = prov__digest_of(bytes, got);
    *out = json_string(prov__digest_format(text, &digest));
    return *out ? PROV_OK : prov__fail_memory();
}
