/* Descriptors on the files that SQLite locks: a database and its -shm file.
 *
 * Each belongs to one connection, and its locks are open-file-description locks. Closing some other
 * descriptor on the file does not drop those, as it does the POSIX locks that SQLite itself takes.
 * The two kinds exclude each other, also within one process.
 *
 * Invariants:
 * 1. A descriptor is closed only when nobody has a lock on its file, since closing it would drop
 *    the POSIX locks of a connection of the host program's own. Until then it is kept for reuse.
 * 2. A child of fork() has neither the descriptors nor their mappings, so it can neither release
 *    its parent's locks nor keep them after the parent has died.
 *
 * These functions serve SQLite, so they give its result codes, and leave the cause in errno. */
#ifndef PROV__DB_DESCRIPTOR_H
#define PROV__DB_DESCRIPTOR_H

#include <prov/base.h>
#include <sys/types.h>

typedef struct prov__descriptor {
    int fd; /* -1 in a child of fork() */
    bool writable;
    dev_t device;
    ino_t inode;

    /* Private to descriptor.c. */
    bool in_use;
    struct prov__mapping *mappings;
    struct prov__descriptor *next;
} prov__descriptor;

/* Opens a file for writing if that is permitted, and else for reading. Unless `create_mode` is 0,
 * a file that is absent is made with that mode. */
int prov__descriptor_open(prov__descriptor **out, const char *path, mode_t create_mode);
/* Ends its locks and mappings, and gives it up. Accepts NULL. */
void prov__descriptor_release(prov__descriptor *descriptor);

/* Sets a lock of the `type` F_RDLCK, F_WRLCK or F_UNLCK; SQLITE_BUSY if another is in the way. */
int prov__descriptor_lock(const prov__descriptor *descriptor, short type, off_t start,
                          off_t length);
/* The type of a lock that someone else has on a byte, or F_UNLCK. */
int prov__descriptor_find_lock(short *type, const prov__descriptor *descriptor, off_t byte);

/* Maps a part of the file as shared memory, until the descriptor is released. */
int prov__descriptor_map(void **out, prov__descriptor *descriptor, off_t offset, size_t size);

#endif
