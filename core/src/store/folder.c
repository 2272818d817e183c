#include "store/folder.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "db/migrate.h"
#include "file/files.h"
#include "file/path.h"
#include "store/lock.h"
#include "store/settings.h"

static bool holds(const char *folder, const char *name)
{
    char *path;
    bool found = prov__path_join(&path, folder, name) == PROV_OK && access(path, F_OK) == 0;

    free(path);
    return found;
}

/* The nearest store from `start` upward, or else the place for a new one in `start`. */
static int find_nearest(char **out, const char *start)
{
    char *project;
    int rc;

    if ((rc = prov__path_find_upward(&project, start, PROV__STORE_NAME)) < 0)
        return rc;
    rc = prov__path_join(out, project ? project : start, PROV__STORE_NAME);
    free(project);
    return rc;
}

static int locate(char **out, const char *given)
{
    char *start;
    int rc;

    *out = NULL;
    if (given && !*given)
        return prov__fail(PROV_EINVAL, "the store's path is empty; name a folder");
    if (!given)
        given = getenv("PROV_STORE");

    bool named = given && *given;
    if ((rc = prov__path_absolute(&start, NULL, named ? given : ".")) < 0)
        return rc;

    /* What was named is the store itself, unless it is a project that holds one. */
    if (named && (holds(start, PROV__DATABASE_NAME) || !holds(start, PROV__STORE_NAME))) {
        *out = start;
        return PROV_OK;
    }
    rc = find_nearest(out, start);
    free(start);
    return rc;
}

static int enter_folder(prov__core *core, const char *path)
{
    struct stat info;
    int rc;

    if (!holds(path, PROV__DATABASE_NAME)) {
        if (stat(path, &info) == 0 && !S_ISDIR(info.st_mode))
            return prov__fail(PROV_EINVAL, "'%s' is a file; a store is a folder", path);
        if (access(path, X_OK) < 0 && errno == EACCES)
            return prov__fail_errno("cannot enter the store '%s'", path);
        /* Contents are written only once the database exists, so look in this order. */
        if (holds(path, "objects") && !holds(path, PROV__DATABASE_NAME))
            return prov__fail(PROV_ECORRUPT,
                              "'%s' has objects/ but no " PROV__DATABASE_NAME ": it is a damaged "
                              "store, or none; restore it from a backup, or choose another folder",
                              path);
        if (!core->create)
            return prov__fail(PROV_ENOTFOUND,
                              "there is no store at '%s'; make one with 'prov init', "
                              "or name one with --store or PROV_STORE",
                              path);
        if ((rc = prov__make_folders(path)) < 0)
            return rc;
        if (core->shared &&
            (stat(path, &info) < 0 || chmod(path, (info.st_mode & 07777) | S_ISGID | S_IRWXG) < 0))
            return prov__fail_errno("cannot share '%s' with its group", path);
    }
    if (!(core->path = realpath(path, NULL)) || stat(core->path, &info) < 0)
        return prov__fail_errno("cannot open the store '%s'", path);
    core->device = info.st_dev;
    core->inode = info.st_ino;
    core->folder_mode = (info.st_mode & 02777) | S_IRWXU;
    core->network = prov__network_file_system(core->path);
    return PROV_OK;
}

static int touch(const prov__core *core, const char *path, const char *text)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600), rc;

    if (fd < 0)
        return prov__fail_errno("cannot make '%s'", path);
    (void)fchmod(fd, core->folder_mode & 0666);
    rc = prov__write_full(fd, text, strlen(text), path);
    prov__close(&fd);
    return rc;
}

/* Failing to is no reason to refuse the store. */
static void hide_from_git(const prov__core *core)
{
    char *path;

    if (strcmp(prov__path_leaf(core->path), PROV__STORE_NAME) != 0)
        return;
    if (prov__core_path(&path, core, ".gitignore") == PROV_OK)
        (void)touch(core, path, "*\n");
    free(path);
}

/* Its pages are small because a hit changes a few bytes in each of some twenty, and logs them
 * whole. */
static int write_database(prov__core *core, const char *path)
{
    prov__db *db = &core->db;
    int rc;

    if ((rc = touch(core, path, "")) < 0)
        return rc;
    if ((rc = prov__db_open(db, path, core->path, SQLITE_OPEN_READWRITE, core->timeout)) < 0)
        goto done;
    if ((rc = prov__db_script(db, "PRAGMA page_size = 2048;"
                                  "PRAGMA auto_vacuum = INCREMENTAL;"
                                  "PRAGMA journal_mode = MEMORY")) < 0)
        goto done;
    if ((rc = prov__migrate(db, prov__migrations, prov__format_version)) < 0)
        goto done;
    if (!core->network)
        rc = prov__db_script(db, "PRAGMA journal_mode = WAL");
done:
    prov__db_close(db);
    return rc;
}

static int sync_folder_and_parent(const char *folder)
{
    char *parent;
    int rc;

    if ((rc = prov__sync_folder(folder)) < 0)
        return rc;
    if ((rc = prov__path_parent(&parent, folder)) < 0)
        return rc;
    if (access(parent, R_OK) == 0)
        rc = prov__sync_folder(parent);
    free(parent);
    return rc;
}

/* The database takes its name only when it is complete, so an empty one is known to be damaged. */
static int create_database(prov__core *core, const char *path)
{
    char *draft;
    int rc;

    if ((rc = prov__scratch_name(&draft, core->path)) < 0)
        return rc;
    rc = write_database(core, draft);
    if (rc == PROV_OK && rename(draft, path) < 0)
        rc = prov__fail_errno("cannot make '%s'", path);
    if (rc < 0)
        unlink(draft);
    free(draft);

    if (rc == PROV_OK)
        rc = sync_folder_and_parent(core->path);
    if (rc == PROV_OK)
        hide_from_git(core);
    return rc;
}

static int ensure_database(prov__core *core, const char *path)
{
    struct stat info;
    int rc;

    if (stat(path, &info) == 0)
        return info.st_size > 0 ? PROV_OK
                                : prov__fail(PROV_ECORRUPT,
                                             "the store '%s' is damaged (its database is empty); "
                                             "restore it from a backup",
                                             core->path);
    if (core->lock_fd < 0)
        return prov__fail(PROV_EREADONLY,
                          "cannot make a store in '%s', which is read-only; choose another folder",
                          core->path);
    if ((rc = prov__lock_setup(core)) < 0)
        return rc;
    if (access(path, F_OK) < 0)
        rc = create_database(core, path);
    prov__unlock_setup(core);
    return rc;
}

/* SQLite can read a WAL database in a read-only folder only if its log is still there. With no
 * log, nobody has it open, and the file is all there is. */
static int open_read_only(prov__core *core, const char *path)
{
    bool frozen = !core->network && access(core->path, W_OK) < 0 &&
                  !holds(core->path, PROV__DATABASE_NAME "-wal");
    prov__buffer uri = {0};
    int rc;

    prov__buffer_text(&uri, "file:");
    for (; *path; path++)
        prov__buffer_printf(&uri, strchr("%?#", *path) ? "%%%02X" : "%c", *path);
    prov__buffer_text(&uri, frozen ? "?immutable=1" : "");
    if ((rc = prov__buffer_check(&uri)) == PROV_OK)
        rc = prov__db_open(&core->db, uri.bytes, core->path, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI,
                           core->timeout);
    prov__buffer_clear(&uri);
    return rc;
}

/* WAL shares memory between processes, which no network file system can do across hosts. */
static int leave_wal(prov__core *core)
{
    prov__rows rows = prov__query_once(&core->db, "PRAGMA journal_mode = TRUNCATE", NULL);
    int rc = prov__next(&rows);

    if (rc == PROV_EBUSY || (rc > 0 && strcmp(prov__column_text(&rows, 0), "truncate") != 0))
        rc = prov__fail(PROV_EBUSY,
                        "the store '%s' is on %s but is open elsewhere as a local one; "
                        "close it there, and use it from one host at a time",
                        core->path, core->network);
    prov__finish(&rows);
    return rc < 0 ? rc : PROV_OK;
}

static int open_database(prov__core *core, const char *path)
{
    int rc;

    if (core->read_only || core->lock_fd < 0 || access(path, W_OK) < 0)
        rc = open_read_only(core, path);
    else
        rc = prov__db_open(&core->db, path, core->path, SQLITE_OPEN_READWRITE, core->timeout);
    if (rc < 0 || (rc = prov__migrate(&core->db, prov__migrations, prov__format_version)) < 0)
        return rc;
    if (core->network && !core->db.read_only && (rc = leave_wal(core)) < 0)
        return rc;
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
    if ((rc = locate(&folder, path)) < 0)
        goto done;
    if ((rc = enter_folder(core, folder)) < 0)
        goto done;
    if ((rc = prov__locks_open(core)) < 0)
        goto done;

    if ((rc = prov__core_path(&database, core, PROV__DATABASE_NAME)) < 0)
        goto done;
    if ((rc = ensure_database(core, database)) < 0)
        goto done;
    if ((rc = open_database(core, database)) < 0)
        goto done;

    /* A store that was restored from a backup may have come without its .gitignore. */
    if (holds(core->path, "backup"))
        hide_from_git(core);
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
    free(core->stamps.items);
    core->stamps = (prov__stamp_queue){0};
    prov__db_close(&core->db);
    prov__close(&core->lock_fd);
}

int prov__core_path(char **out, const prov__core *core, const char *name)
{
    return prov__path_join(out, core->path, name);
}

int prov__core_make_folder(const prov__core *core, const char *path)
{
    if (mkdir(path, core->folder_mode) < 0)
        return errno == EEXIST ? 0 : prov__fail_errno("cannot make the folder '%s'", path);
    (void)chmod(path, core->folder_mode);
    return 1;
}

int prov__core_scratch(char **out, prov__core *core)
{
    char *folder = NULL;
    int rc;

    *out = NULL;
    if (core->db.read_only)
        return prov__db_fail(&core->db, SQLITE_READONLY);
    if ((rc = prov__runner_claim(core)) == PROV_OK &&
        (rc = prov__core_path(&folder, core, "tmp")) == PROV_OK &&
        (rc = prov__core_make_folder(core, folder)) >= 0)
        rc = prov__string_printf(out, "%s/%" PRId64 ".%08" PRIx32 "%08" PRIx32, folder,
                                 core->runner, randombytes_random(), randombytes_random());
    free(folder);
    return rc;
}

void prov__notice(const prov__core *core, const char *format, ...)
{
    char message[2 * PROV__MESSAGE_SIZE];
    va_list arguments;

    if (!core->notice)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    core->notice(message, core->context);
}
