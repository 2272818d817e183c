#include "db/wal_index.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <unistd.h>

/* SQLite's numbers for the locks. */
enum {
    WRITE_LOCK = 0,
    CHECKPOINT_LOCK = 1,
    DATABASE_READERS_LOCK = 3 /* shared by those who need nothing from the log */
};

/* Places in the file. */
enum {
    SALT_OFFSET = 32, /* eight bytes that change whenever the log starts again from its beginning */
    FIRST_LOCK_BYTE = 120,
    USERS_BYTE = 128, /* each user has a shared lock on it */
    BLOCK_SIZE = 4096
};

/* ---- Opening and mapping ---- */

/* Whoever may write the database must be able to write its index, whatever our umask and user. */
static void copy_permissions(const prov__descriptor *file, const struct stat *database)
{
    struct stat info;

    if (fstat(file->fd, &info) < 0 || info.st_size > 0)
        return;
    (void)fchmod(file->fd, database->st_mode & 0777);
    if (geteuid() == 0 && fchown(file->fd, database->st_uid, database->st_gid) < 0)
        errno = 0; /* some file systems have no owners */
}

static int open_file(prov__wal_index *index, const char *database_path)
{
    struct stat database;

    if (!index->path)
        index->path = sqlite3_mprintf("%s-shm", database_path);
    if (!index->path)
        return SQLITE_IOERR_NOMEM;
    if (stat(database_path, &database) < 0)
        return SQLITE_IOERR_FSTAT;

    int code = prov__descriptor_open(&index->file, index->path, database.st_mode & 0777);
    if (code == SQLITE_OK)
        copy_permissions(index->file, &database);

    /* Where there is no index and none can be made, SQLite builds one in its own memory. */
    bool refused = code == SQLITE_CANTOPEN && (errno == EACCES || errno == EPERM || errno == EROFS);
    if (refused && access(index->path, F_OK) < 0)
        return SQLITE_READONLY_CANTINIT;
    return code;
}

/* An index without users may be left from before a crash, so its first user empties it. SQLite
 * tries again after SQLITE_BUSY. */
static int join(prov__wal_index *index)
{
    short others;
    int code = prov__descriptor_find_lock(&others, index->file, USERS_BYTE);

    if (code != SQLITE_OK)
        return code;
    if (others == F_WRLCK)
        return SQLITE_BUSY;

    if (others == F_UNLCK) {
        if (!index->file->writable)
            return SQLITE_READONLY_CANTINIT;
        if ((code = prov__descriptor_lock(index->file, F_WRLCK, USERS_BYTE, 1)) != SQLITE_OK)
            return code;

        /* Not to 0 bytes, which makes ext4 write the file out when it is closed. */
        if (ftruncate(index->file->fd, 1) < 0) {
            (void)prov__descriptor_lock(index->file, F_UNLCK, USERS_BYTE, 1);
            return SQLITE_IOERR_SHMOPEN;
        }
    }
    code = prov__descriptor_lock(index->file, F_RDLCK, USERS_BYTE, 1);
    index->joined = code == SQLITE_OK;
    return code;
}

/* Each block is written to, so that a full disk is an error here and not a SIGBUS later. */
static int grow(const prov__descriptor *file, off_t size, off_t wanted)
{
    for (off_t block = size / BLOCK_SIZE; block < wanted / BLOCK_SIZE; block++) {
        off_t last_byte = (block + 1) * BLOCK_SIZE - 1;

        while (pwrite(file->fd, "", 1, last_byte) < 0)
            if (errno != EINTR)
                return SQLITE_IOERR_SHMSIZE;
    }
    return SQLITE_OK;
}

int prov__wal_index_map(void **out, prov__wal_index *index, const char *database_path, int region,
                        int region_size, bool extend)
{
    off_t start = (off_t)region * region_size;
    off_t end = start + region_size;
    struct stat info;
    int code;

    *out = NULL;
    if (!index->file && (code = open_file(index, database_path)) != SQLITE_OK)
        return code;
    if (!index->joined && (code = join(index)) != SQLITE_OK)
        return code;
    if (fstat(index->file->fd, &info) < 0)
        return SQLITE_IOERR_SHMSIZE;

    if (info.st_size >= end || extend) {
        if ((code = grow(index->file, info.st_size, end)) != SQLITE_OK)
            return code;
        if ((code = prov__descriptor_map(out, index->file, start, (size_t)region_size)) !=
            SQLITE_OK)
            return code;
    }
    return index->file->writable ? SQLITE_OK : SQLITE_READONLY;
}

void prov__wal_index_close(prov__wal_index *index, bool remove)
{
    if (remove && index->file)
        unlink(index->path);
    prov__descriptor_release(index->file);
    sqlite3_free(index->path);
    *index = (prov__wal_index){0};
}

/* ---- Locks ---- */

static int read_salt(uint64_t *salt, const prov__wal_index *index)
{
    *salt = 0;
    return pread(index->file->fd, salt, sizeof *salt, SALT_OFFSET) < 0 ? SQLITE_IOERR_SHMLOCK
                                                                       : SQLITE_OK;
}

/* Keeps clear of a race that SQLite has up to 3.51.2, its "WAL-reset bug":
 *
 * 1. All of the log has been copied to the database.
 * 2. A checkpoint takes CHECKPOINT_LOCK, and reads that the log has N frames.
 * 3. A writer starts the log again from its beginning, with a new salt.
 * 4. The checkpoint takes DATABASE_READERS_LOCK, and records that N frames have been copied.
 * 5. Later checkpoints pass over the first N frames of the new log, whose commits are lost.
 *
 * So the lock of step 4 is refused if the salt has changed since step 2. SQLite takes that for a
 * reader in the way, and leaves the work to the next checkpoint. Step 3 cannot come after step 4,
 * as it needs a share of that lock; nor at all while the checkpoint has WRITE_LOCK. */
static int check_exclusive_lock(prov__wal_index *index, int lock)
{
    if (lock == CHECKPOINT_LOCK)
        return read_salt(&index->salt_at_checkpoint, index);
    if (lock != DATABASE_READERS_LOCK || !index->checkpointing || index->writing)
        return SQLITE_OK;

    uint64_t salt;
    int code = read_salt(&salt, index);
    if (code != SQLITE_OK)
        return code;
    return salt == index->salt_at_checkpoint ? SQLITE_OK : SQLITE_BUSY;
}

static int set_locks(const prov__wal_index *index, short type, int first, int count)
{
    return prov__descriptor_lock(index->file, type, FIRST_LOCK_BYTE + first, count);
}

static void note_exclusive_lock(prov__wal_index *index, int lock, bool held)
{
    if (lock == WRITE_LOCK)
        index->writing = held;
    if (lock == CHECKPOINT_LOCK)
        index->checkpointing = held;
}

int prov__wal_index_lock(prov__wal_index *index, int first, int count, int flags)
{
    int code;

    /* With its index in its own memory, a reader has nobody to tell. */
    if (!index->file)
        return flags & SQLITE_SHM_SHARED ? SQLITE_OK : SQLITE_IOERR_SHMLOCK;
    if (flags & SQLITE_SHM_UNLOCK) {
        note_exclusive_lock(index, first, false);
        return set_locks(index, F_UNLCK, first, count);
    }
    if (flags & SQLITE_SHM_SHARED)
        return set_locks(index, F_RDLCK, first, count);

    if ((code = set_locks(index, F_WRLCK, first, count)) != SQLITE_OK)
        return code;
    if ((code = check_exclusive_lock(index, first)) != SQLITE_OK) {
        (void)set_locks(index, F_UNLCK, first, count);
        return code;
    }
    note_exclusive_lock(index, first, true);
    return SQLITE_OK;
}
