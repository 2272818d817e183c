/* Copying a store that is in use. The new database takes its name last, when all that it names is
 * there, so an interrupted backup leaves the one before it whole. */
#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <prov/text.h>
#include <prov/upkeep.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "file/files.h"
#include "file/path.h"
#include "node/handle.h"
#include "store/lock.h"
#include "store/reading.h"
#include "upkeep/backup_history.h"
#include "value/value.h"

#define MARK                                                                                       \
    "backup" /* a file that names the store, and the digest of each database that was copied */
#define HEADER_BYTES 100 /* of a database; SQLite changes these when nothing else changes */

typedef struct backup {
    prov_store *store;
    prov__core to; /* only a place: its database is the draft */
    char *draft, *database, *mark;
    char *identity;
    int64_t copied, bytes, missing;
} backup;

static int identify(backup *b)
{
    prov__rows rows =
        prov__query(PROV__DB(b->store), "SELECT hex(value) FROM meta WHERE key = 'identity'", NULL);
    int rc = prov__next(&rows);

    rc = rc < 0 ? rc
                : prov__string_printf(&b->identity, "%s\n", rc ? prov__column_text(&rows, 0) : "");
    prov__finish(&rows);
    return rc;
}

static int add_to_digest(const void *bytes, size_t size, void *context)
{
    prov__digester *digester = context;
    size_t skip = digester->size == 0 && size > HEADER_BYTES ? HEADER_BYTES : 0;

    prov__digester_add(digester, (const char *)bytes + skip, size - skip);
    return PROV_OK;
}

/* The database must be closed. */
static int describe(char out[PROV_HASH_SIZE], backup *b, const char *database)
{
    prov__digester digester;
    prov__digest digest;
    struct stat info;
    int fd, rc = prov__open_regular(&fd, &info, database);

    if (rc < 0)
        return rc;
    prov__digester_init(&digester);
    rc = prov__pump(&b->to, fd, info.st_size, database, add_to_digest, &digester);
    digest = prov__digester_finish(&digester);
    prov__digest_format(out, &digest);
    prov__close(&fd);
    return rc;
}

static bool is_empty(const char *path)
{
    DIR *folder = opendir(path);
    bool empty = folder != NULL;

    for (struct dirent *entry; empty && (entry = readdir(folder));)
        empty = !prov__path_is_plain(entry->d_name) || strcmp(entry->d_name, "lost+found") == 0;
    if (folder)
        closedir(folder);
    return empty;
}

static int add_mark(const backup *b, const char *line)
{
    int fd = open(b->mark, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    int rc = fd < 0 ? prov__fail_errno("cannot write '%s'", b->mark)
                    : prov__write_full(fd, line, strlen(line), b->mark);

    if (rc == PROV_OK && prov__sync(fd) < 0)
        rc = prov__fail_errno("cannot write '%s'", b->mark);
    prov__close(&fd);
    return rc;
}

static int settle_earlier(backup *b, bool drop_log)
{
    int rc =
        prov__db_open(&b->to.db, b->database, b->to.path, SQLITE_OPEN_READWRITE, b->to.timeout);

    if (rc == PROV_OK)
        rc = drop_log ? prov__db_script(&b->to.db, "PRAGMA journal_mode = DELETE")
                      : prov__db_fold_log(&b->to.db);
    prov__db_close(&b->to.db);
    return rc;
}

static int refuse_place(const backup *b)
{
    return prov__fail(PROV_EEXISTS,
                      "'%s' holds something else than an unchanged backup of this store; choose "
                      "an empty folder",
                      b->to.path);
}

/* Fails unless the folder's mark names this store, and holds `line` too. */
static int check_mark(const backup *b, const char *line)
{
    prov__buffer marks = {0};
    int rc = prov__read_file(&marks, b->mark, PROV_TEXT_MAX);
    bool fits = rc == PROV_OK && marks.size > 0 && prov__starts_with(marks.bytes, b->identity) &&
                strstr(marks.bytes, line);

    prov__buffer_clear(&marks);
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;
    return fits ? PROV_OK : refuse_place(b);
}

/* Takes an empty folder or one of this store's, and keeps other backups out of it. */
static int claim_place(backup *b)
{
    int rc = is_empty(b->to.path) ? add_mark(b, b->identity) : check_mark(b, "");

    if (rc < 0)
        return rc;
    if ((rc = prov__locks_open(&b->to)) < 0)
        return rc;
    return prov__lock_setup(&b->to);
}

/* A backup that has been worked in since is a store of its own. */
static int check_earlier_unchanged(backup *b)
{
    char digest[PROV_HASH_SIZE];
    int rc;

    if ((rc = settle_earlier(b, false)) < 0)
        return rc;
    if ((rc = describe(digest, b, b->database)) < 0)
        return rc;
    if ((rc = check_mark(b, digest)) < 0)
        return rc;

    /* Its log must not outlive it. */
    return settle_earlier(b, true);
}

/* Sees that the draft has all the history of the backup that it is to replace. The contents that
 * the store has lost since are carried over, as the backup may be the last to have them. */
static int succeed_earlier(backup *b)
{
    prov__db *draft = &b->to.db;
    int rc;

    if ((rc = prov__execute(draft, "ATTACH ?1 AS earlier", PROV__ARGS(arg_text(b->database)))) < 0)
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

static int copy_database(backup *b)
{
    sqlite3_backup *copy;
    int code, rc;

    if ((rc = prov__remove_tree(b->draft)) < 0 ||
        (rc = prov__db_open(&b->to.db, b->draft, b->to.path,
                            SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, 0)) < 0 ||
        (rc = prov__db_script(&b->to.db,
                              "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF")) < 0)
        return rc;
    if (!(copy = sqlite3_backup_init(b->to.db.handle, "main", PROV__DB(b->store)->handle, "main")))
        return prov__db_fail(&b->to.db, sqlite3_errcode(b->to.db.handle));
    code = sqlite3_backup_step(copy, -1);
    sqlite3_backup_finish(copy);
    return code == SQLITE_DONE ? PROV_OK : prov__db_fail(&b->to.db, code);
}

static int copy_content(backup *b, const prov__digest *digest, int64_t size)
{
    char *path = NULL, *draft = NULL;
    struct stat info;
    int fd = -1, rc;

    if ((rc = prov__content_path(&path, &b->to, digest)) == PROV_OK &&
        (stat(path, &info) < 0 || info.st_size != size) &&
        (rc = prov__make_parents(path)) == PROV_OK &&
        (rc = prov__string_printf(&draft, "%s.new", path)) == PROV_OK &&
        (rc = prov__remove_tree(draft)) == PROV_OK) {
        if ((fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0444)) < 0 ||
            ((rc = prov__content_copy(&b->store->core, digest, path, fd)) == PROV_OK &&
             (prov__sync(fd) < 0 || rename(draft, path) < 0)))
            rc = prov__fail_errno("cannot write '%s'", path);
        *strrchr(path, '/') = '\0';
        if (rc == PROV_OK && (rc = prov__sync_folder(path)) == PROV_OK)
            b->copied++, b->bytes += size;
    }
    if (rc == PROV_ENOTFOUND || rc == PROV_ECORRUPT) {
        b->missing++;
        rc = prov__execute(&b->to.db, "DELETE FROM content WHERE digest = ?1",
                           PROV__ARGS(arg_digest(digest)));
    }
    prov__close(&fd);
    prov__discard(draft);
    free(path);
    return rc;
}

static int copy_contents(backup *b)
{
    prov__rows rows =
        prov__query(&b->to.db, "SELECT digest, size FROM content WHERE size > 65536", NULL);
    prov__digest digest;
    char *objects = NULL;
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (!prov__column_blob(&digest, sizeof digest, &rows, 0) ||
            (rc = copy_content(b, &digest, prov__column_int(&rows, 1))) == PROV_OK))
        continue;
    prov__finish(&rows);
    if (rc == PROV_OK && b->copied &&
        (rc = prov__core_path(&objects, &b->to, "objects")) == PROV_OK)
        rc = prov__sync_folder(objects);
    free(objects);
    return rc;
}

static int write_draft(backup *b, bool renewing)
{
    int rc;

    if ((rc = prov__contents_hold(&b->store->core)) < 0)
        return rc;
    if ((rc = copy_database(b)) < 0)
        goto done;
    if (renewing && (rc = succeed_earlier(b)) < 0)
        goto done;
    if ((rc = copy_contents(b)) < 0)
        goto done;
    rc = prov__db_fold_log(&b->to.db);
done:
    prov__contents_release(&b->store->core);
    prov__db_close(&b->to.db);
    return rc;
}

static int publish_draft(backup *b)
{
    char digest[PROV_HASH_SIZE];
    int rc;

    if ((rc = describe(digest, b, b->draft)) < 0)
        return rc;
    if ((rc = add_mark(b, digest)) < 0)
        return rc;
    if ((rc = add_mark(b, "\n")) < 0)
        return rc;
    if (rename(b->draft, b->database) < 0)
        return prov__fail_errno("cannot write '%s'", b->database);
    return prov__sync_folder(b->to.path);
}

/* So that git ignores a restored store from the moment that it is copied back. */
static int add_gitignore(const backup *b)
{
    char *path;
    int rc = prov__core_path(&path, &b->to, ".gitignore");

    if (rc < 0)
        return rc;

    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (fd >= 0)
        rc = prov__write_full(fd, "*\n", strlen("*\n"), path);
    else if (errno != EEXIST)
        rc = prov__fail_errno("cannot write '%s'", path);
    if (fd >= 0 && rc < 0)
        unlink(path);
    prov__close(&fd);
    free(path);
    return rc;
}

static int name_files(backup *b)
{
    int rc;

    if ((rc = prov__core_path(&b->draft, &b->to, PROV__DATABASE_NAME ".new")) < 0)
        return rc;
    if ((rc = prov__core_path(&b->database, &b->to, PROV__DATABASE_NAME)) < 0)
        return rc;
    return prov__core_path(&b->mark, &b->to, MARK);
}

static int run(backup *b)
{
    int rc;

    if ((rc = name_files(b)) < 0)
        return rc;
    if ((rc = identify(b)) < 0)
        return rc;
    if ((rc = claim_place(b)) < 0)
        return rc;

    bool renewing = access(b->database, F_OK) == 0;
    if (renewing && (rc = check_earlier_unchanged(b)) < 0)
        return rc;

    rc = write_draft(b, renewing);
    if (rc == PROV_OK)
        rc = add_gitignore(b);
    if (rc == PROV_OK)
        rc = publish_draft(b);
    if (rc < 0) {
        unlink(b->draft);
        return rc;
    }

    if (b->missing)
        return prov__fail(PROV_ECORRUPT,
                          "the backup was made, but lacks %" PRId64 " of the store's contents, "
                          "which are missing or damaged; 'prov fsck' names them",
                          b->missing);
    return PROV_OK;
}

int prov_store_backup(char **json, prov_store *store, const char *folder)
{
    backup b = {.store = store, .to = {.lock_fd = -1}};
    int rc;

    if (!json || !store || !folder)
        return prov__fail_null();
    b.to.folder_mode = store->core.folder_mode;
    b.to.timeout = store->core.timeout;
    if ((rc = prov__make_folders(folder)) == PROV_OK && !(b.to.path = realpath(folder, NULL)))
        rc = prov__fail_errno("cannot use '%s'", folder);
    if (rc == PROV_OK && b.to.path)
        rc = prov__path_within(b.to.path, store->core.path)
                 ? prov__fail(PROV_EINVAL, "'%s' lies in the store; choose another folder", folder)
                 : run(&b);
    rc =
        prov__value_hand_over(json,
                              json_pack("{so sI sI}", "path", prov__value_text(b.to.path), "copied",
                                        (json_int_t)b.copied, "copied_bytes", (json_int_t)b.bytes),
                              rc);
    prov__close(&b.to.lock_fd);
    free(b.to.path);
    free(b.draft);
    free(b.database);
    free(b.mark);
    free(b.identity);
    return rc;
}
