#include "store/create.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "db/migrate.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/scratch.h"
#include "store/lock.h"

/* ---- The folder ---- */

static int check_place(const char *path)
{
    struct stat info;

    if (stat(path, &info) == 0 && !S_ISDIR(info.st_mode))
        return prov__fail(PROV_EINVAL, "'%s' is a file; a store is a folder", path);
    if (access(path, X_OK) < 0 && errno == EACCES)
        return prov__fail_errno("cannot enter the store '%s'", path);

    /* Another process may be making this store. It writes contents only once the database exists,
     * so the database is looked for again, after the contents. */
    if (prov__folder_holds(path, PROV__OBJECTS_NAME) &&
        !prov__folder_holds(path, PROV__DATABASE_NAME))
        return prov__fail(PROV_ECORRUPT,
                          "'%s' has objects/ but no " PROV__DATABASE_NAME ": it is a damaged "
                          "store, or none; restore it from a backup, or choose another folder",
                          path);
    return PROV_OK;
}

static int share_with_group(const char *path)
{
    struct stat info;

    if (stat(path, &info) < 0 || chmod(path, (info.st_mode & 07777) | S_ISGID | S_IRWXG) < 0)
        return prov__fail_errno("cannot share '%s' with its group", path);
    return PROV_OK;
}

int prov__core_create_folder(const prov__core *core, const char *path)
{
    int rc;

    if ((rc = check_place(path)) < 0)
        return rc;
    if (!core->create)
        return prov__fail(PROV_ENOTFOUND,
                          "there is no store at '%s'; make one with 'prov init', "
                          "or name one with --store or PROV_STORE",
                          path);

    if ((rc = prov__make_folders(path)) < 0)
        return rc;
    if (core->shared)
        return share_with_group(path);
    return PROV_OK;
}

/* ---- What is in it ---- */

static int write_new_file(const prov__core *core, const char *path, const char *text)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

    if (fd < 0)
        return prov__fail_errno("cannot make '%s'", path);

    (void)fchmod(fd, core->folder_mode & 0666);
    int rc = prov__write_full(fd, text, strlen(text), path);
    prov__close(&fd);
    return rc;
}

void prov__core_hide_from_git(const prov__core *core)
{
    char *path;

    if (strcmp(prov__path_leaf(core->path), PROV__STORE_NAME) != 0)
        return;
    if (prov__core_path(&path, core, ".gitignore") == PROV_OK)
        (void)write_new_file(core, path, "*\n");
    free(path);
}

/* The pages are small, because a hit changes a few bytes in each of some twenty pages, and each is
 * written to the log whole. */
static int write_database(prov__core *core, const char *path)
{
    prov__db *db = &core->db;
    int rc;

    if ((rc = write_new_file(core, path, "")) < 0)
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
        prov__core_hide_from_git(core);
    return rc;
}

int prov__core_ensure_database(prov__core *core, const char *path)
{
    struct stat info;
    int rc;

    if (stat(path, &info) == 0) {
        if (info.st_size > 0)
            return PROV_OK;
        return prov__fail(PROV_ECORRUPT,
                          "the store '%s' is damaged (its database is empty); "
                          "restore it from a backup",
                          core->path);
    }
    if (core->lock_fd < 0)
        return prov__fail(PROV_EREADONLY,
                          "cannot make a store in '%s', which is read-only; choose another folder",
                          core->path);

    if ((rc = prov__lock_setup(core)) < 0)
        return rc;
    /* Another process may have made it while we waited for the lock. */
    if (access(path, F_OK) < 0)
        rc = create_database(core, path);
    prov__unlock_setup(core);
    return rc;
}
