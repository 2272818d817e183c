#include "db/vfs.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sqlite3.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/platform.h"
#include "db/descriptor.h"
#include "db/log_file.h"
#include "db/wal_index.h"

/* The bytes of a database that SQLite locks: sqlite.org/lockingv3.html. */
enum {
    PENDING_BYTE = 0x40000000, /* a writer is waiting for the readers to leave */
    RESERVED_BYTE = PENDING_BYTE + 1,
    FIRST_SHARED_BYTE = PENDING_BYTE + 2,
    SHARED_BYTES = 510,
    ALL_LOCK_BYTES = 2 + SHARED_BYTES
};

enum {
    SECTOR_SIZE = 4096,
    NEW_DATABASE_MODE = 0644
};

typedef struct database_file {
    sqlite3_file base;
    const char *path; /* SQLite keeps it until the file is closed */
    prov__descriptor *descriptor;
    int lock_level; /* SQLITE_LOCK_* */
    prov__wal_index index;
    prov__held_frames held_frames;
} database_file;

static database_file *database_of(sqlite3_file *file)
{
    return (database_file *)file;
}

static int fd_of(sqlite3_file *file)
{
    return database_of(file)->descriptor->fd;
}

/* ---- Reading and writing ---- */

static int read_at(sqlite3_file *file, void *buffer, int size, sqlite3_int64 offset)
{
    char *bytes = buffer;
    size_t left = (size_t)size;

    while (left > 0) {
        ssize_t got = pread(fd_of(file), bytes, left, offset);

        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return SQLITE_IOERR_READ;
        if (got == 0) {
            memset(bytes, 0, left);
            return SQLITE_IOERR_SHORT_READ;
        }
        bytes += got;
        offset += got;
        left -= (size_t)got;
    }
    return SQLITE_OK;
}

static int write_at(sqlite3_file *file, const void *buffer, int size, sqlite3_int64 offset)
{
    const char *bytes = buffer;
    size_t left = (size_t)size;

    while (left > 0) {
        ssize_t written = pwrite(fd_of(file), bytes, left, offset);

        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0 && errno != ENOSPC)
            return SQLITE_IOERR_WRITE;
        if (written <= 0)
            return SQLITE_FULL;
        bytes += written;
        offset += written;
        left -= (size_t)written;
    }
    return SQLITE_OK;
}

static int truncate_to(sqlite3_file *file, sqlite3_int64 size)
{
    while (ftruncate(fd_of(file), size) < 0)
        if (errno != EINTR)
            return SQLITE_IOERR_TRUNCATE;
    return SQLITE_OK;
}

static int sync_file(sqlite3_file *file, int flags)
{
    (void)flags;
#ifdef __linux__
    return fdatasync(fd_of(file)) < 0 ? SQLITE_IOERR_FSYNC : SQLITE_OK;
#else
    return prov__sync(fd_of(file)) < 0 ? SQLITE_IOERR_FSYNC : SQLITE_OK;
#endif
}

static int get_size(sqlite3_file *file, sqlite3_int64 *size)
{
    struct stat info;

    if (fstat(fd_of(file), &info) < 0)
        return SQLITE_IOERR_FSTAT;
    *size = info.st_size;
    return SQLITE_OK;
}

/* SQLite asks whether the file has moved before it removes a log by name, which by then may be the
 * log of another store. */
static int control(sqlite3_file *file, int request, void *answer)
{
    const database_file *database = database_of(file);
    struct stat info;

    if (request != SQLITE_FCNTL_HAS_MOVED)
        return SQLITE_NOTFOUND;
    *(int *)answer = stat(database->path, &info) < 0 || info.st_ino != database->descriptor->inode;
    return SQLITE_OK;
}

static int get_sector_size(sqlite3_file *file)
{
    (void)file;
    return SECTOR_SIZE;
}

/* As SQLite assumes by default: a power cut spoils no bytes but those that were being written. */
static int get_characteristics(sqlite3_file *file)
{
    (void)file;
    return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

/* ---- The database's lock ---- */

/* A reader comes in through the pending byte, so that a waiting writer can keep new ones out. */
static int lock_shared(const prov__descriptor *descriptor)
{
    int code = prov__descriptor_lock(descriptor, F_RDLCK, PENDING_BYTE, 1);

    if (code != SQLITE_OK)
        return code;
    code = prov__descriptor_lock(descriptor, F_RDLCK, FIRST_SHARED_BYTE, SHARED_BYTES);
    (void)prov__descriptor_lock(descriptor, F_UNLCK, PENDING_BYTE, 1);
    return code;
}

static int lock_exclusive(database_file *database)
{
    if (database->lock_level == SQLITE_LOCK_RESERVED) {
        int code = prov__descriptor_lock(database->descriptor, F_WRLCK, PENDING_BYTE, 1);

        if (code != SQLITE_OK)
            return code;
        database->lock_level = SQLITE_LOCK_PENDING;
    }
    return prov__descriptor_lock(database->descriptor, F_WRLCK, FIRST_SHARED_BYTE, SHARED_BYTES);
}

static int raise_lock(sqlite3_file *file, int level)
{
    database_file *database = database_of(file);
    int code;

    if (database->lock_level >= level)
        return SQLITE_OK;

    if (level == SQLITE_LOCK_SHARED)
        code = lock_shared(database->descriptor);
    else if (level == SQLITE_LOCK_RESERVED)
        code = prov__descriptor_lock(database->descriptor, F_WRLCK, RESERVED_BYTE, 1);
    else
        code = lock_exclusive(database);

    if (code == SQLITE_OK)
        database->lock_level = level;
    return code;
}

static int lower_lock(sqlite3_file *file, int level)
{
    database_file *database = database_of(file);
    const prov__descriptor *descriptor = database->descriptor;
    off_t released = ALL_LOCK_BYTES;

    if (database->lock_level <= level)
        return SQLITE_OK;

    if (level == SQLITE_LOCK_SHARED) {
        if (prov__descriptor_lock(descriptor, F_RDLCK, FIRST_SHARED_BYTE, SHARED_BYTES) !=
            SQLITE_OK)
            return SQLITE_IOERR_RDLOCK;
        released -= SHARED_BYTES;
    }
    if (prov__descriptor_lock(descriptor, F_UNLCK, PENDING_BYTE, released) != SQLITE_OK)
        return SQLITE_IOERR_UNLOCK;
    database->lock_level = level;
    return SQLITE_OK;
}

static int check_reserved(sqlite3_file *file, int *reserved)
{
    const database_file *database = database_of(file);
    short others;
    int code = prov__descriptor_find_lock(&others, database->descriptor, RESERVED_BYTE);

    *reserved = database->lock_level >= SQLITE_LOCK_RESERVED || others != F_UNLCK;
    return code;
}

/* ---- The index of the log ---- */

static int map_index(sqlite3_file *file, int region, int size, int extend, void volatile **out)
{
    database_file *database = database_of(file);
    void *memory;
    int code = prov__wal_index_map(&memory, &database->index, database->path, region, size, extend);

    *out = memory;
    return code;
}

static int lock_index(sqlite3_file *file, int first, int count, int flags)
{
    database_file *database = database_of(file);
    int code = prov__wal_index_lock(&database->index, first, count, flags);

    if (!database->index.writing)
        prov__held_frames_drop(&database->held_frames);
    return code;
}

/* A full barrier. It is not a fence, because GCC refuses those under ThreadSanitizer. */
static void order_memory(sqlite3_file *file)
{
    (void)file;
    __sync_synchronize();
}

static int close_index(sqlite3_file *file, int remove)
{
    prov__wal_index_close(&database_of(file)->index, remove);
    return SQLITE_OK;
}

/* ---- Opening and closing ---- */

static int close_database(sqlite3_file *file)
{
    database_file *database = database_of(file);

    prov__wal_index_close(&database->index, false);
    prov__descriptor_release(database->descriptor);
    return SQLITE_OK;
}

static const sqlite3_io_methods database_methods = {
    .iVersion = 2,
    .xClose = close_database,
    .xRead = read_at,
    .xWrite = write_at,
    .xTruncate = truncate_to,
    .xSync = sync_file,
    .xFileSize = get_size,
    .xLock = raise_lock,
    .xUnlock = lower_lock,
    .xCheckReservedLock = check_reserved,
    .xFileControl = control,
    .xSectorSize = get_sector_size,
    .xDeviceCharacteristics = get_characteristics,
    .xShmMap = map_index,
    .xShmLock = lock_index,
    .xShmBarrier = order_memory,
    .xShmUnmap = close_index,
};

static sqlite3_vfs *system_vfs;
static sqlite3_vfs own_vfs;

static int open_log(const char *path, sqlite3_file *file, int flags, int *granted_flags)
{
    database_file *database = database_of(sqlite3_database_file_object(path));

    return prov__log_file_open(file, system_vfs, path, flags, granted_flags,
                               &database->held_frames);
}

static int open_file(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags,
                     int *granted_flags)
{
    (void)vfs;
    if (flags & SQLITE_OPEN_WAL)
        return open_log(path, file, flags, granted_flags);
    if (!path || !(flags & SQLITE_OPEN_MAIN_DB))
        return system_vfs->xOpen(system_vfs, path, file, flags, granted_flags);

    database_file *database = database_of(file);
    *database = (database_file){.path = path};

    mode_t create_mode = flags & SQLITE_OPEN_CREATE ? NEW_DATABASE_MODE : 0;
    int code = prov__descriptor_open(&database->descriptor, path, create_mode);
    if (code != SQLITE_OK)
        return code;

    if (!database->descriptor->writable)
        flags = (flags & ~(SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE)) | SQLITE_OPEN_READONLY;
    if (granted_flags)
        *granted_flags = flags;
    file->pMethods = &database_methods;
    return SQLITE_OK;
}

static void register_vfs(void)
{
    bool has_own_locks = prov__lock_set != F_SETLK;

    system_vfs = has_own_locks ? sqlite3_vfs_find("unix") : NULL;
    if (!system_vfs)
        return;

    own_vfs = *system_vfs;
    own_vfs.zName = "prov";
    own_vfs.xOpen = open_file;
    own_vfs.szOsFile = prov__log_file_size(system_vfs);
    if (own_vfs.szOsFile < (int)sizeof(database_file))
        own_vfs.szOsFile = (int)sizeof(database_file);
    sqlite3_vfs_register(&own_vfs, false);
}

/* SQLite may stay in a host that unloads this library. */
__attribute__((destructor)) static void unregister_vfs(void)
{
    if (system_vfs)
        sqlite3_vfs_unregister(&own_vfs);
}

int prov__vfs_name(const char **out)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    int code = sqlite3_initialize();

    *out = NULL;
    if (code != SQLITE_OK)
        return code;
    pthread_once(&once, register_vfs);
    *out = own_vfs.zName;
    return SQLITE_OK;
}
