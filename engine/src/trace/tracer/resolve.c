/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/resolve.h"

#if PROV__CAN_TRACE

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/strings.h"
#include "file/path.h"
#include "trace/uncounted.h"

#define LINKS_MAX 40 /* as in the kernel */

/* Older headers lack openat2(), and its flag RESOLVE_NO_SYMLINKS. */
#define NR_OPENAT2   437
#define REFUSE_LINKS 0x04

/* ---- What is never a dependency ---- */

static bool is_kernel_file(const char *path)
{
    if (prov__starts_with(path, "/dev/shm/"))
        return false;
    return prov__path_within(path, "/proc") || prov__path_within(path, "/sys") ||
           prov__path_within(path, "/dev");
}

static bool never_counts(const char *path)
{
    return is_kernel_file(path) || prov__is_in_a_store(path);
}

/* ---- The walk ---- */

typedef struct path_walk {
    const prov__task *task;
    char *reached;    /* PATH_MAX bytes; free of links, and empty at the root */
    const char *rest; /* what is still to be walked; points into `text` */
    char text[2 * PATH_MAX];
    int links;
} path_walk;

static void copy_text(char *out, const char *text, size_t length)
{
    memcpy(out, text, length);
    out[length] = '\0';
}

static void log_look_here(const path_walk *walk)
{
    if (walk->reached[0] && !never_counts(walk->reached))
        prov__log_look(walk->task->log, walk->reached, PROV__PROBE_STRICT);
}

static void drop_last_part(path_walk *walk)
{
    prov__route *route = &walk->task->log->route;
    char *slash = strrchr(walk->reached, '/');

    *slash = '\0';
    if (slash - walk->reached < route->top_length)
        route->top_length = (uint16_t)(slash - walk->reached);
}

static void step_up(path_walk *walk)
{
    if (!walk->reached[0])
        return;

    /* "a/.." leads somewhere only while "a" is a folder. */
    log_look_here(walk);
    drop_last_part(walk);
}

static bool step_down(path_walk *walk, const char *part, size_t length)
{
    size_t used = strlen(walk->reached);

    if (used + strlen("/") + length >= PATH_MAX) {
        prov__log_unseen(walk->task->log, "it used a path that is too long");
        return false;
    }
    walk->reached[used] = '/';
    copy_text(walk->reached + used + 1, part, length);
    return true;
}

static bool read_target(char out[PATH_MAX], const path_walk *walk)
{
    const char *link = walk->reached;

    /* If we read these, they would lead to the supervisor. */
    if (strcmp(link, "/proc/self") == 0 || strcmp(link, "/proc/thread-self") == 0) {
        snprintf(out, PATH_MAX, "%d", (int)walk->task->pid);
        return true;
    }

    ssize_t length = readlink(link, out, PATH_MAX - 1);
    if (length <= 0)
        return false;
    out[length] = '\0';
    return true;
}

/* Puts the target of the link that was reached in front of what is still to be walked. */
static bool enter_link(path_walk *walk)
{
    char target[PATH_MAX];

    walk->links++;
    if (walk->links > LINKS_MAX)
        return false;

    log_look_here(walk);
    if (!read_target(target, walk))
        return false;

    size_t target_length = strlen(target);
    size_t rest_length = strlen(walk->rest);
    if (target_length + rest_length >= sizeof walk->text)
        return false;

    memmove(walk->text + target_length, walk->rest, rest_length + 1);
    memcpy(walk->text, target, target_length);
    walk->rest = walk->text;

    if (target[0] == '/') {
        walk->reached[0] = '\0';
        walk->task->log->route = (prov__route){.absolute = true};
    } else {
        drop_last_part(walk);
    }
    return true;
}

static bool has_more_parts(const path_walk *walk)
{
    return walk->rest[strspn(walk->rest, "/")] != '\0';
}

/* Takes the next part of the path. False if the path leads nowhere from there. */
static bool take_part(path_walk *walk, const prov__lookup *lookup)
{
    const char *part = walk->rest + strspn(walk->rest, "/");
    size_t length = strcspn(part, "/");

    walk->rest = part + length;
    if (length == 1 && part[0] == '.')
        return true;
    if (length == 2 && prov__starts_with(part, "..")) {
        step_up(walk);
        return true;
    }

    if (!step_down(walk, part, length))
        return false;

    /* A slash after the last part makes the kernel follow a link in any case. */
    if (walk->rest[0] == '\0' && !lookup->follow)
        return true;

    mode_t mode = prov__log_examine(walk->task->log, walk->reached)->st_mode;
    if (S_ISLNK(mode))
        return enter_link(walk);
    if (S_ISDIR(mode) || !has_more_parts(walk))
        return true;

    /* If nothing is here, the rest of the walk only spells out the path. A file here is another
     * matter, as the call then fails with another error. */
    if (!mode && !lookup->writes && !strstr(walk->rest, "/.."))
        return true;
    log_look_here(walk);
    return false;
}

/* Whether the kernel confirms that no part of this folder's path is a link. */
static bool is_free_of_links(const char *folder)
{
    /* This is a struct open_how, which older headers lack. */
    const uint64_t how[] = {O_PATH | O_DIRECTORY | O_CLOEXEC, 0, REFUSE_LINKS};
    int fd = (int)syscall(NR_OPENAT2, AT_FDCWD, folder, how, sizeof how);

    if (fd < 0)
        return false;
    close(fd);
    return true;
}

/* For a call that only reads, an earlier answer will do unless the run itself may have outdated it.
 * If someone else has put a link there since, what the run finds is still logged, under the path as
 * the run spelled it. A hit requires the same to be found there. */
static bool can_be_skipped(prov__log *log, const char *folder, const prov__lookup *lookup)
{
    bool trusts_mark = lookup->only_reads && !log->may_have_made_links;

    if (trusts_mark && prov__log_is_marked(log, PROV__MARK_FREE_OF_LINKS, folder))
        return true;
    if (!is_free_of_links(folder))
        return false;
    prov__log_mark(log, PROV__MARK_FREE_OF_LINKS, folder);
    return true;
}

/* Whether no part but the last is empty or ends with a dot. */
static bool is_plain(const char *path)
{
    for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/'))
        if (slash[-1] == '.' || slash[-1] == '/')
            return false;
    return true;
}

/* Folders that are no links add nothing to the log. One call can pass them all. */
static void skip_plain_folders(path_walk *walk, const prov__lookup *lookup)
{
    const char *last_slash = strrchr(walk->rest, '/');

    if (walk->rest[0] != '/' || !is_plain(walk->rest) || last_slash == walk->rest || !last_slash[1])
        return;

    copy_text(walk->reached, walk->rest, (size_t)(last_slash - walk->rest));
    if (can_be_skipped(walk->task->log, walk->reached, lookup))
        walk->rest = last_slash;
    else
        walk->reached[0] = '\0';
}

/* A walk that starts outside the project carries on the route by which the run got there. */
static prov__route route_from(const prov__log *log, const char *start)
{
    if (prov__path_within(start, log->project))
        return (prov__route){.relative = true, .top_length = (uint16_t)strlen(log->project)};

    prov__route route = {
        .absolute = prov__log_is_marked(log, PROV__MARK_ABSOLUTE_FOLDER, start),
        .relative = prov__log_is_marked(log, PROV__MARK_RELATIVE_FOLDER, start),
        .top_length = (uint16_t)strlen(start),
    };
    if (!route.relative)
        route.absolute = true;
    return route;
}

/* Sets `out` to where the walk begins. */
static bool find_start(char out[PATH_MAX], const prov__task *task, const prov__lookup *lookup)
{
    out[0] = '\0';
    task->log->route = (prov__route){.absolute = true};
    if (lookup->path[0] == '/')
        return true;

    if (!prov__task_fd_path(out, task, lookup->folder_fd))
        return false;
    task->log->route = route_from(task->log, out);
    if (strcmp(out, "/") == 0)
        out[0] = '\0';
    return true;
}

/* This is how a program reads variables without naming them. */
static void note_if_environment(const prov__task *task, const char *path)
{
    if (prov__path_within(path, "/proc") && strcmp(prov__path_leaf(path), "environ") == 0)
        prov__log_text(task->log, PROV__EVENT_READS_VARIABLES, "*");
}

bool prov__resolve(char out[PATH_MAX], const prov__task *task, prov__lookup lookup)
{
    task->log->examined_path[0] = '\0';
    if (!find_start(out, task, &lookup))
        return false;

    /* An initialiser would clear all of `text`, at every system call. */
    path_walk walk;
    walk.task = task;
    walk.reached = out;
    walk.rest = walk.text;
    walk.links = 0;
    copy_text(walk.text, lookup.path, strnlen(lookup.path, PATH_MAX - 1));

    skip_plain_folders(&walk, &lookup);
    while (has_more_parts(&walk))
        if (!take_part(&walk, &lookup))
            return false;

    if (!out[0])
        memcpy(out, "/", sizeof "/");
    note_if_environment(task, out);
    return !never_counts(out);
}

#endif
