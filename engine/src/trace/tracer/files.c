/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/files.h"

#if PROV__CAN_TRACE

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "trace/tracer/resolve.h"

#define SCRIPT_LINE_SIZE 256   /* how much of a #! line the kernel reads */
#define EXECUTED_MAX     5     /* a script, and the interpreters that the kernel goes through */
#define MAPS_BYTES       16384 /* a program that has only just begun has mapped little */

/* ---- The paths among a call's arguments ---- */

typedef struct given_path {
    int folder_fd;
    char text[PATH_MAX]; /* empty if the call has no path, or it cannot be read */
} given_path;

static void read_given_path(given_path *out, const prov__task *task, prov__stopped_call stopped,
                            prov__position fd, prov__position path)
{
    uint64_t address = prov__call_argument(stopped, path);
    size_t size = prov__task_peek(out->text, sizeof out->text - 1, task, address);

    out->text[size] = '\0';
    out->folder_fd = fd ? (int)prov__call_argument(stopped, fd) : AT_FDCWD;
}

/* Whether a link in the last part of a path is followed. */
typedef enum last_link {
    KEEP_LINK,
    FOLLOW_LINK
} last_link;

static bool resolve(char out[PATH_MAX], const prov__task *task, const given_path *given,
                    last_link link, prov__probe_policy policy)
{
    prov__lookup lookup = {
        .folder_fd = given->folder_fd,
        .path = given->text,
        .follow = link == FOLLOW_LINK,
        .policy = policy,
    };

    return prov__resolve(out, task, lookup);
}

/* ---- Looking, reading and writing ---- */

/* These two give the resolved path, and return false if there is none. */

static bool note_look(char out[PATH_MAX], const prov__task *task, const given_path *given,
                      last_link link)
{
    prov__probe_policy policy = prov__task_probe_policy(task);

    if (!resolve(out, task, given, link, policy))
        return false;
    prov__log_look(task->log, out, policy);
    return true;
}

static bool note_read(char out[PATH_MAX], const prov__task *task, const given_path *given,
                      last_link link)
{
    if (!resolve(out, task, given, link, PROV__PROBE_STRICT))
        return false;
    prov__log_read(task->log, out);
    return true;
}

/* Whatever is written needs its folder to be there. `path` is left as it was. */
static void note_folder_needed(const prov__task *task, char *path)
{
    char *slash = strrchr(path, '/');

    if (slash == path)
        return;
    *slash = '\0';
    prov__log_look(task->log, path, PROV__PROBE_STRICT);
    *slash = '/';
}

static void note_write(const prov__task *task, char *path, prov__event_kind kind)
{
    prov__log_write(task->log, path, kind);
    note_folder_needed(task, path);
}

/* ---- open() ---- */

static bool is_exclusive(uint64_t flags)
{
    return (flags & O_CREAT) && (flags & O_EXCL);
}

static void on_open_to_write(const prov__task *task, char *path, uint64_t flags)
{
    /* Such a call succeeds or fails by whether the file is there. */
    if (is_exclusive(flags) || !(flags & O_CREAT))
        prov__log_look(task->log, path, prov__task_probe_policy(task));

    if (is_exclusive(flags) || (flags & O_TRUNC)) {
        note_write(task, path, PROV__EVENT_REPLACED);
        return;
    }

    /* Fortran opens every file both to read and to write. In a program that is known not to mind
     * its own old output, it takes a real read to count as one. */
    if (!(flags & O_APPEND) && prov__task_probe_policy(task) == PROV__PROBE_BEFORE_OR_AFTER) {
        prov__log_look(task->log, path, PROV__PROBE_BEFORE_OR_AFTER);
        prov__log_watched_write(task->log, path);
        note_folder_needed(task, path);
        return;
    }

    if ((flags & O_ACCMODE) != O_WRONLY)
        prov__log_read(task->log, path);
    note_write(task, path, PROV__EVENT_AMENDED);
}

static void on_open(const prov__task *task, prov__imports *imports, const given_path *given,
                    uint64_t flags)
{
    last_link link = (flags & O_NOFOLLOW) || is_exclusive(flags) ? KEEP_LINK : FOLLOW_LINK;
    bool writes = (flags & O_ACCMODE) != O_RDONLY || (flags & O_CREAT);
    char path[PATH_MAX];

    prov__imports_note_open(imports, task, given->text);
    if (flags & (O_PATH | O_DIRECTORY))
        note_look(path, task, given, link);
    else if (!writes)
        note_read(path, task, given, link);
    else if (resolve(path, task, given, link, PROV__PROBE_STRICT))
        on_open_to_write(task, path, flags);
}

static uint64_t flags_of_open_how(const prov__task *task, uint64_t address)
{
    uint64_t flags = 0;

    prov__task_peek(&flags, sizeof flags, task, address);
    return flags;
}

/* ---- execve() ---- */

/* The interpreter on a script's first line, just as the kernel takes it. False for other files. */
static bool read_interpreter(given_path *out, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return false;

    char line[SCRIPT_LINE_SIZE];
    ssize_t size = pread(fd, line, sizeof line - 1, 0);
    close(fd);
    if (size <= 2 || memcmp(line, "#!", 2) != 0)
        return false;
    line[size] = '\0';

    const char *name = line + 2 + strspn(line + 2, " \t");
    snprintf(out->text, sizeof out->text, "%.*s", (int)strcspn(name, " \t\n"), name);
    out->folder_fd = AT_FDCWD;
    return true;
}

/* The kernel opens a script's interpreter by itself, with no system call for us to see. */
static void on_execute(const prov__task *task, given_path *given)
{
    char path[PATH_MAX];

    for (int i = 0; i < EXECUTED_MAX; i++) {
        if (!note_read(path, task, given, FOLLOW_LINK))
            return;
        if (!read_interpreter(given, path))
            return;
    }
}

static void note_mapped_file(const prov__task *task, const char *name)
{
    prov__lookup lookup = {
        .folder_fd = AT_FDCWD,
        .path = name,
        .follow = true,
        .policy = PROV__PROBE_STRICT,
    };
    char path[PATH_MAX];

    if (!prov__resolve(path, task, lookup))
        return;

    /* It is the kernel that wrote this path from the root, and not the program. */
    task->log->named_absolutely = false;
    prov__log_read(task->log, path);
}

void prov__files_note_mapped(const prov__task *task)
{
    char maps[MAPS_BYTES];

    prov__task_read_maps(maps, sizeof maps, task);

    /* On the line of a mapped file, its path runs from the first slash to the end. */
    char *name = strchr(maps, '/');
    while (name) {
        char *end = strchr(name, '\n');

        if (!end)
            return;
        *end = '\0';
        note_mapped_file(task, name);
        name = strchr(end + 1, '/');
    }
}

/* ---- rename() and link() ---- */

/* Both calls put the contents of an old path at a new one. */
static void on_rename_or_link(const prov__task *task, prov__stopped_call stopped,
                              const given_path *given_old, uint64_t flags)
{
    const prov__call *call = stopped.call;
    bool renames = call->action == PROV__CALL_RENAME;
    last_link link = !renames && (flags & AT_SYMLINK_FOLLOW) ? FOLLOW_LINK : KEEP_LINK;

    /* A link may also be made to an open file, which has no path. */
    char old_path[PATH_MAX];
    bool has_old_path = given_old->text[0] && note_read(old_path, task, given_old, link);

    given_path given_new;
    char new_path[PATH_MAX];
    read_given_path(&given_new, task, stopped, call->new_fd, call->new_path);
    if (!given_new.text[0] || !resolve(new_path, task, &given_new, KEEP_LINK, PROV__PROBE_STRICT))
        return;

    if (renames && (flags & RENAME_EXCHANGE))
        prov__log_unseen(task->log, "it exchanged two files");

    /* If nothing is at the old path, the call will fail and change nothing. */
    struct stat old_info;
    if (has_old_path && lstat(old_path, &old_info) < 0)
        return;

    /* These fail if something is at the new path. */
    if (!renames || (flags & RENAME_NOREPLACE))
        prov__log_look(task->log, new_path, prov__task_probe_policy(task));

    if (has_old_path && S_ISDIR(old_info.st_mode))
        prov__log_folder_arrived(task->log, new_path, old_path);
    if (has_old_path && renames)
        note_write(task, old_path, PROV__EVENT_REPLACED);
    note_write(task, new_path, PROV__EVENT_REPLACED);
}

/* ---- The other calls ---- */

static void on_look(const prov__task *task, prov__imports *imports, const given_path *given,
                    last_link link)
{
    char path[PATH_MAX];

    prov__imports_note_look(imports, task, given->text);
    note_look(path, task, given, link);
}

/* Such a call succeeds or fails by what is there, so it is a look as well. */
static void on_make_or_remove(const prov__task *task, const given_path *given)
{
    char path[PATH_MAX];

    if (note_look(path, task, given, KEEP_LINK))
        note_write(task, path, PROV__EVENT_REPLACED);
}

static void on_amend(const prov__task *task, const given_path *given)
{
    char path[PATH_MAX];

    if (resolve(path, task, given, FOLLOW_LINK, PROV__PROBE_STRICT))
        prov__log_write(task->log, path, PROV__EVENT_AMENDED);
}

static void on_list(const prov__task *task, prov__imports *imports, const given_path *given)
{
    char path[PATH_MAX];

    if (resolve(path, task, given, FOLLOW_LINK, PROV__PROBE_STRICT))
        prov__log_listing(task->log, path, prov__imports_listing_policy(imports, task));
}

/* A call that is given an empty path fails, or acts on a file that was logged when it was opened.
 * Only executing such a file, or linking to it, adds anything to that. */
static bool has_nothing_to_log(const prov__call *call, const given_path *given)
{
    if (!call->path || given->text[0])
        return false;
    return call->action != PROV__CALL_EXECUTE && call->action != PROV__CALL_HARD_LINK;
}

void prov__files_note_call(const prov__task *task, prov__imports *imports,
                           prov__stopped_call stopped)
{
    const prov__call *call = stopped.call;
    uint64_t flags = prov__call_argument(stopped, call->flags);
    given_path given;

    read_given_path(&given, task, stopped, call->fd, call->path);
    if (has_nothing_to_log(call, &given))
        return;

    switch (call->action) {
    case PROV__CALL_LOOK:
        on_look(task, imports, &given, (flags & AT_SYMLINK_NOFOLLOW) ? KEEP_LINK : FOLLOW_LINK);
        break;
    case PROV__CALL_LOOK_AT_LINK:
        on_look(task, imports, &given, KEEP_LINK);
        break;
    case PROV__CALL_OPEN:
        on_open(task, imports, &given, flags);
        break;
    case PROV__CALL_OPEN_HOW:
        on_open(task, imports, &given, flags_of_open_how(task, flags));
        break;
    case PROV__CALL_CREATE:
        on_open(task, imports, &given, O_WRONLY | O_CREAT | O_TRUNC);
        break;
    case PROV__CALL_EXECUTE:
        on_execute(task, &given);
        break;
    case PROV__CALL_MAKE_OR_REMOVE:
        on_make_or_remove(task, &given);
        break;
    case PROV__CALL_AMEND:
        on_amend(task, &given);
        break;
    case PROV__CALL_RENAME:
    case PROV__CALL_HARD_LINK:
        on_rename_or_link(task, stopped, &given, flags);
        break;
    case PROV__CALL_LIST:
        on_list(task, imports, &given);
        break;
    case PROV__CALL_CHANGE_VIEW:
        prov__log_unseen(task->log, "it changed its view of the file system, as containers do");
        break;
    default:
        break;
    }
}

#endif
