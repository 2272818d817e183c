/* SQLite's log, the -wal file, with the frames of a commit joined into few writes. SQLite itself
 * makes two for each page, and those cost more than all the rest of a small transaction.
 *
 * Invariants:
 * 1. Nothing is held back once SQLite has written the frame that ends a commit. It tells the other
 *    connections of the commit only after that, and only if the write succeeded.
 * 2. Writes reach the file in their order, and before anything else is asked of it.
 * 3. Nothing is written after the write lock has gone, when the end of the log is another's. */
#ifndef PROV__DB_LOG_FILE_H
#define PROV__DB_LOG_FILE_H

#include <prov/base.h>
#include <sqlite3.h>

/* The frames that one connection has yet to write. Starts zeroed. */
typedef struct prov__held_frames {
    char *bytes;
    int size;
    sqlite3_int64 offset; /* of those bytes in the log */
    bool has_last_header; /* of a commit, so the next page completes that */
} prov__held_frames;

/* For when the write lock is given up. Any that are left belong to work that was rolled back. */
void prov__held_frames_drop(prov__held_frames *held);

/* The room that SQLite must make for such a file. */
int prov__log_file_size(const sqlite3_vfs *system);

/* As the xOpen() of `system`. `held` must outlive the file. */
int prov__log_file_open(sqlite3_file *out, sqlite3_vfs *system, const char *path, int flags,
                        int *granted_flags, prov__held_frames *held);

#endif
