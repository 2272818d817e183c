/* Opening an archive, and getting checked files out of it. Names in the zip never become paths. */
#include "archive/archive.h"
#include "base/error.h"
#include "file/files.h"
#include <fcntl.h>
#include <inttypes.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define METADATA_MAX (INT64_C(16) << 20)
#define DATABASE_MAX (INT64_C(64) << 30)
#define FILE_MAX     (INT64_C(1) << 40)

static int damaged(const prov__unpacked *a, const char *what, const char *detail)
{
    return prov__fail(PROV_ECORRUPT, "the archive '%s' is damaged: %.200s %s; get it again",
                      a->path, what, detail);
}

static int legacy(const prov__unpacked *a, const char *version)
{
    return prov__fail(PROV_EINVAL,
                      "'%s' is an archive in %s%.20s, not " PROV__ARCHIVE_VERSION
                      "; convert it with AiiDA: verdi archive migrate %s new.aiida",
                      a->path, version ? "the format " : "a legacy format", version ? version : "",
                      a->path);
}

/* Passes a member to `write`, and never more of it than it declares. */
static int read_member(prov__unpacked *a, const char *name, int64_t limit, prov_write_fn *write,
                       void *context)
{
    zip_int64_t index = a->zip.name_locate(a->file, name, ZIP_FL_ENC_GUESS), got = 0;
    zip_file_t *member;
    char block[65536];
    zip_stat_t info;
    int rc = PROV_OK;

    if (index < 0 || a->zip.stat_index(a->file, (zip_uint64_t)index, 0, &info) < 0)
        return damaged(a, name, "is missing");
    if (info.size > (zip_uint64_t)limit)
        return prov__fail(PROV_ELIMIT, "%s in '%s' is larger than the limit of %" PRId64 " MiB",
                          name, a->path, limit >> 20);
    if (!(member = a->zip.fopen_index(a->file, (zip_uint64_t)index, 0)))
        return damaged(a, name, a->zip.strerror(a->file));
    for (limit = (int64_t)info.size; rc == PROV_OK &&
                                     (got = a->zip.fread(member, block, sizeof block)) > 0 &&
                                     (limit -= got) >= 0;)
        rc = write(block, (size_t)got, context);
    if (rc == PROV_OK && (got < 0 || limit != 0))
        rc = damaged(a, name,
                     got < 0 ? a->zip.file_strerror(member) : "is not of its declared size");
    a->zip.fclose(member);
    return rc;
}

static int open_zip(prov__unpacked *a)
{
    char start[264] = "";
    struct stat info;
    size_t got = 0;
    int fd, code = 0, rc;

    if ((rc = prov__open_regular(&fd, &info, a->path)) == PROV_OK)
        rc = prov__read_full(&got, fd, start, sizeof start - 1, 0, a->path);
    prov__close(&fd);
    if (rc < 0 || (rc = prov__zip_load(&a->zip)) < 0)
        return rc;
    if (prov__starts_with(start, "\x1F\x8B") || prov__starts_with(start + 257, "ustar"))
        return legacy(a, NULL);
    if ((a->file = a->zip.open(a->path, ZIP_RDONLY, &code)))
        return PROV_OK;
    if (code == ZIP_ER_MEMORY)
        return prov__fail_memory();
    return prov__starts_with(start, "PK")
               ? damaged(a, "it", "is truncated, or its directory cannot be read")
               : prov__fail(PROV_EINVAL, "'%s' is not an AiiDA archive, which is a zip file",
                            a->path);
}

static int check_version(prov__unpacked *a)
{
    prov__buffer text = {0};
    json_t *metadata = NULL;
    const char *version;
    int rc;

    if (a->zip.name_locate(a->file, "metadata.json", 0) < 0)
        return prov__fail(PROV_EINVAL,
                          "'%s' is not an AiiDA archive: it has no metadata.json at its top",
                          a->path);
    prov__buffer_add(&text, "", 0);
    if ((rc = read_member(a, "metadata.json", METADATA_MAX, prov__buffer_write, &text)) ==
            PROV_OK &&
        (rc = prov__buffer_check(&text)) == PROV_OK &&
        (rc = prov_json_parse(&metadata, text.bytes, "metadata.json")) == PROV_OK &&
        (!(version = json_string_value(json_object_get(metadata, "export_version"))) ||
         strcmp(version, PROV__ARCHIVE_VERSION) != 0))
        rc = legacy(a, version);
    json_decref(metadata);
    prov__buffer_clear(&text);
    return rc;
}

static int write_to_fd(const void *bytes, size_t size, void *fd)
{
    return prov__write_full(*(int *)fd, bytes, size, "the archive's database");
}

/* Views, triggers and computed columns are the archive's own code, which could run for ever. */
static int open_database(prov__unpacked *a)
{
    int fd = -1, rc = prov__core_scratch(&a->copy, &a->store->core);

    if (rc == PROV_OK)
        rc = (fd = open(a->copy, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0
                 ? prov__fail_errno("cannot write '%s'", a->copy)
                 : read_member(a, "db.sqlite3", DATABASE_MAX, write_to_fd, &fd);
    prov__close(&fd);
    if (rc < 0 || (rc = prov__db_open(&a->db, a->copy, a->path, SQLITE_OPEN_READWRITE, 0)) < 0)
        return rc;
    a->db.is_archive = true;
    sqlite3_db_config(a->db.handle, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    sqlite3_db_config(a->db.handle, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(a->db.handle, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_limit(a->db.handle, SQLITE_LIMIT_LENGTH, PROV_TEXT_MAX);
    return prov__db_script(
        &a->db,
        "PRAGMA cell_size_check = ON; PRAGMA temp.cache_size = -8000;"
        "CREATE TEMP TABLE known_file (key TEXT PRIMARY KEY, digest BLOB, size INTEGER, staged "
        "INTEGER, wanted INTEGER) WITHOUT ROWID;"
        "CREATE TEMP TABLE known_node (theirs INTEGER PRIMARY KEY, ours INTEGER, kind INTEGER);"
        "CREATE TEMP TABLE known_user (theirs INTEGER PRIMARY KEY, ours INTEGER);"
        "CREATE TEMP TABLE known_computer (theirs INTEGER PRIMARY KEY, ours INTEGER);"
        "CREATE TEMP TABLE known_group (theirs INTEGER PRIMARY KEY, ours INTEGER); BEGIN");
}

typedef struct checked {
    crypto_hash_sha256_state sum;
    prov__content_writer *writer;
} checked;

static int write_checked(const void *bytes, size_t size, void *context)
{
    checked *c = context;

    crypto_hash_sha256_update(&c->sum, bytes, size);
    return prov__content_write(bytes, size, c->writer);
}

/* Gives a sealed writer, unless the store has the content already. */
static int take_file(prov__staged *out, int64_t *size, prov__unpacked *a, const char *key,
                     int64_t limit)
{
    unsigned char sum[crypto_hash_sha256_BYTES];
    char name[PROV__KEY_SIZE + 8], found[PROV__KEY_SIZE];
    checked c = {0};
    int rc;

    snprintf(name, sizeof name, "repo/%.65s", key);
    crypto_hash_sha256_init(&c.sum);
    if ((rc = prov__content_writer_new(&c.writer, &a->store->core)) == PROV_OK &&
        (rc = read_member(a, name, limit, write_checked, &c)) == PROV_OK) {
        crypto_hash_sha256_final(&c.sum, sum);
        prov__hex(found, sum, sizeof sum);
        rc = strcmp(found, key) != 0 ? damaged(a, name, "does not have that SHA-256 digest")
                                     : prov__content_writer_seal(&out->digest, size, c.writer);
    }
    if (rc < 0 ||
        (rc = prov__content_has(&a->store->core, &out->digest, PROV__CHECK_INTACT)) != 0) {
        prov__content_writer_free(c.writer);
        c.writer = NULL;
    }
    out->writer = c.writer;
    return rc < 0 ? rc : PROV_OK;
}

static int note_file(prov__unpacked *a, const char *key, const prov__digest *digest, int64_t size,
                     size_t staged)
{
    return prov__execute(
        &a->db, "REPLACE INTO known_file VALUES (?1, ?2, ?3, ?4, 0)",
        PROV__ARGS(arg_text(key), arg_digest(digest), arg_int(size), arg_id((int64_t)staged)));
}

/* Before the transaction, so that other writers do not wait for them. */
static int stage_large_files(prov__unpacked *a)
{
    zip_stat_t info;
    int64_t size = 0;
    int rc = PROV_OK;

    for (zip_int64_t i = 0; i < a->zip.get_num_entries(a->file, 0) && rc == PROV_OK; i++) {
        prov__staged staged = {0};

        if (a->zip.stat_index(a->file, (zip_uint64_t)i, 0, &info) < 0)
            return damaged(a, "its directory:", a->zip.strerror(a->file));
        if (*info.name == '/' || prov__starts_with(info.name, "../") || strstr(info.name, "/../"))
            return damaged(a, info.name, "is a path that leaves its folder");
        if (info.size <= PROV__INLINE_BYTES || !prov__starts_with(info.name, "repo/") ||
            strlen(info.name) != 4 + PROV__KEY_SIZE)
            continue;
        if ((rc = PROV__RESERVE(&a->staged)) == PROV_OK &&
            (rc = take_file(&staged, &size, a, info.name + 5, FILE_MAX)) == PROV_OK) {
            a->staged.items[a->staged.count++] = staged;
            rc = note_file(a, info.name + 5, &staged.digest, size, a->staged.count);
        }
    }
    return rc;
}

int prov__unpack(prov__unpacked *archive)
{
    int rc;

    return (rc = open_zip(archive)) < 0 || (rc = check_version(archive)) < 0 ||
                   (rc = open_database(archive)) < 0
               ? rc
               : stage_large_files(archive);
}

static int publish(prov__unpacked *a, prov__staged *staged)
{
    int64_t size;
    int rc = staged->writer ? prov__content_writer_finish(&staged->digest, &size, staged->writer)
                            : PROV_OK;

    a->files += staged->writer != NULL;
    prov__content_writer_free(staged->writer);
    staged->writer = NULL;
    return rc;
}

int prov__unpack_file(prov__entry *entry, prov__unpacked *archive, const char *key)
{
    prov__rows rows = prov__query(
        &archive->db, "SELECT digest, size, staged AND NOT wanted FROM known_file WHERE key = ?1",
        PROV__ARGS(arg_text(key)));
    int rc = prov__next(&rows);
    bool first_use = rc > 0 && prov__column_int(&rows, 2);
    prov__staged staged = {0};

    if (rc > 0 && prov__column_blob(&entry->digest, sizeof entry->digest, &rows, 0))
        entry->size = prov__column_int(&rows, 1);
    prov__finish(&rows);
    if (rc != 0)
        return first_use
                   ? prov__execute(&archive->db, "UPDATE known_file SET wanted = 1 WHERE key = ?1",
                                   PROV__ARGS(arg_text(key)))
               : rc < 0 ? rc
                        : PROV_OK;
    if ((rc = take_file(&staged, &entry->size, archive, key, PROV__INLINE_BYTES)) < 0 ||
        (rc = publish(archive, &staged)) < 0)
        return rc;
    entry->digest = staged.digest;
    return note_file(archive, key, &entry->digest, entry->size, 0);
}

int prov__unpack_publish(prov__unpacked *archive)
{
    prov__ids wanted = {0};
    int rc = prov__query_ids(&wanted, &archive->db,
                             "SELECT staged - 1 FROM known_file WHERE wanted", NULL);

    for (size_t i = 0; i < wanted.count && rc == PROV_OK; i++)
        rc = publish(archive, &archive->staged.items[wanted.items[i]]);
    prov__ids_clear(&wanted);
    return rc < 0 ? rc : prov__content_queue_write(&archive->store->core);
}

void prov__unpacked_close(prov__unpacked *archive)
{
    for (size_t i = 0; i < archive->staged.count; i++)
        prov__content_writer_free(archive->staged.items[i].writer);
    free(archive->staged.items);
    if (archive->file)
        archive->zip.discard(archive->file);
    prov__db_close(&archive->db);
    prov__discard(archive->copy);
}
