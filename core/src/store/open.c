#include "store/open.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/platform.h"
#include "db/migrate.h"
#include "file/files.h"
#include "store/content_queue.h"
#include "store/create.h"
#include "store/folder.h"
#include "store/locate.h"
#include "store/lock.h"
#include "store/log_checksums.h"
#include "store/settings.h"
#include "store/stat_cache.h"

static int enter_folder(prov__core *core, const char *path)
{
    struct stat info;
    int rc;

    if (!prov__folder_holds(path, PROV__DATABASE_NAME) &&
        (rc = prov__core_create_folder(core, path)) < 0)
        return rc;

    core->path = realpath(path, NULL);
    if (!core->path || stat(core->path, &info) < 0)
        return prov__fail_errno("cannot open the store '%s'", path);

    core->device = info.st_dev;
    core->inode = info.st_ino;
    core->folder_mode = (info.st_mode & (S_ISGID | 0777)) | S_IRWXU;
    core->network = prov__network_file_system(core->path);
    return PROV_OK;
}

/* SQLite can read a WAL database in a read-only folder only if its log is still there. With no
 * log, nobody has it open, and the file is all there is. */
static bool is_immutable(const prov__core *core)
{
    return !core->network && access(core->path, W_OK) < 0 &&
           !prov__folder_holds(core->path, PROV__DATABASE_NAME "-wal");
}

static void add_file_uri(prov__buffer *uri, const char *path)
{
    prov__buffer_text(uri, "file:");
    for (const char *next = path; *next; next++) {
        if (strchr("%?#", *next))
            prov__buffer_printf(uri, "%%%02X", *next);
        else
            prov__buffer_add(uri, next, 1);
    }
}

static int open_read_only(prov__core *core, const char *path)
{
    prov__buffer uri = {0};

    add_file_uri(&uri, path);
    if (is_immutable(core))
        prov__buffer_text(&uri, "?immutable=1");

    int rc = prov__buffer_check(&uri);
    if (rc == PROV_OK)
        rc = prov__db_open(&core->db, uri.bytes, core->path, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI,
                           core->timeout);
    prov__buffer_clear(&uri);
    return rc;
}

/* WAL shares memory between processes, which no network file system can do across hosts. */
static int leave_wal(prov__core *core)
{
    prov__rows rows = prov__query_once(&core->db, "PRAGMA journal_mode = TRUNCATE", NULL);
    bool refused = prov__rows_next(&rows) && strcmp(prov__column_text(&rows, 0), "truncate") != 0;
    int rc = prov__rows_finish(&rows, PROV_OK);

    if (refused || rc == PROV_EBUSY)
        return prov__fail(PROV_EBUSY,
                          "the store '%s' is on %s but is open elsewhere as a local one; "
                          "close it there, and use it from one host at a time",
                          core->path, core->network);
    return rc;
}

static int reopen_read_only_if_older(prov__core *core, const char *path)
{
    int64_t version;
    int rc = prov__query_integer(&version, &core->db, "PRAGMA user_version", NULL);

    if (rc < 0 || version == 0 || version >= prov__format_version)
        return rc;
    prov__db_close(&core->db);
    core->read_only = true;
    return open_read_only(core, path);
}

static int tell_of_upgrade(prov__core *core)
{
    json_t *trace;
    int rc = prov__config_get(&trace, core, "run.trace");

    prov__notice(core, "upgraded the store '%s' to format %d, which older releases cannot open",
                 core->path, prov__format_version);

    /* In release 1.0, to set this was the same as not to. */
    if (json_is_false(trace))
        prov__notice(core, "its setting run.trace is false, so commands are not watched; "
                           "'prov config run.trace --unset' makes them so");
    json_decref(trace);
    return rc;
}

static int open_database(prov__core *core, const char *path)
{
    int rc;

    if (core->read_only || core->lock_fd < 0 || access(path, W_OK) < 0)
        rc = open_read_only(core, path);
    else
        rc = prov__db_open(&core->db, path, core->path, SQLITE_OPEN_READWRITE, core->timeout);
    if (rc < 0)
        return rc;

    if (core->keeps_format && (rc = reopen_read_only_if_older(core, path)) < 0)
        return rc;
    if ((rc = prov__migrate(&core->db, prov__migrations, prov__format_version)) < 0)
        return rc;
    if (core->db.was_upgraded && (rc = tell_of_upgrade(core)) < 0)
        return rc;
    if (core->network && !core->db.read_only && (rc = leave_wal(core)) < 0)
        return rc;
    if (!core->network)
        core->db.before_savepoints = prov__log_checksums_defer;
    return prov__config_apply(core);
}

int prov__core_open(prov__core *core, const char *path)
{
    char *folder = NULL;
    char *database = NULL;
    int rc;

    core->lock_fd = -1;
    if ((rc = prov__digest_setup()) < 0)
        goto done;
    if ((rc = prov__core_locate(&folder, path)) < 0)
        goto done;
    if ((rc = enter_folder(core, folder)) < 0)
        goto done;
    if ((rc = prov__locks_open(core)) < 0)
        goto done;

    if ((rc = prov__core_path(&database, core, PROV__DATABASE_NAME)) < 0)
        goto done;
    if ((rc = prov__core_ensure_database(core, database)) < 0)
        goto done;
    if ((rc = open_database(core, database)) < 0)
        goto done;

    /* A store that was restored from a backup may have come without its .gitignore. */
    if (prov__folder_holds(core->path, PROV__BACKUP_NAME))
        prov__core_hide_from_git(core);
done:
    free(database);
    free(folder);
    return rc;
}

void prov__core_close(prov__core *core)
{
    prov__content_queue_clear(&core->contents);
    if (core->db.handle)
        prov__stamps_save(core);
    prov__stamp_queue_clear(&core->stamps);
    prov__db_close(&core->db);
    prov__locks_close(core);
}
