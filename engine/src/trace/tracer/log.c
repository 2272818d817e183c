/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/log.h"

#if PROV__CAN_TRACE

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "exec/folder_entries.h"
#include "file/path.h"
#include "store/path_claims.h"

#define LISTING_BLOCK_BYTES 8192
#define INODE_SHIFT         16 /* past the bits of a mode */

/* The kernel keeps a file's locks in a list, so each one makes the next slower. */
#define LOCKS_MAX 512

/* ---- What has been seen ---- */

/* The bits of a topic in the set. An event has its kind in the lowest eight, and a mark its own. */
enum {
    TOPIC_POLICY_SHIFT = 8,
    TOPIC_ABSOLUTE = 1 << 10,
    TOPIC_RELATIVE = 1 << 11,
    TOPIC_MARK = 1 << 12,
    TOPIC_TOP_SHIFT = 13
};

static uint64_t key_of_event(const prov__event *event, const char *path)
{
    uint32_t topic = event->kind | (uint32_t)event->policy << TOPIC_POLICY_SHIFT;

    if (event->route.absolute)
        topic |= TOPIC_ABSOLUTE;
    if (event->route.relative)
        topic |= TOPIC_RELATIVE | (uint32_t)event->route.top_length << TOPIC_TOP_SHIFT;
    return prov__seen_key(path, topic);
}

/* Returns whether this is the first such event. */
static bool is_new(prov__log *log, const prov__event *event, const char *path)
{
    return prov__seen_add(&log->seen, key_of_event(event, path));
}

static uint64_t key_of_mark(prov__mark mark, const char *text)
{
    return prov__seen_key(text, (uint32_t)TOPIC_MARK | mark);
}

bool prov__log_mark(prov__log *log, prov__mark mark, const char *text)
{
    return prov__seen_add(&log->seen, key_of_mark(mark, text));
}

bool prov__log_is_marked(const prov__log *log, prov__mark mark, const char *text)
{
    return prov__seen_has(&log->seen, key_of_mark(mark, text));
}

/* NULL unless the text has the mark. */
static uint64_t *value_of_mark(const prov__log *log, prov__mark mark, const char *text)
{
    return prov__seen_value(&log->seen, key_of_mark(mark, text));
}

/* ---- Writing ---- */

static void flush(prov__log *log)
{
    size_t done = 0;

    while (done < log->buffered && !log->error) {
        ssize_t written = write(log->fd, log->buffer + done, log->buffered - done);

        if (written < 0)
            log->error = errno;
        else
            done += (size_t)written;
    }
    log->buffered = 0;
}

static void put(prov__log *log, const void *bytes, size_t size)
{
    memcpy(log->buffer + log->buffered, bytes, size);
    log->buffered += size;
}

static void append(prov__log *log, prov__event event, const char *path, const char *text)
{
    event.path_size = (uint16_t)(strlen(path) + 1);
    event.text_size = (uint16_t)(strlen(text) + 1);

    size_t size = sizeof event + event.path_size + event.text_size;
    if (log->buffered + size > sizeof log->buffer)
        flush(log);

    put(log, &event, sizeof event);
    put(log, path, event.path_size);
    put(log, text, event.text_size);
}

/* ---- Events on a path ---- */

const struct stat *prov__log_examine(prov__log *log, const char *path)
{
    if (path[0] && strcmp(path, log->examined_path) == 0)
        return &log->examined;

    memcpy(log->examined_path, path, strlen(path) + 1);
    if (lstat(path, &log->examined) < 0)
        log->examined = (struct stat){0};
    return &log->examined;
}

/* Makes the event, with what is at the path at this moment. */
static prov__event event_on(prov__log *log, prov__event_kind kind, prov__probe_policy policy,
                            const char *path)
{
    return (prov__event){
        .stamp = prov__stamp_of(prov__log_examine(log, path)),
        .kind = (uint8_t)kind,
        .policy = (uint8_t)policy,
        .route = log->route,
    };
}

/* Its text is the target of the link that is at the path, if there is one. */
static void append_with_target(prov__log *log, prov__event event, const char *path)
{
    char target[PATH_MAX];
    ssize_t length = S_ISLNK(event.stamp.mode) ? readlink(path, target, sizeof target - 1) : 0;

    target[length > 0 ? length : 0] = '\0';
    append(log, event, path, target);
}

/* A look is logged again if it finds something else at the path. That the same file has other bytes
 * can be told after the run. The run's own files may be replaced any number of times. */
static bool is_new_look(prov__log *log, const prov__event *event, const char *path)
{
    const prov__stamp *stamp = &event->stamp;
    uint64_t version = stamp->mode & S_IFMT;

    if (!S_ISDIR(stamp->mode) && !prov__log_is_marked(log, PROV__MARK_WRITTEN, path)) {
        version ^= (uint64_t)stamp->inode << INODE_SHIFT;
        if (S_ISLNK(stamp->mode))
            version ^= (uint64_t)stamp->changed;
    }

    /* Shifted, as the lowest bit of a key must stay set. */
    return prov__seen_add(&log->seen, key_of_event(event, path) ^ (version << 1U));
}

/* A later path may start from this folder, and is then reached as the folder was. */
static void note_route_to_folder(prov__log *log, const char *path)
{
    if (log->route.absolute)
        prov__log_mark(log, PROV__MARK_ABSOLUTE_FOLDER, path);
    if (log->route.relative)
        prov__log_mark(log, PROV__MARK_RELATIVE_FOLDER, path);
}

/* `text` is NULL unless the kind has a text of its own. */
static void log_observation(prov__log *log, prov__event_kind kind, prov__probe_policy policy,
                            const char *path, const char *text)
{
    prov__event event = event_on(log, kind, policy, path);

    if (!is_new_look(log, &event, path))
        return;
    if (policy >= PROV__PROBE_EXCUSED_IF_AFRESH)
        prov__log_mark(log, PROV__MARK_OBSERVED, path);
    if (S_ISDIR(event.stamp.mode) && !prov__path_within(path, log->project))
        note_route_to_folder(log, path);

    if (text)
        append(log, event, path, text);
    else
        append_with_target(log, event, path);
}

void prov__log_look(prov__log *log, const char *path, prov__probe_policy policy)
{
    log_observation(log, PROV__EVENT_LOOKED, policy, path, NULL);
}

void prov__log_read(prov__log *log, const char *path)
{
    log_observation(log, PROV__EVENT_READ, PROV__PROBE_STRICT, path, NULL);
}

void prov__log_linked(prov__log *log, const char *path)
{
    log_observation(log, PROV__EVENT_LINKED, PROV__PROBE_STRICT, path, NULL);
}

void prov__log_attributes_read(prov__log *log, const char *path)
{
    log_observation(log, PROV__EVENT_ATTRIBUTES_READ, PROV__PROBE_STRICT, path, NULL);
}

void prov__log_folder_arrived(prov__log *log, const char *path, const char *from)
{
    log_observation(log, PROV__EVENT_FOLDER_ARRIVED, PROV__PROBE_STRICT, path, from);
}

/* Puts the digest of the file into the event, if it can be read to its end. */
static void add_digest(prov__event *event, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return;

    prov__digester digester;
    char block[PROV__PIECE_BYTES];
    ssize_t size;

    prov__digester_init(&digester);
    while ((size = read(fd, block, sizeof block)) > 0)
        prov__digester_add(&digester, block, (size_t)size);
    close(fd);

    event->digest = prov__digester_finish(&digester);
    event->digested = size == 0;
}

/* ---- Listings ----
 * A run may list a growing folder any number of times, so its names are logged only once. A sum of
 * the keys of those that the run has not written tells whether someone else has changed them. */

/* What one name in a folder adds to that sum. */
static uint64_t term_of_name(const prov__log *log, const char *folder, const char *name)
{
    char path[PATH_MAX + NAME_MAX + 1];
    char *end = stpcpy(path, strcmp(folder, "/") == 0 ? "" : folder);

    stpcpy(stpcpy(end, "/"), name);

    uint64_t key = key_of_mark(PROV__MARK_WRITTEN, path);
    return prov__seen_has(&log->seen, key) ? 0 : key;
}

/* For a path that is there, and that the run writes for the first time. */
static void take_out_of_sum(const prov__log *log, const char *path)
{
    char folder[PATH_MAX];
    size_t length = (size_t)(strrchr(path, '/') - path);

    memcpy(folder, path, length);
    folder[length] = '\0';

    uint64_t *sum = value_of_mark(log, PROV__MARK_LISTED_NAMES, length > 0 ? folder : "/");
    if (sum)
        *sum -= key_of_mark(PROV__MARK_WRITTEN, path);
}

static void log_name(prov__log *log, const struct dirent64 *entry)
{
    prov__event event = {
        .kind = PROV__EVENT_LISTED_NAME,
        .stamp.mode = (uint32_t)DTTOIF(entry->d_type),
    };

    append(log, event, entry->d_name, "");
}

/* Returns the sum. */
static uint64_t read_names(prov__log *log, const char *folder, bool logs_them)
{
    _Alignas(struct dirent64) char block[LISTING_BLOCK_BYTES];
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    uint64_t sum = 0;
    ssize_t size;

    if (fd < 0)
        return 0;
    while ((size = prov__read_entries(fd, block, sizeof block)) > 0) {
        for (ssize_t offset = 0; offset < size;) {
            const struct dirent64 *entry = (const void *)(block + offset);

            if (logs_them)
                log_name(log, entry);
            sum += term_of_name(log, folder, entry->d_name);
            offset += entry->d_reclen;
        }
    }
    close(fd);
    return sum;
}

/* Sets the value of a mark. Returns whether it had another one before. */
static bool replace_value(prov__log *log, prov__mark mark, const char *text, uint64_t value)
{
    bool is_first = prov__log_mark(log, mark, text);
    uint64_t *kept = value_of_mark(log, mark, text);
    bool differs = kept && !is_first && *kept != value;

    if (kept)
        *kept = value;
    return differs;
}

void prov__log_listing(prov__log *log, const char *path, prov__probe_policy policy)
{
    prov__event event = event_on(log, PROV__EVENT_LISTED, policy, path);
    bool has_changed =
        replace_value(log, PROV__MARK_LISTED_AT, path, (uint64_t)event.stamp.changed);
    bool is_first = is_new(log, &event, path);

    if (!is_first && !has_changed)
        return;
    if (is_first)
        append(log, event, path, "");

    uint64_t sum = read_names(log, path, is_first);
    if (replace_value(log, PROV__MARK_LISTED_NAMES, path, sum))
        prov__log_text(log, PROV__EVENT_LISTED_OTHER_NAMES, path);
}

/* ---- Writes ---- */

static void log_fired_watches(prov__log *log)
{
    struct inotify_event notice;

    while (log->inotify_fd >= 0 && read(log->inotify_fd, &notice, sizeof notice) == sizeof notice) {
        if (notice.mask & IN_Q_OVERFLOW)
            prov__log_text(log, PROV__EVENT_UNREPEATABLE,
                           "it rewrote more files than can be watched");
        if (notice.mask & IN_ACCESS)
            append(log, (prov__event){.kind = PROV__EVENT_WATCH_FIRED, .watch = notice.wd}, "", "");
    }
}

static void add_watch(prov__event *event, prov__log *log, const char *path)
{
    if (log->inotify_fd < 0)
        log->inotify_fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);

    event->watch = inotify_add_watch(log->inotify_fd, path, IN_ACCESS | IN_ONESHOT);
    if (event->watch < 0)
        event->kind = PROV__EVENT_AMENDED;
    else
        prov__log_mark(log, PROV__MARK_WATCHED, path);
}

/* Lets a run that ends while we go on see that we write this path too. Returns whether it can. */
static bool show_to_other_runs(prov__log *log, const char *path)
{
    char part[PATH_MAX];

    if (log->lock_fd < 0 || !prov__path_within(path, log->project))
        return false;

    memcpy(part, path, strlen(path) + 1);
    while (strlen(part) > strlen(log->project) &&
           !prov__log_is_marked(log, PROV__MARK_LOCKED, part)) {
        if (log->locks_taken == LOCKS_MAX ||
            !prov__path_show_writer(log->lock_fd, log->lock_holder, part))
            return false;
        log->locks_taken++;
        prov__log_mark(log, PROV__MARK_LOCKED, part);
        *strrchr(part, '/') = '\0';
    }
    return true;
}

static void save_old_file(prov__event *event, prov__log *log, const char *path)
{
    bool keeps_old_bytes =
        event->kind == PROV__EVENT_AMENDED || event->kind == PROV__EVENT_OPENED_IN_PLACE;

    /* A log may be long, and its bytes are not needed. */
    if (event->kind == PROV__EVENT_APPENDED && !log->project_has_logs)
        keeps_old_bytes = prov__path_within(path, log->project) != NULL;
    if (keeps_old_bytes || prov__log_is_marked(log, PROV__MARK_OBSERVED, path))
        add_digest(event, path);

    /* The digest comes first, or our own reading would set off the watch. */
    if (event->kind == PROV__EVENT_OPENED_IN_PLACE)
        add_watch(event, log, path);
}

void prov__log_write(prov__log *log, const char *path, prov__event_kind kind, prov__kinds alike)
{
    prov__event event = event_on(log, kind, PROV__PROBE_STRICT, path);

    if (log->is_of_bystander && kind != PROV__EVENT_APPENDED)
        prov__log_text(log, PROV__EVENT_UNREPEATABLE,
                       "another thread or task wrote a file meanwhile, perhaps on its behalf");
    if (!is_new(log, &event, path))
        return;
    event.alike = alike;

    /* Reads until now were of the old bytes, and those after this are not. */
    bool ends_old_bytes = kind == PROV__EVENT_REPLACED || kind == PROV__EVENT_UNLINKED;
    if (ends_old_bytes && prov__log_is_marked(log, PROV__MARK_WATCHED, path))
        log_fired_watches(log);

    bool is_first_write = prov__log_mark(log, PROV__MARK_WRITTEN, path);
    if (is_first_write && event.stamp.mode)
        take_out_of_sum(log, path);
    if (is_first_write && S_ISREG(event.stamp.mode))
        save_old_file(&event, log, path);
    if (!S_ISDIR(event.stamp.mode))
        event.shown = show_to_other_runs(log, path);
    append_with_target(log, event, path);
}

/* ---- Other events ---- */

void prov__log_import_step(prov__log *log, prov__event event, const char *path)
{
    append(log, event, path, "");
}

void prov__log_text(prov__log *log, prov__event_kind kind, const char *text)
{
    prov__event event = {.kind = (uint8_t)kind};

    if (is_new(log, &event, text))
        append(log, event, text, "");
}

void prov__log_unseen(prov__log *log, const char *what)
{
    prov__log_text(log, PROV__EVENT_UNSEEN, what);
}

/* ---- Opening and closing ---- */

int prov__log_open(prov__log *log)
{
    log->inotify_fd = -1;
    return prov__seen_open(&log->seen) ? 0 : errno;
}

int prov__log_close(prov__log *log)
{
    log_fired_watches(log);
    if (log->seen.overflowed)
        return EOVERFLOW;

    flush(log);
    return log->error;
}

#endif
