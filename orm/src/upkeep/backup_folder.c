#include "upkeep/backup_folder.h"

#include <dirent.h>
#include <fcntl.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/platform.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "store/lock.h"
#include "store/reading.h"

/* SQLite changes the header of a database even when nothing else changes. */
#define HEADER_BYTES 100

/* ---- The marker ---- */

static int read_identity(char **out, prov__core *store)
{
    prov__rows rows =
        prov__query(&store->db, "SELECT hex(value) FROM meta WHERE key = 'identity'", NULL);
    const char *identity = prov__rows_next(&rows) ? prov__column_text(&rows, 0) : "";
    int rc = prov__string_printf(out, "%s\n", identity);

    return prov__rows_finish(&rows, rc);
}

static int digest_after_header(const void *bytes, size_t size, void *context)
{
    prov__digester *digester = context;
    bool has_header = digester->size == 0 && size > HEADER_BYTES;
    size_t skip = has_header ? HEADER_BYTES : 0;

    prov__digester_add(digester, (const char *)bytes + skip, size - skip);
    return PROV_OK;
}

/* The database must be closed. */
static int digest_database(char out[PROV_HASH_SIZE], prov__backup_folder *folder, const char *path)
{
    prov__digester digester;
    struct stat info;
    int fd;
    int rc;

    if ((rc = prov__open_regular(&fd, &info, path)) < 0)
        return rc;

    prov__digester_init(&digester);
    rc = prov__pump(&folder->core, fd, info.st_size, path, digest_after_header, &digester);
    prov__close(&fd);

    prov__digest digest = prov__digester_finish(&digester);
    prov__digest_format(out, &digest);
    return rc;
}

static int append_to_marker(const prov__backup_folder *folder, const char *text)
{
    int fd = open(folder->marker, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);

    if (fd < 0)
        return prov__fail_errno("cannot write '%s'", folder->marker);

    int rc = prov__write_full(fd, text, strlen(text), folder->marker);
    if (rc == PROV_OK && prov__sync(fd) < 0)
        rc = prov__fail_errno("cannot write '%s'", folder->marker);
    prov__close(&fd);
    return rc;
}

/* Fails unless the marker names this store, and holds `digest` too unless that is NULL. */
static int check_marker(const prov__backup_folder *folder, const char *digest)
{
    prov__buffer text = {0};
    int rc = prov__read_file(&text, folder->marker, PROV_TEXT_MAX);
    bool is_ours =
        rc == PROV_OK && text.size > 0 && prov__starts_with(text.bytes, folder->identity);
    bool fits = is_ours && (!digest || strstr(text.bytes, digest));

    prov__buffer_clear(&text);
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;
    if (!fits)
        return prov__fail(PROV_EEXISTS,
                          "'%s' holds something else than an unchanged backup of this store; "
                          "choose an empty folder",
                          folder->core.path);
    return PROV_OK;
}

/* ---- Opening ---- */

static int make_outside_store(prov__backup_folder *folder, const prov__core *store,
                              const char *path)
{
    int rc;

    if ((rc = prov__make_folders(path)) < 0)
        return rc;

    folder->core.path = realpath(path, NULL);
    if (!folder->core.path)
        return prov__fail_errno("cannot use '%s'", path);
    if (prov__path_within(folder->core.path, store->path))
        return prov__fail(PROV_EINVAL, "'%s' lies in the store; choose another folder", path);
    return PROV_OK;
}

static int name_files(prov__backup_folder *folder)
{
    int rc;

    if ((rc = prov__core_path(&folder->draft, &folder->core, PROV__DATABASE_NAME ".new")) < 0)
        return rc;
    if ((rc = prov__core_path(&folder->database, &folder->core, PROV__DATABASE_NAME)) < 0)
        return rc;
    return prov__core_path(&folder->marker, &folder->core, PROV__BACKUP_NAME);
}

/* The top of a fresh disk counts as empty. */
static bool is_empty(const char *path)
{
    DIR *listing = opendir(path);
    bool empty = true;

    if (!listing)
        return false;

    while (empty) {
        const struct dirent *entry = readdir(listing);

        if (!entry)
            break;
        if (prov__path_is_plain(entry->d_name) && strcmp(entry->d_name, "lost+found") != 0)
            empty = false;
    }
    closedir(listing);
    return empty;
}

static int claim(prov__backup_folder *folder)
{
    int rc;

    if (is_empty(folder->core.path))
        rc = append_to_marker(folder, folder->identity);
    else
        rc = check_marker(folder, NULL);
    if (rc < 0)
        return rc;

    if ((rc = prov__locks_open(&folder->core)) < 0)
        return rc;
    return prov__lock_setup(&folder->core);
}

static int stop_logging(prov__db *db)
{
    return prov__db_script(db, "PRAGMA journal_mode = DELETE");
}

/* Opens the earlier database for one action. */
static int with_earlier(prov__backup_folder *folder, int (*action)(prov__db *db))
{
    prov__core *core = &folder->core;
    int rc = prov__db_open(&core->db, folder->database, core->path, SQLITE_OPEN_READWRITE,
                           core->timeout);

    if (rc == PROV_OK)
        rc = action(&core->db);
    prov__db_close(&core->db);
    return rc;
}

/* A backup that has been worked in since is a store of its own. */
static int check_earlier_unchanged(prov__backup_folder *folder)
{
    char digest[PROV_HASH_SIZE];
    int rc;

    if ((rc = with_earlier(folder, prov__db_fold_log)) < 0)
        return rc;
    if ((rc = digest_database(digest, folder, folder->database)) < 0)
        return rc;
    if ((rc = check_marker(folder, digest)) < 0)
        return rc;

    /* A log that outlived it would be taken for that of the new database. */
    return with_earlier(folder, stop_logging);
}

int prov__backup_folder_open(prov__backup_folder *out, prov__core *store, const char *path)
{
    int rc;

    *out = (prov__backup_folder){
        .core = {.lock_fd = -1, .folder_mode = store->folder_mode, .timeout = store->timeout},
    };
    if ((rc = make_outside_store(out, store, path)) < 0)
        return rc;
    if ((rc = name_files(out)) < 0)
        return rc;
    if ((rc = read_identity(&out->identity, store)) < 0)
        return rc;
    if ((rc = claim(out)) < 0)
        return rc;

    out->renewing = access(out->database, F_OK) == 0;
    if (out->renewing && (rc = check_earlier_unchanged(out)) < 0)
        return rc;

    /* The folder is known to be ours by now, and nothing has been copied into it yet. */
    if ((rc = prov__store_access_read(&out->store_access, store)) < 0)
        return rc;
    return prov__backup_restrict(out->core.path, &out->store_access);
}

/* ---- Finishing ---- */

/* The folder guards these while they are written, but they may later be copied out of it. Any other
 * file there is the user's, and stays as it is. */
static int restrict_files(const prov__backup_folder *folder)
{
    const char *const names[] = {prov__path_leaf(folder->draft), PROV__OBJECTS_NAME,
                                 PROV__BACKUP_NAME, PROV__LOCK_NAME, ".gitignore"};

    for (size_t i = 0; i < PROV__COUNT(names); i++) {
        char *path;
        int rc;

        if ((rc = prov__core_path(&path, &folder->core, names[i])) < 0)
            return rc;
        rc = prov__backup_restrict_tree(path, &folder->store_access);
        free(path);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__backup_folder_publish(prov__backup_folder *folder)
{
    char digest[PROV_HASH_SIZE];
    int rc;

    if ((rc = restrict_files(folder)) < 0)
        return rc;

    if ((rc = digest_database(digest, folder, folder->draft)) < 0)
        return rc;
    if ((rc = append_to_marker(folder, digest)) < 0)
        return rc;
    if ((rc = append_to_marker(folder, "\n")) < 0)
        return rc;

    if (rename(folder->draft, folder->database) < 0)
        return prov__fail_errno("cannot write '%s'", folder->database);
    return prov__sync_folder(folder->core.path);
}

void prov__backup_folder_close(prov__backup_folder *folder)
{
    prov__locks_close(&folder->core);
    free(folder->core.path);
    free(folder->draft);
    free(folder->database);
    free(folder->marker);
    free(folder->identity);
}
