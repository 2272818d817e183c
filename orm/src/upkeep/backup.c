/* Copying a store that is in use. The new database takes its name last, when all that it names is
 * there, so an interrupted backup leaves the one before it whole. */
#include <fcntl.h>
#include <inttypes.h>
#include <prov/upkeep.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/folders.h"
#include "node/handle.h"
#include "store/content.h"
#include "store/content_file.h"
#include "store/content_read.h"
#include "store/lock.h"
#include "upkeep/backup_folder.h"
#include "upkeep/backup_history.h"
#include "value/json_bytes.h"
#include "value/json_print.h"

typedef struct backup_run {
    prov__core *store;
    prov__backup_folder folder;
    int64_t copied; /* how many large contents */
    int64_t copied_bytes;
    int64_t missing; /* how many could not be copied */
} backup_run;

static prov__db *draft_of(backup_run *backup)
{
    return &backup->folder.core.db;
}

/* ---- The database ---- */

/* The draft is ours alone, and worthless if it is cut short, so it needs no journal. */
static int open_draft(backup_run *backup)
{
    prov__backup_folder *folder = &backup->folder;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
    int rc;

    if ((rc = prov__remove_tree(folder->draft)) < 0)
        return rc;
    if ((rc = prov__db_open(draft_of(backup), folder->draft, folder->core.path, flags, 0)) < 0)
        return rc;
    return prov__db_script(draft_of(backup),
                           "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF");
}

static int copy_database(prov__db *draft, prov__db *original)
{
    sqlite3_backup *copy = sqlite3_backup_init(draft->handle, "main", original->handle, "main");

    if (!copy)
        return prov__db_fail(draft, sqlite3_errcode(draft->handle));

    int code = sqlite3_backup_step(copy, -1); /* all pages, from one snapshot */
    sqlite3_backup_finish(copy);
    if (code != SQLITE_DONE)
        return prov__db_fail(draft, code);
    return PROV_OK;
}

/* Sees that the draft has all the history of the backup that it is to replace. The contents that
 * the store has lost since are carried over, as the backup may be the last to have them. */
static int carry_over(prov__db *draft, const char *earlier)
{
    int rc;

    if ((rc = prov__execute(draft, "ATTACH ?1 AS earlier", PROV__ARGS(arg_text(earlier)))) < 0)
        return rc;
    if ((rc = prov__backup_check_history(draft)) < 0)
        return rc;
    return prov__db_script(draft,
                           "INSERT INTO main.content"
                           " SELECT * FROM earlier.content AS old"
                           " WHERE digest NOT IN (SELECT digest FROM main.content)"
                           "  AND EXISTS (SELECT 1 FROM main.tree_entry WHERE digest = old.digest);"
                           "DETACH earlier");
}

/* ---- The large contents ---- */

/* Gives the object its name, which depends on the form that it was copied in. */
static int publish_object(const backup_run *backup, const prov__digest *digest, prov__form form,
                          const char *partial)
{
    char *path;
    int rc;

    if ((rc = prov__content_path(&path, &backup->folder.core, digest, form)) < 0)
        return rc;
    if (rename(partial, path) < 0) {
        rc = prov__fail_errno("cannot write '%s'", path);
    } else {
        *strrchr(path, '/') = '\0';
        rc = prov__sync_folder(path);
    }
    free(path);
    return rc;
}

static int write_and_publish_object(const backup_run *backup, const prov__digest *digest,
                                    const char *partial, const char *path)
{
    prov__form form;
    int rc;

    if ((rc = prov__remove_tree(partial)) < 0)
        return rc;

    int fd = open(partial, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0444);
    if (fd < 0)
        return prov__fail_errno("cannot write '%s'", path);

    rc = prov__content_copy_as_kept(&form, backup->store, digest, path, fd);
    if (rc == PROV_OK && prov__sync(fd) < 0)
        rc = prov__fail_errno("cannot write '%s'", path);
    prov__close(&fd);
    if (rc < 0)
        return rc;

    /* A plain file that is there has the wrong size, and would hide a compressed one. */
    if (form == PROV__FORM_COMPRESSED && (rc = prov__remove_tree(path)) < 0)
        return rc;
    return publish_object(backup, digest, form, partial);
}

static int write_object(const backup_run *backup, const prov__digest *digest)
{
    char *path = NULL;
    char *partial = NULL;
    int rc;

    if ((rc = prov__content_path(&path, &backup->folder.core, digest, PROV__FORM_PLAIN)) < 0)
        goto done;
    if ((rc = prov__make_parents(path)) < 0)
        goto done;
    if ((rc = prov__string_printf(&partial, "%s.new", path)) < 0)
        goto done;
    rc = write_and_publish_object(backup, digest, partial, path);
done:
    prov__discard(partial);
    free(path);
    return rc;
}

/* Whether an earlier backup copied the content, in either form. */
static int was_copied(bool *out, const backup_run *backup, const prov__digest *digest, int64_t size)
{
    prov__content_file *file;
    int rc = prov__content_file_open(&file, &backup->folder.core, digest);

    *out = rc == PROV_OK && file->size == size;
    prov__content_file_close(file);
    return rc == PROV_ENOMEM || rc == PROV_EUNSUPPORTED ? rc : PROV_OK;
}

static int copy_content(backup_run *backup, const prov__digest *digest, int64_t size)
{
    bool is_there;
    int rc = was_copied(&is_there, backup, digest, size);

    if (rc < 0 || is_there)
        return rc;

    rc = write_object(backup, digest);
    if (rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT) {
        backup->missing++;
        return prov__content_delete_row(draft_of(backup), digest);
    }
    if (rc < 0)
        return rc;

    backup->copied++;
    backup->copied_bytes += size;
    return PROV_OK;
}

static int sync_objects(const prov__backup_folder *folder)
{
    char *objects;
    int rc;

    if ((rc = prov__core_path(&objects, &folder->core, PROV__OBJECTS_NAME)) < 0)
        return rc;
    rc = prov__sync_folder(objects);
    free(objects);
    return rc;
}

static int copy_contents(backup_run *backup)
{
    prov__rows rows = prov__query(
        draft_of(backup), "SELECT digest, size FROM content WHERE " PROV__SQL_IS_LARGE, NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        prov__digest digest;

        if (prov__column_blob(&digest, sizeof digest, &rows, 0))
            rc = copy_content(backup, &digest, prov__column_int(&rows, 1));
    }
    if ((rc = prov__rows_finish(&rows, rc)) < 0)
        return rc;

    if (backup->copied > 0)
        return sync_objects(&backup->folder);
    return PROV_OK;
}

/* ---- The whole backup ---- */

static int write_draft(backup_run *backup)
{
    prov__db *draft = draft_of(backup);
    int rc;

    if ((rc = prov__contents_hold(backup->store)) < 0)
        return rc;
    if ((rc = open_draft(backup)) < 0)
        goto done;
    if ((rc = copy_database(draft, &backup->store->db)) < 0)
        goto done;
    if (backup->folder.renewing && (rc = carry_over(draft, backup->folder.database)) < 0)
        goto done;
    if ((rc = copy_contents(backup)) < 0)
        goto done;
    rc = prov__db_fold_log(draft);
done:
    prov__contents_release(backup->store);
    prov__db_close(draft);
    return rc;
}

/* So that git ignores a restored store from the moment that it is copied back. */
static int add_gitignore(const prov__backup_folder *folder)
{
    char *path;
    int rc;

    if ((rc = prov__core_path(&path, &folder->core, ".gitignore")) < 0)
        return rc;

    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (fd >= 0) {
        if ((rc = prov__write_full(fd, "*\n", strlen("*\n"), path)) < 0)
            unlink(path);
        prov__close(&fd);
    } else if (errno != EEXIST) {
        rc = prov__fail_errno("cannot write '%s'", path);
    }
    free(path);
    return rc;
}

static int write_and_publish(backup_run *backup)
{
    int rc;

    if ((rc = write_draft(backup)) < 0)
        return rc;
    if ((rc = add_gitignore(&backup->folder)) < 0)
        return rc;
    return prov__backup_folder_publish(&backup->folder);
}

static int back_up(backup_run *backup, const char *path)
{
    int rc;

    if ((rc = prov__backup_folder_open(&backup->folder, backup->store, path)) < 0)
        return rc;
    if ((rc = write_and_publish(backup)) < 0) {
        unlink(backup->folder.draft);
        return rc;
    }

    if (backup->missing > 0)
        return prov__fail(PROV_ECORRUPT,
                          "the backup was made, but lacks %" PRId64 " of the store's contents, "
                          "which are missing or damaged; 'prov fsck' names them",
                          backup->missing);
    return PROV_OK;
}

int prov_store_backup(char **json, prov_store *store, const char *folder)
{
    if (!json || !store || !folder)
        return prov__fail_null();

    backup_run backup = {.store = &store->core};
    int rc = back_up(&backup, folder);

    /* clang-format off */
    json_t *report = json_pack("{so sI sI}",
                               "path", prov__value_text(backup.folder.core.path),
                               "copied", (json_int_t)backup.copied,
                               "copied_bytes", (json_int_t)backup.copied_bytes);
    /* clang-format on */
    prov__backup_folder_close(&backup.folder);
    return prov__value_hand_over(json, report, rc);
}
