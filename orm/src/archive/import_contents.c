/* The archive's temporary table known_file has a row for each key that was read. For a large file,
 * `staged` is its number in import->staged, counted from 1. */
#include "archive/import_contents.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "archive/aiida.h"
#include "base/array.h"
#include "base/hex.h"
#include "base/strings.h"
#include "digest/digest.h"
#include "node/handle.h"
#include "store/content.h"
#include "store/content_read.h"
#include "store/content_write.h"

#define FILE_BYTES_MAX (INT64_C(1) << 40)
#define NOT_STAGED     0

/* A content that is read and checked. */
typedef struct prov__staged_content {
    prov__content_writer *writer; /* NULL once the store has the content */
    prov__digest digest;
    int64_t size;
} staged_content;

/* ---- One file ---- */

typedef struct checked_writer {
    prov__content_writer *writer;
    crypto_hash_sha256_state sha256;
} checked_writer;

static int write_checked(const void *bytes, size_t size, void *context)
{
    checked_writer *checked = context;

    crypto_hash_sha256_update(&checked->sha256, bytes, size);
    return prov__content_write(bytes, size, checked->writer);
}

static int read_checked(prov__content_writer *writer, prov__archive *archive, const char *key,
                        int64_t limit)
{
    checked_writer checked = {.writer = writer};
    /* There is room for one byte too many, so that a longer key is not cut down to a valid one. */
    char member[sizeof PROV__ARCHIVE_FILES + PROV__FILE_KEY_SIZE];
    unsigned char sum[crypto_hash_sha256_BYTES];
    char true_key[PROV__FILE_KEY_SIZE];
    int rc;

    snprintf(member, sizeof member, PROV__ARCHIVE_FILES "%.*s", PROV__FILE_KEY_SIZE, key);

    crypto_hash_sha256_init(&checked.sha256);
    if ((rc = prov__zip_read(&archive->file, member, limit, write_checked, &checked)) < 0)
        return rc;
    crypto_hash_sha256_final(&checked.sha256, sum);

    prov__hex(true_key, sum, sizeof sum);
    if (strcmp(true_key, key) != 0)
        return prov__zip_fail_damaged(&archive->file, member, "does not have that SHA-256 digest");
    return PROV_OK;
}

static int stage(staged_content *out, prov__import *import, const char *key, int64_t limit)
{
    prov__core *core = &import->store->core;
    prov__content_writer *writer = NULL;
    int rc;

    *out = (staged_content){0};
    if ((rc = prov__content_writer_new(&writer, core)) < 0)
        goto done;
    if ((rc = read_checked(writer, &import->archive, key, limit)) < 0)
        goto done;
    if ((rc = prov__content_writer_seal(&out->digest, &out->size, writer)) < 0)
        goto done;

    bool in_store;
    if ((rc = prov__content_has(&in_store, core, &out->digest, PROV__CHECK_INTACT)) < 0)
        goto done;
    if (!in_store) {
        out->writer = writer;
        writer = NULL;
    }

done:
    prov__content_writer_free(writer);
    return rc;
}

static int publish(prov__import *import, staged_content *content)
{
    if (!content->writer)
        return PROV_OK;

    int rc = prov__content_writer_finish(&content->digest, &content->size, content->writer);

    prov__content_writer_free(content->writer);
    content->writer = NULL;
    import->added.files++;
    return rc;
}

static int note_key(prov__import *import, const char *key, const staged_content *content,
                    size_t staged_number)
{
    return prov__execute(&import->archive.db,
                         "REPLACE INTO known_file (key, digest, size, staged, wanted)"
                         " VALUES (?1, ?2, ?3, ?4, 0)",
                         PROV__ARGS(arg_text(key), arg_digest(&content->digest),
                                    arg_int(content->size), arg_id((int64_t)staged_number)));
}

/* ---- Before the transaction ---- */

static bool leaves_its_folder(const char *name)
{
    return name[0] == '/' || prov__starts_with(name, "../") || strstr(name, "/../");
}

/* NULL for any other member. */
static const char *key_of_large_file(const zip_stat_t *member)
{
    if (member->size <= PROV__INLINE_BYTES || !prov__starts_with(member->name, PROV__ARCHIVE_FILES))
        return NULL;

    const char *key = member->name + strlen(PROV__ARCHIVE_FILES);
    return strlen(key) == PROV__FILE_KEY_SIZE - 1 ? key : NULL;
}

static int stage_large_file(prov__import *import, const char *key)
{
    int rc;

    if ((rc = PROV__RESERVE(&import->staged)) < 0)
        return rc;

    staged_content *content = &import->staged.items[import->staged.count];
    if ((rc = stage(content, import, key, FILE_BYTES_MAX)) < 0)
        return rc;
    import->staged.count++;

    return note_key(import, key, content, import->staged.count);
}

int prov__import_contents_stage(prov__import *import)
{
    prov__archive *archive = &import->archive;
    const prov__libzip *libzip = &archive->file.libzip;
    zip_int64_t count = libzip->get_num_entries(archive->file.zip, 0);
    int rc;

    for (zip_int64_t i = 0; i < count; i++) {
        zip_stat_t member;

        if (libzip->stat_index(archive->file.zip, (zip_uint64_t)i, 0, &member) < 0)
            return prov__zip_fail_damaged(&archive->file,
                                          "its directory:", libzip->strerror(archive->file.zip));
        if (leaves_its_folder(member.name))
            return prov__zip_fail_damaged(&archive->file, member.name,
                                          "is a path that leaves its folder");

        const char *key = key_of_large_file(&member);
        if (!key)
            continue;
        if ((rc = stage_large_file(import, key)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Inside the transaction ---- */

typedef enum key_state {
    KEY_UNREAD,
    KEY_STAGED, /* and no node has named it yet */
    KEY_WANTED
} key_state;

/* Fills in `entry` unless the key is unread. */
static int look_up_key(key_state *state, prov__entry *entry, prov__db *db, const char *key)
{
    prov__rows rows = prov__query(db,
                                  "SELECT digest, size, staged AND NOT wanted"
                                  " FROM known_file"
                                  " WHERE key = ?1",
                                  PROV__ARGS(arg_text(key)));

    *state = KEY_UNREAD;
    if (prov__rows_next(&rows)) {
        if (prov__column_blob(&entry->digest, sizeof entry->digest, &rows, 0))
            entry->size = prov__column_int(&rows, 1);
        *state = prov__column_int(&rows, 2) ? KEY_STAGED : KEY_WANTED;
    }
    return prov__rows_finish(&rows, PROV_OK);
}

static int add_small_file(prov__entry *entry, prov__import *import, const char *key)
{
    staged_content content;
    int rc;

    if ((rc = stage(&content, import, key, PROV__INLINE_BYTES)) < 0)
        return rc;
    if ((rc = publish(import, &content)) < 0)
        return rc;

    entry->digest = content.digest;
    entry->size = content.size;
    return note_key(import, key, &content, NOT_STAGED);
}

int prov__import_content(prov__entry *entry, prov__import *import, const char *key)
{
    prov__db *db = &import->archive.db;
    key_state state;
    int rc;

    if ((rc = look_up_key(&state, entry, db, key)) < 0)
        return rc;

    if (state == KEY_UNREAD)
        return add_small_file(entry, import, key);
    if (state == KEY_STAGED)
        return prov__execute(db, "UPDATE known_file SET wanted = 1 WHERE key = ?1",
                             PROV__ARGS(arg_text(key)));
    return PROV_OK;
}

int prov__import_contents_publish(prov__import *import)
{
    prov__ids indexes = {0};
    int rc = prov__query_ids(&indexes, &import->archive.db,
                             "SELECT staged - 1 FROM known_file WHERE wanted", NULL);

    for (size_t i = 0; i < indexes.count && rc == PROV_OK; i++)
        rc = publish(import, &import->staged.items[indexes.items[i]]);
    prov__ids_clear(&indexes);
    if (rc < 0)
        return rc;

    return prov__content_queue_write(&import->store->core.contents, PROV__DB(import->store));
}

void prov__import_contents_clear(prov__import *import)
{
    for (size_t i = 0; i < import->staged.count; i++)
        prov__content_writer_free(import->staged.items[i].writer);
    free(import->staged.items);
}
