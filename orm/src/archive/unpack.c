#include "archive/unpack.h"

#include <fcntl.h>
#include <prov/json.h>
#include <prov/text.h>
#include <string.h>

#include "archive/aiida.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/folders.h"
#include "node/handle.h"
#include "store/tmp_folder.h"

#define MEBIBYTE           (INT64_C(1) << 20)
#define GIBIBYTE           (INT64_C(1) << 30)
#define METADATA_BYTES_MAX (16 * MEBIBYTE)
#define DATABASE_BYTES_MAX (64 * GIBIBYTE)

/* How AiiDA's legacy archives may begin. */
#define GZIP_MAGIC   "\x1F\x8B"
#define TAR_MAGIC    "ustar"
#define TAR_MAGIC_AT 257
#define HEAD_BYTES   (TAR_MAGIC_AT + sizeof TAR_MAGIC)

/* `version` is NULL if it is not known. */
static int fail_other_format(const prov__archive *archive, const char *version)
{
    return prov__fail(PROV_EINVAL,
                      "'%s' is an archive in %s%.20s, not " PROV__ARCHIVE_VERSION
                      "; convert it with AiiDA: verdi archive migrate %s new.aiida",
                      archive->path, version ? "the format " : "a legacy format",
                      version ? version : "", archive->path);
}

/* ---- The zip ---- */

static int open_zip(prov__archive *archive)
{
    char head[HEAD_BYTES + 1] = "";
    int rc;

    if ((rc = prov__read_head(head, HEAD_BYTES, archive->path)) < 0)
        return rc;
    if (prov__starts_with(head, GZIP_MAGIC) || prov__starts_with(head + TAR_MAGIC_AT, TAR_MAGIC))
        return fail_other_format(archive, NULL);
    return prov__zip_open(&archive->file, archive->path, "an AiiDA archive");
}

/* ---- The metadata ---- */

static int read_metadata(json_t **out, prov__archive *archive)
{
    if (!prov__zip_has(&archive->file, PROV__ARCHIVE_METADATA))
        return prov__fail(PROV_EINVAL,
                          "'%s' is not an AiiDA archive: it has no metadata.json at its top",
                          archive->path);
    return prov__zip_read_json(out, &archive->file, PROV__ARCHIVE_METADATA, METADATA_BYTES_MAX);
}

static int check_version(prov__archive *archive)
{
    json_t *metadata = NULL;
    int rc;

    if ((rc = read_metadata(&metadata, archive)) < 0)
        return rc;

    const char *version = json_string_value(json_object_get(metadata, "export_version"));
    if (!version || strcmp(version, PROV__ARCHIVE_VERSION) != 0)
        rc = fail_other_format(archive, version);
    json_decref(metadata);
    return rc;
}

/* ---- The database ---- */

/* A prov_write_fn whose context is a file descriptor. */
static int write_to_fd(const void *bytes, size_t size, void *context)
{
    const int *fd = context;

    return prov__write_full(*fd, bytes, size, "the archive's database");
}

static int copy_database(prov__archive *archive, prov__core *core)
{
    int rc;

    if ((rc = prov__core_scratch(&archive->database_path, core)) < 0)
        return rc;

    int fd = open(archive->database_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return prov__fail_errno("cannot write '%s'", archive->database_path);

    rc = prov__zip_read(&archive->file, PROV__ARCHIVE_DATABASE, DATABASE_BYTES_MAX, write_to_fd,
                        &fd);
    prov__close(&fd);
    return rc;
}

static int open_database(prov__archive *archive)
{
    static const char setup[] =
        "PRAGMA cell_size_check = ON;"
        "PRAGMA temp.cache_size = -8000;"
        "CREATE TEMP TABLE known_file"
        " (key TEXT PRIMARY KEY, digest BLOB, size INTEGER, staged INTEGER, wanted INTEGER)"
        " WITHOUT ROWID;"
        "CREATE TEMP TABLE known_node (theirs INTEGER PRIMARY KEY, ours INTEGER, kind INTEGER);"
        "CREATE TEMP TABLE known_user (theirs INTEGER PRIMARY KEY, ours INTEGER);"
        "CREATE TEMP TABLE known_computer (theirs INTEGER PRIMARY KEY, ours INTEGER);"
        "CREATE TEMP TABLE known_group (theirs INTEGER PRIMARY KEY, ours INTEGER);"
        "BEGIN";
    prov__db *db = &archive->db;
    int rc;

    if ((rc = prov__db_open(db, archive->database_path, archive->path, SQLITE_OPEN_READWRITE, 0)) <
        0)
        return rc;
    db->is_archive = true;

    /* Views, triggers and computed columns are the archive's own code, which could run for ever. */
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_limit(db->handle, SQLITE_LIMIT_LENGTH, PROV_TEXT_MAX);

    return prov__db_script(db, setup);
}

/* ---- The whole archive ---- */

int prov__archive_open(prov__archive *out, prov_store *store, const char *path)
{
    int rc;

    *out = (prov__archive){.path = path};
    if ((rc = open_zip(out)) < 0)
        return rc;
    if ((rc = check_version(out)) < 0)
        return rc;
    if ((rc = copy_database(out, &store->core)) < 0)
        return rc;
    return open_database(out);
}

void prov__archive_close(prov__archive *archive)
{
    prov__zip_close(&archive->file);
    prov__db_close(&archive->db);
    prov__discard(archive->database_path);
}
