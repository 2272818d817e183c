#include "file/path.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/error.h"

int prov__path_join(char **out, const char *folder, const char *path)
{
    prov__buffer joined = {0};

    if (*path != '/' && *folder) {
        prov__buffer_text(&joined, folder);
        if (*path && folder[strlen(folder) - 1] != '/')
            prov__buffer_text(&joined, "/");
    }
    prov__buffer_text(&joined, path);
    return prov__buffer_take(out, &joined);
}

const char *prov__path_leaf(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

int prov__path_parent(char **out, const char *path)
{
    const char *slash = strrchr(path, '/');

    *out = !slash ? strdup(".") : strndup(path, slash == path ? 1 : (size_t)(slash - path));
    return *out ? PROV_OK : prov__fail_memory();
}

const char *prov__path_within(const char *path, const char *folder)
{
    size_t length = strlen(folder);

    if (strncmp(path, folder, length) != 0)
        return NULL;
    if (length == 0 || folder[length - 1] == '/' || path[length] == '\0')
        return path + length;
    return path[length] == '/' ? path + length + 1 : NULL;
}

static void step_up(prov__buffer *path)
{
    struct stat info;
    char *real;

    if (path->size == 0 || path->failed)
        return;
    if (lstat(path->bytes, &info) == 0 && S_ISLNK(info.st_mode) &&
        (real = realpath(path->bytes, NULL))) {
        prov__buffer_truncate(path, 0);
        prov__buffer_text(path, real);
        free(real);
    }
    if (!path->failed)
        prov__buffer_truncate(path, (size_t)(prov__path_leaf(path->bytes) - path->bytes) - 1);
}

static void add_parts(prov__buffer *out, const char *path)
{
    for (size_t length; *path; path += length + (path[length] == '/')) {
        length = strcspn(path, "/");
        if (length == 2 && path[0] == '.' && path[1] == '.') {
            step_up(out);
        } else if (length > 1 || (length == 1 && path[0] != '.')) {
            prov__buffer_add(out, "/", 1);
            prov__buffer_add(out, path, length);
        }
    }
}

int prov__path_absolute(char **out, const char *folder, const char *path)
{
    prov__buffer result = {0};

    *out = NULL;
    if (*path != '/' && !(folder && *folder == '/')) {
        char *current = getcwd(NULL, 0);

        if (!current)
            return prov__fail_errno("cannot find the current folder");
        add_parts(&result, current);
        free(current);
    }
    if (*path != '/' && folder)
        add_parts(&result, folder);
    add_parts(&result, path);
    if (result.size == 0)
        prov__buffer_text(&result, "/");
    return prov__buffer_take(out, &result);
}

int prov__path_find_upward(char **out, const char *start, const char *name)
{
    prov__buffer path = {0};
    size_t length = strcmp(start, "/") == 0 ? 0 : strlen(start);

    *out = NULL;
    for (;;) {
        prov__buffer_truncate(&path, 0);
        prov__buffer_printf(&path, "%.*s/%s", (int)length, start, name);
        if (path.failed || access(path.bytes, F_OK) == 0) {
            prov__buffer_truncate(&path, length ? length : 1);
            return prov__buffer_take(out, &path);
        }
        if (length == 0)
            break;
        while (length > 0 && start[--length] != '/')
            continue;
    }
    prov__buffer_clear(&path);
    return PROV_OK;
}

bool prov__path_is_plain(const char *name)
{
    for (;;) {
        size_t length = strcspn(name, "/");

        if (length <= 2 && strspn(name, ".") == length)
            return false;
        if (!name[length])
            return true;
        name += length + 1;
    }
}
