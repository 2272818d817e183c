/* What the stopped task means by a path, and what sort of program it is. */
#include "trace/tracer/tracer.h"

#if PROV__CAN_TRACE
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "file/path.h"

#define LINKS_MAX 40 /* as in the kernel */

static bool read_link(char out[PATH_MAX], const char *path)
{
    ssize_t length = readlink(path, out, PATH_MAX - 1);

    out[length > 0 ? length : 0] = '\0';
    return length > 0;
}

bool prov__task_fd_path(char out[PATH_MAX], const prov__tracer *t, int fd)
{
    char link[64];

    if (fd == AT_FDCWD)
        snprintf(link, sizeof link, "/proc/%d/cwd", (int)t->pid);
    else
        snprintf(link, sizeof link, "/proc/%d/fd/%d", (int)t->pid, fd);
    return read_link(out, link) && out[0] == '/';
}

static bool is_kernels(const char *path)
{
    return prov__path_within(path, "/proc") || prov__path_within(path, "/sys") ||
           (prov__path_within(path, "/dev") && !prov__starts_with(path, "/dev/shm/"));
}

static bool is_ignored(const char *path)
{
    const char *cache = strstr(path, "/__pycache__");

    return is_kernels(path) || (cache && strchr("/", cache[strlen("/__pycache__")]));
}

static void note(prov__tracer *t, prov__manner manner, const char *path)
{
    if (*path && !is_ignored(path))
        prov__log_path(t, PROV__LOOKED, manner, path, NULL);
}

/* Puts the target of the link at `at` in front of what is left to walk. */
static bool enter_link(prov__tracer *t, char at[PATH_MAX], char rest[2 * PATH_MAX],
                       const char **next)
{
    char target[PATH_MAX];
    size_t length, left = strlen(*next);

    note(t, PROV__STRICT, at);
    if (strcmp(at, "/proc/self") == 0 || strcmp(at, "/proc/thread-self") == 0)
        snprintf(target, sizeof target, "%d", (int)t->pid);
    else if (!read_link(target, at))
        return false;
    if ((length = strlen(target)) + left >= 2 * PATH_MAX)
        return false;
    memmove(rest + length, *next, left + 1);
    memcpy(rest, target, length);
    *next = rest;
    *(target[0] == '/' ? at : strrchr(at, '/')) = '\0';
    return true;
}

bool prov__resolve(char out[PATH_MAX], prov__tracer *t, int folder_fd, const char *path,
                   bool follow, prov__manner manner)
{
    char rest[2 * PATH_MAX];
    const char *next = rest;
    int links = 0;

    t->absolute = *path == '/';
    if (t->absolute || (prov__task_fd_path(out, t, folder_fd) && !out[1]))
        out[0] = '\0';
    else if (out[0] != '/')
        return false;
    snprintf(rest, sizeof rest, "%s", path);
    while (*(next += strspn(next, "/"))) {
        size_t length = strcspn(next, "/"), size = strlen(out);
        const char *part = next;
        struct stat info;

        next += length;
        if (length <= 2 && strspn(part, ".") >= length) {
            if (length == 2 && size > 0) {
                note(t, PROV__STRICT, out);
                *strrchr(out, '/') = '\0';
            }
            continue;
        }
        if (size + length + 2 > PATH_MAX) {
            prov__log_text(t, PROV__UNSEEN, "it used a path that is too long");
            return false;
        }
        snprintf(out + size, PATH_MAX - size, "/%.*s", (int)length, part);
        if (!*next && !follow)
            break;
        if (lstat(out, &info) < 0)
            info.st_mode = 0;
        if (S_ISLNK(info.st_mode)) {
            if (++links > LINKS_MAX || !enter_link(t, out, rest, &next))
                return false;
        } else if (!S_ISDIR(info.st_mode) && next[strspn(next, "/")]) {
            note(t, manner, out);
            return false;
        }
    }
    if (!out[0])
        memcpy(out, "/", 2);
    return !is_ignored(out);
}

static const char *program_name(char out[PATH_MAX], const prov__tracer *t)
{
    char link[64];

    snprintf(link, sizeof link, "/proc/%d/exe", (int)t->pid);
    read_link(out, link);
    return prov__path_leaf(out);
}

bool prov__task_is_python(const prov__tracer *t)
{
    char path[PATH_MAX];

    return prov__starts_with(program_name(path, t), "python");
}

/* Whether its options include one of `needed`, if any are, and none but the `harmless`. */
static bool has_options(const prov__tracer *t, const char *needed, const char *harmless)
{
    char words[4096];
    bool found = !*needed;
    ssize_t size;
    int fd;

    snprintf(words, sizeof words, "/proc/%d/cmdline", (int)t->pid);
    if ((fd = open(words, O_RDONLY | O_CLOEXEC)) < 0)
        return false;
    size = read(fd, words, sizeof words - 1);
    close(fd);
    if (size <= 0 || size == sizeof words - 1)
        return false;
    words[size] = '\0';
    for (const char *word = words; word < words + size; word += strlen(word) + 1)
        if (*word == '-') {
            if (word[1 + strspn(word + 1, harmless)])
                return false;
            found |= strpbrk(word, needed) != NULL;
        }
    return found;
}

/* Any program may act on finding its output already there, so only these are trusted not to. */
prov__manner prov__task_manner(const prov__tracer *t)
{
    static const struct {
        const char *name, *needed, *harmless;
    } file_tools[] = {{"mkdir", "p", "p"}, {"rm", "f", "f"}, {"mv", "", "f"}, {"cp", "", "f"}};
    static const char *const compilers[] = {
        "gcc", "gcc-[0-9]*", "g++",   "g++-[0-9]*",  "gfortran", "gfortran-[0-9]*",
        "cc1", "cc1plus",    "f951",  "as",          "ld",       "ld.*",
        "lld", "collect2",   "clang", "clang-[0-9]*"};
    char path[PATH_MAX];
    const char *name = program_name(path, t), *native = strstr(name, "-linux-gnu-");

    for (size_t i = 0; i < PROV__COUNT(file_tools); i++)
        if (strcmp(name, file_tools[i].name) == 0)
            return has_options(t, file_tools[i].needed, file_tools[i].harmless) ? PROV__INDIFFERENT
                                                                                : PROV__STRICT;
    for (size_t i = 0; i < PROV__COUNT(compilers); i++)
        if (fnmatch(compilers[i], native ? native + strlen("-linux-gnu-") : name, 0) == 0)
            return PROV__INDIFFERENT;
    return strcmp(name, "pw.x") == 0 ? PROV__FRESH_START : PROV__STRICT;
}
#endif
