/* The tracer's log: each event once, buffered. */
#include "trace/tracer/tracer.h"

#if PROV__CAN_TRACE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <unistd.h>

#define SEEN_SLOTS (1 << 22) /* touched only as they are used */

enum {
    OBSERVED = 100, /* salts beside those of the events */
    WRITTEN
};

int prov__log_open(prov__tracer *t)
{
    t->inotify = -1;
    t->seen = mmap(NULL, SEEN_SLOTS * sizeof *t->seen, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return t->seen == MAP_FAILED ? errno : 0;
}

uint64_t prov__log_hash(const char *text, unsigned salt)
{
    unsigned char key[crypto_shorthash_KEYBYTES] = {(unsigned char)salt},
                  bytes[crypto_shorthash_BYTES];
    uint64_t hash;

    crypto_shorthash(bytes, (const unsigned char *)text, strlen(text), key);
    memcpy(&hash, bytes, sizeof hash);
    return hash | 1;
}

/* The first few thousand keys share a small table, so that a short run touches few pages. */
static uint64_t *find_slot(prov__tracer *t, uint64_t key)
{
    enum {
        SMALL = 1 << 14,
        PROBES = 8
    };
    size_t i = (size_t)(key >> 1);

    for (size_t probe = 0; probe < PROBES; probe++)
        if (!t->seen[(i + probe) % SMALL] || t->seen[(i + probe) % SMALL] == key)
            return &t->seen[(i + probe) % SMALL];
    for (;; i++) {
        uint64_t *slot = &t->seen[SMALL + i % (SEEN_SLOTS - SMALL)];

        if (!*slot || *slot == key)
            return slot;
    }
}

bool prov__log_has(prov__tracer *t, uint64_t key)
{
    return *find_slot(t, key) == key;
}

bool prov__log_is_new(prov__tracer *t, uint64_t key)
{
    uint64_t *slot = find_slot(t, key);

    if (*slot == key)
        return false;
    if (++t->seen_count > SEEN_SLOTS / 2) {
        t->error = EOVERFLOW;
        return false;
    }
    *slot = key;
    return true;
}

static void flush(prov__tracer *t)
{
    for (size_t done = 0; done < t->buffered && !t->error;) {
        ssize_t part = write(t->observer.fd, t->buffer + done, t->buffered - done);

        if (part < 0)
            t->error = errno;
        else
            done += (size_t)part;
    }
    t->buffered = 0;
}

static void append(prov__tracer *t, prov__event event, const char *path, const char *text)
{
    event.path_size = (uint16_t)(strlen(path) + 1);
    event.text_size = (uint16_t)(strlen(text) + 1);
    if (t->buffered + sizeof event + event.path_size + event.text_size > sizeof t->buffer)
        flush(t);
    memcpy(t->buffer + t->buffered, &event, sizeof event);
    memcpy(t->buffer + (t->buffered += sizeof event), path, event.path_size);
    memcpy(t->buffer + (t->buffered += event.path_size), text, event.text_size);
    t->buffered += event.text_size;
}

void prov__log_text(prov__tracer *t, prov__event_kind kind, const char *text)
{
    if (prov__log_is_new(t, prov__log_hash(text, 4 * kind)))
        append(t, (prov__event){.kind = (uint8_t)kind}, text, "");
}

static bool digest_file(prov__digest *out, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    prov__digester digester;
    char block[PROV__PIECE_BYTES];
    ssize_t got = -1;

    prov__digester_init(&digester);
    while (fd >= 0 && (got = read(fd, block, sizeof block)) > 0)
        prov__digester_add(&digester, block, (size_t)got);
    if (fd >= 0)
        close(fd);
    *out = prov__digester_finish(&digester);
    return got == 0;
}

static void log_event(prov__tracer *t, prov__event event, const char *path, const char *text,
                      bool watch)
{
    bool writes = event.kind == PROV__REPLACED || event.kind == PROV__AMENDED;
    char target[PATH_MAX] = "";
    struct stat info = {0};
    ssize_t length;

    if (!prov__log_is_new(
            t, prov__log_hash(path, 4U * event.kind + event.manner + (t->absolute ? 128U : 0U))))
        return;
    if (lstat(path, &info) == 0)
        event.stamp = prov__stamp_of(&info);
    if (S_ISLNK(info.st_mode) && (length = readlink(path, target, sizeof target - 1)) > 0)
        target[length] = '\0';
    if (!writes && event.manner == PROV__STRICT)
        prov__log_is_new(t, prov__log_hash(path, OBSERVED));
    if (writes && prov__log_is_new(t, prov__log_hash(path, WRITTEN)) && S_ISREG(info.st_mode)) {
        if (watch || event.kind == PROV__AMENDED ||
            prov__log_has(t, prov__log_hash(path, OBSERVED)))
            event.digested = digest_file(&event.digest, path);
        if (watch && t->inotify < 0)
            t->inotify = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
        if (watch &&
            (event.watch = inotify_add_watch(t->inotify, path, IN_ACCESS | IN_ONESHOT)) < 0)
            event.kind = PROV__AMENDED;
    }
    event.absolute = t->absolute;
    append(t, event, path, text ? text : target);
}

void prov__log_path(prov__tracer *t, prov__event_kind kind, prov__manner manner, const char *path,
                    const char *text)
{
    log_event(t, (prov__event){.kind = (uint8_t)kind, .manner = (uint8_t)manner}, path, text,
              false);
}

void prov__log_rewrite(prov__tracer *t, const char *path)
{
    prov__log_path(t, PROV__LOOKED, PROV__FRESH_START, path, NULL);
    log_event(t, (prov__event){.kind = PROV__REPLACED, .manner = PROV__STRICT}, path, NULL, true);
}

void prov__log_listing(prov__tracer *t, prov__manner manner, const char *path)
{
    _Alignas(struct dirent64) char entries[8192];
    ssize_t size = -1;
    int fd;

    if (!prov__log_is_new(t, prov__log_hash(path, 4U * PROV__LISTED + manner)))
        return;
    append(t, (prov__event){.kind = PROV__LISTED, .manner = (uint8_t)manner}, path, "");
    fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    while (fd >= 0 && (size = getdents64(fd, entries, sizeof entries)) > 0)
        for (ssize_t at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)(entries + at);

            append(
                t,
                (prov__event){.kind = PROV__NAMED, .stamp.mode = (uint32_t)DTTOIF(entry->d_type)},
                entry->d_name, "");
            at += entry->d_reclen;
        }
    if (fd >= 0)
        close(fd);
}

int prov__log_close(prov__tracer *t)
{
    struct inotify_event notice;

    while (t->inotify >= 0 && read(t->inotify, &notice, sizeof notice) == sizeof notice) {
        if (notice.mask & IN_Q_OVERFLOW)
            prov__log_text(t, PROV__UNSEEN, "it rewrote more files than can be watched");
        if (notice.mask & IN_ACCESS)
            append(t, (prov__event){.kind = PROV__REREAD, .watch = notice.wd}, "", "");
    }
    flush(t);
    return t->error;
}
#endif
