#include "db/log_file.h"

#include <stdlib.h>
#include <string.h>

/* A frame is a header and a page, which SQLite writes in turn: sqlite.org/fileformat2.html. */
enum {
    HEADER_BYTES = 24,
    COMMIT_FIELD = 4, /* its four bytes are zero, except in the last frame of a commit */
    HELD_BYTES_MAX = 65536
};

typedef struct log_file {
    sqlite3_file base;
    prov__held_frames *held;
    sqlite3_file system_file[];
} log_file;

static prov__held_frames *held_for(sqlite3_file *file)
{
    return ((log_file *)file)->held;
}

static sqlite3_file *system_file_of(sqlite3_file *file)
{
    return ((log_file *)file)->system_file;
}

/* ---- Writing ---- */

static int write_now(sqlite3_file *file, const void *bytes, int size, sqlite3_int64 offset)
{
    sqlite3_file *system = system_file_of(file);

    return system->pMethods->xWrite(system, bytes, size, offset);
}

/* After a failure the frames are still held, as SQLite takes them for written and may go on. */
static int flush(sqlite3_file *file)
{
    prov__held_frames *held = held_for(file);
    int code = held->size > 0 ? write_now(file, held->bytes, held->size, held->offset) : SQLITE_OK;

    if (code == SQLITE_OK)
        held->size = 0;
    return code;
}

static bool is_header_of_commit(const char *header)
{
    static const char zeros[4];

    return memcmp(header + COMMIT_FIELD, zeros, sizeof zeros) != 0;
}

/* The header of a commit cannot be the first to be held. SQLite may be correcting its checksum, and
 * then no page follows. */
static bool begin_holding(prov__held_frames *held, const char *bytes, int size,
                          sqlite3_int64 offset)
{
    if (size != HEADER_BYTES || is_header_of_commit(bytes))
        return false;
    if (!held->bytes)
        held->bytes = malloc(HELD_BYTES_MAX);
    held->offset = offset;
    return held->bytes != NULL;
}

/* Writes all that is held once the commit is complete. */
static int hold(sqlite3_file *file, const char *bytes, int size)
{
    prov__held_frames *held = held_for(file);

    memcpy(held->bytes + held->size, bytes, (size_t)size);
    held->size += size;
    if (size == HEADER_BYTES) {
        held->has_last_header = is_header_of_commit(bytes);
        return SQLITE_OK;
    }
    if (!held->has_last_header)
        return SQLITE_OK;

    /* A commit that has failed must not be completed by a later flush. */
    int code = flush(file);
    if (code != SQLITE_OK)
        held->size -= size;
    return code;
}

static int write_at(sqlite3_file *file, const void *bytes, int size, sqlite3_int64 offset)
{
    prov__held_frames *held = held_for(file);
    bool follows_held = held->size > 0 && offset == held->offset + held->size;
    int code;

    if (follows_held && size <= HELD_BYTES_MAX - held->size)
        return hold(file, bytes, size);

    if ((code = flush(file)) != SQLITE_OK)
        return code;
    if (begin_holding(held, bytes, size, offset))
        return hold(file, bytes, size);
    return write_now(file, bytes, size, offset);
}

void prov__held_frames_drop(prov__held_frames *held)
{
    held->size = 0;
}

/* ---- All else is passed on ---- */

static int read_at(sqlite3_file *file, void *buffer, int size, sqlite3_int64 offset)
{
    sqlite3_file *system = system_file_of(file);
    int code = flush(file);

    return code == SQLITE_OK ? system->pMethods->xRead(system, buffer, size, offset) : code;
}

static int truncate_to(sqlite3_file *file, sqlite3_int64 size)
{
    sqlite3_file *system = system_file_of(file);
    int code = flush(file);

    return code == SQLITE_OK ? system->pMethods->xTruncate(system, size) : code;
}

static int sync_file(sqlite3_file *file, int flags)
{
    sqlite3_file *system = system_file_of(file);
    int code = flush(file);

    return code == SQLITE_OK ? system->pMethods->xSync(system, flags) : code;
}

static int get_size(sqlite3_file *file, sqlite3_int64 *size)
{
    sqlite3_file *system = system_file_of(file);
    int code = flush(file);

    return code == SQLITE_OK ? system->pMethods->xFileSize(system, size) : code;
}

static int control(sqlite3_file *file, int request, void *answer)
{
    sqlite3_file *system = system_file_of(file);

    return system->pMethods->xFileControl(system, request, answer);
}

static int get_sector_size(sqlite3_file *file)
{
    sqlite3_file *system = system_file_of(file);

    return system->pMethods->xSectorSize(system);
}

static int get_characteristics(sqlite3_file *file)
{
    sqlite3_file *system = system_file_of(file);

    return system->pMethods->xDeviceCharacteristics(system);
}

/* ---- Opening and closing ---- */

static int close_log(sqlite3_file *file)
{
    sqlite3_file *system = system_file_of(file);
    prov__held_frames *held = held_for(file);

    free(held->bytes);
    *held = (prov__held_frames){0};
    return system->pMethods->xClose(system);
}

/* SQLite never locks a log. */
static const sqlite3_io_methods log_methods = {
    .iVersion = 1,
    .xClose = close_log,
    .xRead = read_at,
    .xWrite = write_at,
    .xTruncate = truncate_to,
    .xSync = sync_file,
    .xFileSize = get_size,
    .xFileControl = control,
    .xSectorSize = get_sector_size,
    .xDeviceCharacteristics = get_characteristics,
};

int prov__log_file_size(const sqlite3_vfs *system)
{
    return (int)sizeof(log_file) + system->szOsFile;
}

int prov__log_file_open(sqlite3_file *out, sqlite3_vfs *system, const char *path, int flags,
                        int *granted_flags, prov__held_frames *held)
{
    int code = system->xOpen(system, path, system_file_of(out), flags, granted_flags);

    ((log_file *)out)->held = held;
    out->pMethods = code == SQLITE_OK ? &log_methods : NULL;
    return code;
}
