#include "file/path.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/error.h"

/* What lies between two slashes. */
typedef enum part_kind {
    PART_NAME,
    PART_SAME_FOLDER, /* "." or nothing */
    PART_PARENT       /* ".." */
} part_kind;

static part_kind kind_of_part(const char *part, size_t length)
{
    if (length == 0 || (length == 1 && part[0] == '.'))
        return PART_SAME_FOLDER;
    if (length == 2 && part[0] == '.' && part[1] == '.')
        return PART_PARENT;
    return PART_NAME;
}

static bool is_absolute(const char *path)
{
    return path[0] == '/';
}

int prov__path_join(char **out, const char *folder, const char *path)
{
    prov__buffer joined = {0};

    if (!is_absolute(path) && *folder) {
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

    if (!slash)
        *out = strdup(".");
    else if (slash == path)
        *out = strdup("/");
    else
        *out = strndup(path, (size_t)(slash - path));

    if (!*out)
        return prov__fail_memory();
    return PROV_OK;
}

const char *prov__path_within(const char *path, const char *folder)
{
    size_t length = strlen(folder);

    if (strncmp(path, folder, length) != 0)
        return NULL;

    const char *rest = path + length;
    if (length == 0 || folder[length - 1] == '/' || *rest == '\0')
        return rest;
    /* "/data" does not hold "/database". */
    return *rest == '/' ? rest + 1 : NULL;
}

/* Leaves `path` as it is unless it is a link that leads somewhere. */
static void resolve_link(prov__buffer *path)
{
    struct stat info;

    if (lstat(path->bytes, &info) != 0 || !S_ISLNK(info.st_mode))
        return;

    char *target = realpath(path->bytes, NULL);
    if (!target)
        return;
    prov__buffer_truncate(path, 0);
    prov__buffer_text(path, target);
    free(target);
}

/* Applies ".." to an absolute path, in which the root is the empty text. */
static void step_up(prov__buffer *path)
{
    if (path->size == 0 || path->failed)
        return;

    /* To the kernel, "link/.." is the parent of the link's target. */
    resolve_link(path);
    if (path->failed)
        return;

    const char *last_slash = prov__path_leaf(path->bytes) - 1;
    prov__buffer_truncate(path, (size_t)(last_slash - path->bytes));
}

static void add_parts(prov__buffer *out, const char *path)
{
    while (*path) {
        size_t length = strcspn(path, "/");
        part_kind kind = kind_of_part(path, length);

        if (kind == PART_PARENT) {
            step_up(out);
        } else if (kind == PART_NAME) {
            prov__buffer_add(out, "/", 1);
            prov__buffer_add(out, path, length);
        }

        path += length;
        if (*path == '/')
            path++;
    }
}

static int add_current_folder(prov__buffer *out)
{
    char *current = getcwd(NULL, 0);
    if (!current)
        return prov__fail_errno("cannot find the current folder");

    add_parts(out, current);
    free(current);
    return PROV_OK;
}

int prov__path_absolute(char **out, const char *folder, const char *path)
{
    prov__buffer result = {0};
    int rc;

    *out = NULL;
    if (!is_absolute(path)) {
        bool starts_here = !folder || !is_absolute(folder);

        if (starts_here && (rc = add_current_folder(&result)) < 0)
            return rc;
        if (folder)
            add_parts(&result, folder);
    }
    add_parts(&result, path);

    if (result.size == 0)
        prov__buffer_text(&result, "/");
    return prov__buffer_take(out, &result);
}

/* The length of the parent of the folder that is the first `length` bytes of `path`. */
static size_t parent_length(const char *path, size_t length)
{
    do {
        length--;
    } while (length > 0 && path[length] != '/');
    return length;
}

int prov__path_find_upward(char **out, const char *start, const char *name)
{
    /* The folder in hand is the first `length` bytes of `start`; none of them for the root. */
    size_t length = strcmp(start, "/") == 0 ? 0 : strlen(start);
    prov__buffer path = {0};

    *out = NULL;
    for (;;) {
        bool at_root = length == 0;

        prov__buffer_truncate(&path, 0);
        prov__buffer_printf(&path, "%.*s/%s", (int)length, start, name);
        if (path.failed) {
            prov__buffer_clear(&path);
            return prov__fail_memory();
        }
        if (access(path.bytes, F_OK) == 0) {
            prov__buffer_truncate(&path, at_root ? strlen("/") : length);
            return prov__buffer_take(out, &path);
        }
        if (at_root) {
            prov__buffer_clear(&path);
            return PROV_OK;
        }
        length = parent_length(start, length);
    }
}

bool prov__text_begins_with_path(const char *text, const char *path)
{
    size_t length = strlen(path);

    if (strncmp(text, path, length) != 0)
        return false;
    return text[length] == '\0' || strchr("/" PROV__PATH_DELIMITERS, text[length]);
}

bool prov__path_is_plain(const char *name)
{
    for (;;) {
        size_t length = strcspn(name, "/");

        if (kind_of_part(name, length) != PART_NAME)
            return false;
        if (name[length] == '\0')
            return true;
        name += length + 1;
    }
}
