/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/files.h"

#if PROV__CAN_TRACE

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/strings.h"
#include "exec/folder_entries.h"
#include "file/path.h"
#include "file/room.h"
#include "trace/tracer/programs.h"
#include "trace/tracer/resolve.h"

/* Most paths are short, and copying from a task costs by the byte. */
#define SHORT_PATH_BYTES 256

/* Room for ".", ".." and any third entry of a folder. */
#define THREE_ENTRIES_BYTES 512

/* The attributes that users set. The others are rights and labels, which count as little as owners. */
#define USER_ATTRIBUTES "user."

/* One call, with its first path. */
typedef struct file_call {
    const prov__task *task;
    prov__imports *imports;
    prov__stopped_call stopped;
    uint64_t flags;
    uint64_t mode;
    prov__file_outcome *outcome;
    char *path; /* in the outcome */
} file_call;

/* ---- The paths among a call's arguments ---- */

typedef struct given_path {
    int folder_fd;
    char text[PATH_MAX]; /* empty if the call has no path, or it cannot be read */
} given_path;

static void read_given_path(given_path *out, const file_call *call, prov__position fd,
                            prov__position path)
{
    uint64_t address = prov__call_argument(call->stopped, path);
    size_t size = prov__task_peek(out->text, SHORT_PATH_BYTES, call->task, address);

    if (size == SHORT_PATH_BYTES && !memchr(out->text, '\0', size))
        size = prov__task_peek(out->text, sizeof out->text - 1, call->task, address);
    out->text[size] = '\0';
    out->folder_fd = fd ? (int)prov__call_argument(call->stopped, fd) : AT_FDCWD;
}

enum {
    FOLLOW_LINK = 1, /* a link in the last part of the path */
    TO_WRITE = 2,
    ONLY_TO_READ = 4
};

static bool resolve(char out[PATH_MAX], const file_call *call, const given_path *given,
                    unsigned how)
{
    prov__lookup lookup = {
        .folder_fd = given->folder_fd,
        .path = given->text,
        .follow = how & FOLLOW_LINK,
        .writes = how & TO_WRITE,
        .only_reads = how & ONLY_TO_READ,
    };

    return prov__resolve(out, call->task, lookup);
}

/* ---- What is at a path ---- */

/* 0 if there is nothing. */
static mode_t mode_at(const char *path)
{
    struct stat info;

    return lstat(path, &info) == 0 ? info.st_mode : 0;
}

static bool is_executable_file(mode_t mode)
{
    return S_ISREG(mode) && (mode & S_IXUSR);
}

/* False if the folder cannot be listed. */
static bool holds_anything(const char *folder)
{
    _Alignas(struct dirent64) char block[THREE_ENTRIES_BYTES];
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0)
        return false;

    ssize_t size = prov__read_entries(fd, block, sizeof block);
    close(fd);
    for (ssize_t offset = 0; offset < size;) {
        const struct dirent64 *entry = (const void *)(block + offset);

        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return true;
        offset += entry->d_reclen;
    }
    return false;
}

/* ---- Looking and writing ---- */

static bool is_excused(const file_call *call, const given_path *given)
{
    return prov__task_probe_policy(call->task, given->text) != PROV__PROBE_STRICT;
}

/* A call that what is there will make fail must not be logged as a write. All that the run later
 * read at that path would pass for its own work. No program is excused from such a failure. */
static void note_refusal(const file_call *call, const char *path)
{
    prov__log_look(call->task->log, path, PROV__PROBE_STRICT);
}

/* A folder can be removed or replaced only while it is empty. Returns whether it is. */
static bool note_if_folder_can_go(const file_call *call, const char *path)
{
    prov__log_look(call->task->log, path, PROV__PROBE_STRICT);
    prov__log_listing(call->task->log, path, PROV__PROBE_STRICT);
    return !holds_anything(path);
}

static void note_look(const file_call *call, const given_path *given, const char *path)
{
    prov__log_look(call->task->log, path, prov__task_probe_policy(call->task, given->text));
}

static bool is_guarded(const prov__log *log, const char *path)
{
    const prov__strings *folders = log->guarded_folders;

    for (size_t i = 0; folders && i < folders->count; i++)
        if (prov__path_within(path, folders->items[i]))
            return !prov__path_within(path, log->project);
    return false;
}

/* Once the run has dropped a file that it wrote, nothing shows any more that room was short. */
static void note_if_cut_short(prov__log *log, const char *path)
{
    char words[PATH_MAX];

    if (!prov__log_is_marked(log, PROV__MARK_WRITTEN, path))
        return;

    const char *lack = prov__find_lack_of_room(&(prov__room_check){0}, path);
    if (!lack)
        return;
    snprintf(words, sizeof words, "'%.255s' %s", prov__path_leaf(path), lack);
    prov__log_text(log, PROV__EVENT_UNREPEATABLE, words);
}

/* To make a folder that is there changes nothing. */
static void note_change(const file_call *call, const char *path, prov__event_kind kind,
                        prov__kinds alike)
{
    bool makes_folder = call->stopped.call->action == PROV__CALL_MAKE_FOLDER;

    if (is_guarded(call->task->log, path) && !(makes_folder && mode_at(path)))
        call->outcome->is_refused = true;
    if (kind == PROV__EVENT_REPLACED || kind == PROV__EVENT_UNLINKED)
        note_if_cut_short(call->task->log, path);
    prov__log_write(call->task->log, path, kind, alike);
}

/* Whatever is written needs its folder to be there. `path` is left as it was. */
static void note_write(const file_call *call, char *path, prov__event_kind kind, prov__kinds alike)
{
    char *slash = strrchr(path, '/');

    note_change(call, path, kind, alike);
    if (slash == path)
        return;
    *slash = '\0';
    prov__log_look(call->task->log, path, PROV__PROBE_FOLDER_NEEDED);
    *slash = '/';
}

/* ---- open() ---- */

static bool is_exclusive(uint64_t flags)
{
    return (flags & O_CREAT) && (flags & O_EXCL);
}

/* A file that the task has just opened has a descriptor below the first one that is free. */
static bool has_executable_open(const prov__task *task)
{
    char path[PATH_MAX];

    for (int fd = STDERR_FILENO + 1;; fd++) {
        bool is_named = prov__task_fd_path(path, task, fd);

        if (!path[0])
            return false;
        if (is_named && is_executable_file(mode_at(path)))
            return true;
    }
}

/* A file that is there keeps its mode, and a new one gets that of the call. */
static prov__kinds alike_to_open(const file_call *call, const given_path *given, uint64_t flags,
                                 mode_t found)
{
    bool makes_executable = call->mode & S_IXUSR;

    /* Such a program would have created the file, and with the mode of the one that it copies. */
    if (!(flags & O_CREAT))
        makes_executable = is_excused(call, given) && has_executable_open(call->task);

    prov__kinds made = makes_executable ? PROV__KIND_EXECUTABLE : PROV__KIND_FILE;
    if (found)
        return is_executable_file(found) == makes_executable ? PROV__KIND_ABSENT | made : 0;

    /* A linker sets the execute bit last, and would have removed an older file first. */
    if ((flags & O_TRUNC) && is_excused(call, given))
        made |= PROV__KIND_EXECUTABLE;
    return PROV__KIND_ABSENT | made;
}

static void on_open_to_write(const file_call *call, const given_path *given, uint64_t flags,
                             mode_t found)
{
    if (S_ISDIR(found) || S_ISLNK(found) || (found && is_exclusive(flags))) {
        note_refusal(call, call->path);
        return;
    }

    bool can_read = (flags & O_ACCMODE) != O_WRONLY;
    prov__event_kind kind = PROV__EVENT_OPENED_IN_PLACE;

    if (is_exclusive(flags) || (flags & O_TRUNC))
        kind = PROV__EVENT_REPLACED;
    else if (flags & O_APPEND)
        kind = can_read ? PROV__EVENT_AMENDED : PROV__EVENT_APPENDED;

    /* The call succeeds or fails by whether the file is there; or the program can tell from the
     * size, and would find something to read in a later run. */
    if (is_exclusive(flags) || !(flags & O_CREAT) || kind == PROV__EVENT_OPENED_IN_PLACE)
        note_look(call, given, call->path);
    note_write(call, call->path, kind, alike_to_open(call, given, flags, found));
    if (can_read && kind == PROV__EVENT_REPLACED)
        prov__log_text(call->task->log, PROV__EVENT_MAY_READ_BACK, call->path);
}

/* A shell opens it without blocking, only to learn whether there is one. */
static void note_if_terminal(const file_call *call, uint64_t flags)
{
    if (strcmp(call->path, "/dev/tty") != 0 || (flags & O_ACCMODE) == O_WRONLY ||
        flags & O_NONBLOCK)
        return;

    int fd = open(call->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return;
    close(fd);
    prov__log_unseen(call->task->log, "it opened the terminal, where someone may have typed");
}

static void on_open(const file_call *call, const given_path *given, uint64_t flags)
{
    bool only_names = flags & (O_PATH | O_DIRECTORY);
    bool writes = !only_names && ((flags & O_ACCMODE) != O_RDONLY || (flags & O_CREAT));
    unsigned how = (flags & O_NOFOLLOW) || is_exclusive(flags) ? 0 : FOLLOW_LINK;

    if (flags & O_CREAT)
        how |= TO_WRITE;
    if (!writes)
        how |= ONLY_TO_READ;

    bool counts = resolve(call->path, call, given, how);
    mode_t found = only_names ? 0 : prov__log_examine(call->task->log, call->path)->st_mode;

    call->outcome->may_block = S_ISFIFO(found);
    if (!counts) {
        note_if_terminal(call, flags);
        prov__imports_note_other(call->imports, call->task);
        return;
    }
    prov__imports_note_open(call->imports, call->task, call->path);

    /* A pipe or a device keeps nothing, so opening one is only a look. */
    if (only_names || S_ISFIFO(found) || S_ISCHR(found) || S_ISBLK(found)) {
        note_look(call, given, call->path);
        return;
    }

    prov__programs_note_input(call->task, call->path);
    if (writes)
        on_open_to_write(call, given, flags, found);
    else
        prov__log_read(call->task->log, call->path);
}

static void on_open_how(const file_call *call, const given_path *given)
{
    struct {
        uint64_t flags, mode;
    } how = {0};
    file_call with_mode = *call;

    prov__task_peek(&how, sizeof how, call->task, call->flags);
    with_mode.mode = how.mode;
    on_open(&with_mode, given, how.flags);
}

/* ---- rename() and link() ---- */

/* Whether the call can succeed, going by what is at the new path. */
static bool note_if_place_is_free(const file_call *call, const given_path *given, const char *path,
                                  bool brings_folder)
{
    bool renames = call->stopped.call->action == PROV__CALL_RENAME;
    mode_t found = mode_at(path);

    if (renames && (call->flags & RENAME_EXCHANGE))
        return true;
    if (found && S_ISDIR(found) != brings_folder) {
        note_refusal(call, path);
        return false;
    }

    /* An excused program goes on to replace what is there. */
    if (!renames || (call->flags & RENAME_NOREPLACE)) {
        note_look(call, given, path);
        return !found;
    }
    return !S_ISDIR(found) || note_if_folder_can_go(call, path);
}

/* An excused program may follow a link that it finds there, as mv does. */
static prov__kinds alike_to_rename(const file_call *call, const given_path *given)
{
    prov__kinds alike = PROV__KIND_ABSENT | PROV__KIND_FILE | PROV__KIND_EXECUTABLE;

    return is_excused(call, given) ? alike : alike | PROV__KIND_LINK;
}

/* Both calls put the contents of an old path at a new one. */
static void on_rename_or_link(const file_call *call, const given_path *given_old)
{
    const prov__call *entry = call->stopped.call;
    prov__log *log = call->task->log;
    bool renames = entry->action == PROV__CALL_RENAME;
    unsigned how = !renames && (call->flags & AT_SYMLINK_FOLLOW) ? FOLLOW_LINK : 0;
    char *old_path = call->path;

    /* A link may also be made to an open file, which has no path. */
    bool has_old_path = given_old->text[0] && resolve(old_path, call, given_old, how);
    prov__route old_route = log->route;
    struct stat old_info = {0};
    if (has_old_path)
        prov__log_read(log, old_path);
    if (has_old_path && !renames)
        prov__log_linked(log, old_path);

    /* If nothing is at the old path, the call will fail and change nothing. */
    if (has_old_path && lstat(old_path, &old_info) < 0)
        return;

    given_path given_new;
    char new_path[PATH_MAX];
    read_given_path(&given_new, call, entry->new_fd, entry->new_path);
    if (given_new.text[0] && resolve(new_path, call, &given_new, TO_WRITE)) {
        if (!note_if_place_is_free(call, &given_new, new_path, S_ISDIR(old_info.st_mode)))
            return;
        if (S_ISDIR(old_info.st_mode))
            prov__log_folder_arrived(log, new_path, old_path);
        note_write(call, new_path, PROV__EVENT_REPLACED, alike_to_rename(call, &given_new));
    }

    log->route = old_route;
    if (has_old_path && renames)
        note_write(call, old_path, PROV__EVENT_REPLACED, 0);
    if (renames && (call->flags & RENAME_EXCHANGE))
        prov__log_text(log, PROV__EVENT_UNREPEATABLE, "it exchanged two files");
}

/* ---- Making and removing. These succeed or fail by what is there, and so are looks too. ---- */

static void on_make(const file_call *call, const given_path *given)
{
    if (!resolve(call->path, call, given, TO_WRITE))
        return;
    prov__log_look(call->task->log, call->path, PROV__PROBE_STRICT);
    if (!mode_at(call->path))
        note_write(call, call->path, PROV__EVENT_REPLACED, PROV__KIND_ABSENT);
}

static void on_make_folder(const file_call *call, const given_path *given)
{
    if (!resolve(call->path, call, given, TO_WRITE))
        return;

    mode_t found = mode_at(call->path);
    if (found && !S_ISDIR(found)) {
        note_refusal(call, call->path);
        return;
    }

    /* With no look of its own, the analysis can tell whether another program looked before. */
    prov__probe_policy policy = prov__task_probe_policy(call->task, given->text);
    if (policy != PROV__PROBE_EXCUSED)
        prov__log_look(call->task->log, call->path, policy);
    note_write(call, call->path, PROV__EVENT_REPLACED, PROV__KIND_ABSENT | PROV__KIND_FOLDER);
}

static void on_remove(const file_call *call, const given_path *given)
{
    if (!resolve(call->path, call, given, TO_WRITE))
        return;
    if (S_ISDIR(mode_at(call->path))) {
        note_refusal(call, call->path);
        return;
    }
    note_look(call, given, call->path);
    note_write(call, call->path, PROV__EVENT_UNLINKED,
               PROV__KIND_ABSENT | PROV__KIND_FILE | PROV__KIND_EXECUTABLE | PROV__KIND_LINK);
}

static void on_remove_folder(const file_call *call, const given_path *given)
{
    if (!resolve(call->path, call, given, TO_WRITE))
        return;
    if (!S_ISDIR(mode_at(call->path)))
        note_refusal(call, call->path);
    else if (note_if_folder_can_go(call, call->path))
        note_write(call, call->path, PROV__EVENT_REPLACED, 0);
}

/* ---- The other calls ---- */

static void on_look(const file_call *call, const given_path *given, unsigned how)
{
    if (!resolve(call->path, call, given, how | ONLY_TO_READ)) {
        prov__imports_note_other(call->imports, call->task);
        return;
    }
    prov__imports_note_look(call->imports, call->task, call->path);
    note_look(call, given, call->path);
}

static void on_execute(const file_call *call, const given_path *given)
{
    call->task->log->unexcused_task = 0;
    call->outcome->executes = resolve(call->path, call, given, FOLLOW_LINK);
    if (!call->outcome->executes)
        return;
    prov__log_read(call->task->log, call->path);
    prov__programs_note_interpreters(call->task, call->path);
}

static void on_amend(const file_call *call, const given_path *given)
{
    if (resolve(call->path, call, given, FOLLOW_LINK))
        note_change(call, call->path, PROV__EVENT_AMENDED, 0);
}

static void on_truncate(const file_call *call, const given_path *given)
{
    int64_t size = (int64_t)prov__call_argument(call->stopped, call->stopped.call->size);
    prov__log *log = call->task->log;
    struct stat info;

    if (!resolve(call->path, call, given, FOLLOW_LINK))
        return;
    if (given->text[0])
        note_look(call, given, call->path);

    if (size == 0)
        note_change(call, call->path, PROV__EVENT_REPLACED, 0);
    else if (!prov__log_is_marked(log, PROV__MARK_WATCHED, call->path))
        note_change(call, call->path, PROV__EVENT_AMENDED, 0);
    else if (stat(call->path, &info) == 0 && size < info.st_size)
        note_change(call, call->path, PROV__EVENT_SHORTENED, 0);
}

/* Reading through a map sets off no watch. Any other file was logged as read when it was opened. */
static void on_map(const file_call *call, const given_path *given)
{
    prov__log *log = call->task->log;

    if (log->inotify_fd >= 0 && resolve(call->path, call, given, FOLLOW_LINK) &&
        prov__log_is_marked(log, PROV__MARK_WATCHED, call->path))
        prov__log_read(log, call->path);
}

static void on_list(const file_call *call, const given_path *given)
{
    if (!resolve(call->path, call, given, FOLLOW_LINK))
        return;

    prov__probe_policy policy = prov__imports_note_listing(call->imports, call->task, call->path);
    if (!prov__task_fact(call->task, PROV__FACT_LISTS_FOR_ITSELF, call->path))
        prov__log_listing(call->task->log, call->path, policy);
}

static void on_attribute(const file_call *call, const given_path *given)
{
    const prov__call *entry = call->stopped.call;
    char name[sizeof USER_ATTRIBUTES] = "";

    prov__task_peek(name, sizeof name - 1, call->task,
                    prov__call_argument(call->stopped, entry->name));
    if (!resolve(call->path, call, given, FOLLOW_LINK))
        return;
    if (given->text[0])
        note_look(call, given, call->path);
    if (entry->name && strcmp(name, USER_ATTRIBUTES) != 0)
        return;

    if (entry->action == PROV__CALL_READ_ATTRIBUTES)
        prov__log_attributes_read(call->task->log, call->path);
    else
        prov__log_text(call->task->log, PROV__EVENT_UNREPEATABLE, "it set an extended attribute");
}

/* A call that is given an empty path fails, or acts on a file that was logged when it was opened.
 * Only executing such a file, or linking to it, adds anything to that. */
static bool has_nothing_to_log(const prov__call *call, const given_path *given)
{
    if (!call->path || given->text[0])
        return false;
    return call->action != PROV__CALL_EXECUTE && call->action != PROV__CALL_HARD_LINK;
}

/* Returns whether it is a call that may be part of an import. */
static bool note_if_look_or_open(const file_call *call, const given_path *given)
{
    switch (call->stopped.call->action) {
    case PROV__CALL_LOOK:
        on_look(call, given, (call->flags & AT_SYMLINK_NOFOLLOW) ? 0 : FOLLOW_LINK);
        return true;
    case PROV__CALL_LOOK_AT_LINK:
        on_look(call, given, 0);
        return true;
    case PROV__CALL_OPEN:
        on_open(call, given, call->flags);
        return true;
    case PROV__CALL_OPEN_HOW:
        on_open_how(call, given);
        return true;
    case PROV__CALL_LIST:
        on_list(call, given);
        return true;
    case PROV__CALL_MAP:
        on_map(call, given);
        return true;
    default:
        return false;
    }
}

static void note_other_call(const file_call *call, const given_path *given)
{
    switch (call->stopped.call->action) {
    case PROV__CALL_CREATE:
        on_open(call, given, O_WRONLY | O_CREAT | O_TRUNC);
        break;
    case PROV__CALL_EXECUTE:
        on_execute(call, given);
        break;
    case PROV__CALL_MAKE:
        call->task->log->may_have_made_links = true;
        on_make(call, given);
        break;
    case PROV__CALL_MAKE_FOLDER:
        on_make_folder(call, given);
        break;
    case PROV__CALL_REMOVE:
        if (call->flags & AT_REMOVEDIR)
            on_remove_folder(call, given);
        else
            on_remove(call, given);
        break;
    case PROV__CALL_REMOVE_FOLDER:
        on_remove_folder(call, given);
        break;
    case PROV__CALL_AMEND:
        on_amend(call, given);
        break;
    case PROV__CALL_TRUNCATE:
        on_truncate(call, given);
        break;
    case PROV__CALL_RENAME:
    case PROV__CALL_HARD_LINK:
        call->task->log->may_have_made_links = true;
        on_rename_or_link(call, given);
        break;
    case PROV__CALL_READ_ATTRIBUTES:
    case PROV__CALL_WRITE_ATTRIBUTE:
        on_attribute(call, given);
        break;
    case PROV__CALL_CHANGE_VIEW:
        prov__log_unseen(call->task->log,
                         "it changed its view of the file system, as containers do");
        break;
    default:
        break;
    }
}

void prov__files_note_call(prov__file_outcome *out, const prov__task *task, prov__imports *imports,
                           prov__stopped_call stopped)
{
    file_call call = {.task = task,
                      .imports = imports,
                      .stopped = stopped,
                      .flags = prov__call_argument(stopped, stopped.call->flags),
                      .mode = prov__call_argument(stopped, stopped.call->mode),
                      .outcome = out,
                      .path = out->path};
    given_path given;

    out->may_block = false;
    out->is_refused = false;
    out->executes = false;
    read_given_path(&given, &call, stopped.call->fd, stopped.call->path);
    if (has_nothing_to_log(stopped.call, &given) || note_if_look_or_open(&call, &given))
        return;
    note_other_call(&call, &given);
    prov__imports_note_other(imports, task);
}

#endif
