/* Writing an AiiDA archive. Its rows keep our ids. */
#include <prov/validity.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "archive/archive.h"
#include "base/clock.h"
#include "base/error.h"
#include "file/files.h"
#include "node/record.h"
#include "value/value.h"

#define COMPRESSION        3
#define AIIDA_TIME(column) "rtrim(replace(prov_time(" column "), 'T', ' '), 'Z')"

extern const char prov__asset_aiida_sql[];

typedef struct packing {
    prov__export *export;
    prov__db db;
    prov__zip zip;
    prov__content_reader reader; /* of the one file that libzip has open */
    int64_t offset;
    prov__failure failure;
} packing;

/* ---- Files ---- */

static int add_to_sha256(const void *bytes, size_t size, void *state)
{
    return crypto_hash_sha256_update(state, bytes, size);
}

/* 1, or 0 if the store lacks the content. */
static int find_key(char key[PROV__KEY_SIZE], packing *p, const prov__entry *entry)
{
    prov__rows rows = prov__query(&p->db, "SELECT key FROM keyed WHERE digest = ?1",
                                  PROV__ARGS(arg_digest(&entry->digest)));
    unsigned char sum[crypto_hash_sha256_BYTES];
    crypto_hash_sha256_state state;
    int rc = prov__next(&rows);

    if (rc > 0)
        snprintf(key, PROV__KEY_SIZE, "%s", prov__column_text(&rows, 0));
    prov__finish(&rows);
    if (rc != 0)
        return rc;
    crypto_hash_sha256_init(&state);
    if ((rc = prov__content_stream(&p->export->store->core, &entry->digest, entry->name,
                                   add_to_sha256, &state)) < 0)
        return rc == PROV_ENOTFOUND ? 0 : rc;
    crypto_hash_sha256_final(&state, sum);
    prov__hex(key, sum, sizeof sum);
    p->export->files++;
    rc = prov__execute(&p->db, "INSERT INTO keyed VALUES (?1, ?2, ?3)",
                       PROV__ARGS(arg_digest(&entry->digest), arg_text(key), arg_int(entry->size)));
    return rc < 0 ? rc : 1;
}

/* The object for this name, with those above it, in AiiDA's nested form. */
static json_t *place_of(json_t *folder, const char *name)
{
    for (size_t length; folder && *name; name += length + (name[length] == '/')) {
        length = strcspn(name, "/");
        if (!json_object_get(folder, "o"))
            (void)json_object_set_new(folder, "o", json_object());
        folder = json_object_get(folder, "o");
        if (!json_object_getn(folder, name, length))
            (void)json_object_setn_new(folder, name, length, json_object());
        folder = json_object_getn(folder, name, length);
    }
    return folder;
}

static int add_entry(json_t *repository, json_t *special, packing *p, const prov__entry *entry)
{
    json_t *name = prov_json_from_bytes(entry->name), *place;
    char key[PROV__KEY_SIZE];
    int held = prov__entry_is_file(entry) ? find_key(key, p, entry) : 0,
        rc = held < 0 ? held
             : name   ? PROV_OK
                      : prov__fail_memory();

    p->export->absent += prov__entry_is_file(entry) && !held;
    if (rc == PROV_OK && (held || entry->kind == PROV__FOLDER))
        rc = !(place = place_of(repository, json_string_value(name))) ? prov__fail_memory()
             : held ? prov__value_set(place, "k", json_string(key))
                    : PROV_OK;
    if (rc == PROV_OK && entry->kind != PROV__FOLDER && (!held || entry->kind == PROV__EXECUTABLE))
        rc = prov__value_set(special, json_string_value(name), prov__entry_record(entry));
    json_decref(name);
    return rc;
}

static int describe_files(char **out, json_t *record, packing *p, prov_node *node)
{
    json_t *repository = json_object(), *special = json_object();
    const prov__tree *tree;
    int rc = prov__node_tree(&tree, node);

    for (size_t i = 0; rc == PROV_OK && i < tree->count; i++)
        rc = add_entry(repository, special, p, &tree->items[i]);
    if (rc == PROV_OK && json_object_size(special) > 0)
        rc = prov__value_set(record, "files", json_incref(special));
    /* Jansson's own printer, as two levels for each folder may be past our limit of nesting. */
    if (rc == PROV_OK && !(*out = json_dumps(repository, JSON_COMPACT)))
        rc = prov__fail_memory();
    json_decref(repository);
    json_decref(special);
    return rc;
}

/* ---- Rows ---- */

/* Inserts each row of a query of the store into the archive, if its first column is 0 or an
 * exported node. */
static int copy_rows(int64_t *count, packing *p, const char *select, int64_t id, const char *insert)
{
    prov__rows rows = prov__query(PROV__DB(p->export->store), select, PROV__ARGS(arg_int(id)));
    int rc;

    while ((rc = prov__next(&rows)) > 0) {
        if (prov__column_int(&rows, 0) &&
            !prov__set_has(&p->export->nodes, prov__column_int(&rows, 0)))
            continue;
        if ((rc = prov__execute_with_row(&p->db, insert, &rows, 1)) < 0)
            break;
        if (count)
            ++*count;
    }
    prov__finish(&rows);
    return rc;
}

static int describe_extras(char **out, prov_node *node, json_t *record)
{
    json_t *extras = node->extras ? json_copy(node->extras) : json_object();
    bool valid = true;
    int rc = json_object_get(record, "marks") ? prov_node_valid_cache(&valid, node) : PROV_OK;

    if (rc == PROV_OK && !valid)
        rc = prov__value_set(extras, "_aiida_valid_cache", json_false());
    if (rc == PROV_OK && prov_node_cached_from(node))
        rc =
            prov__value_set(extras, "_aiida_cached_from", json_string(prov_node_cached_from(node)));
    /* Most data needs no record, and is then as AiiDA would have made it. */
    if (rc == PROV_OK && record)
        rc = prov__value_set(extras, PROV__OWN_EXTRA, json_incref(record));
    return prov__value_hand_over(out, extras, rc);
}

static int write_node(prov_node *node, void *context)
{
    packing *p = context;
    char *type = NULL, *repository = NULL, *extras = NULL, *attributes = NULL;
    json_t *record = NULL;
    int rc;

    if ((rc = prov__aiida_type(&type, node)) == PROV_OK &&
        (rc = prov__record_of(&record, node)) == PROV_OK &&
        (rc = describe_files(&repository, record, p, node)) == PROV_OK &&
        (rc = describe_extras(&extras, node,
                              node->kind == PROV_DATA && json_object_size(record) == 1 &&
                                      strcmp(prov__own_type(type), node->type) == 0
                                  ? NULL
                                  : record)) == PROV_OK &&
        (rc = prov_json_format(&attributes, node->attributes, 0)) == PROV_OK)
        rc = prov__execute(&p->db,
                           "INSERT INTO db_dbnode VALUES (?1, ?2, ?3, ?4, ?5, ?6, " AIIDA_TIME(
                               "?7") ", " AIIDA_TIME("?8") ", ?9, ?10, ?11, ?12, ?13)",
                           PROV__ARGS(arg_int(node->id), arg_text(node->uuid_text), arg_text(type),
                                      arg_text(node->process_type), arg_text(prov_node_label(node)),
                                      arg_text(prov_node_description(node)), arg_int(node->created),
                                      arg_int(node->modified), arg_text(attributes),
                                      arg_text(extras), arg_text(repository),
                                      arg_id(node->computer_id), arg_int(node->user_id)));
    if (rc == PROV_OK)
        rc = copy_rows(&p->export->links, p,
                       "SELECT source, source, target, label, type FROM links WHERE target = ?1",
                       node->id, "INSERT INTO db_dblink VALUES (NULL, ?1, ?2, ?3, ?4)");
    json_decref(record);
    free(type);
    free(repository);
    free(extras);
    free(attributes);
    return rc;
}

static int copy_used(packing *p, const char *used, const char *select, const char *insert)
{
    prov__ids ids = {0};
    int rc = prov__query_ids(&ids, &p->db, used, NULL);

    for (size_t i = 0; i < ids.count && rc == PROV_OK; i++)
        rc = copy_rows(NULL, p, select, ids.items[i], insert);
    prov__ids_clear(&ids);
    return rc;
}

static int write_rest(packing *p)
{
    int rc;

    if ((rc = copy_rows(
             NULL, p,
             "SELECT node, prov_uuid(uuid), node, " AIIDA_TIME("created") ", " AIIDA_TIME(
                 "modified") ", user, text FROM remark WHERE user > ?1",
             0, "INSERT INTO db_dbcomment VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6)")) == PROV_OK)
        rc = copy_rows(NULL, p,
                       "SELECT node, prov_uuid(uuid), node, " AIIDA_TIME(
                           "created") ", logger, level, text, metadata FROM remark WHERE "
                                      "coalesce(user, 0) = ?1",
                       0, "INSERT INTO db_dblog VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7)");
    for (size_t i = 0; i < p->export->groups.count && rc == PROV_OK; i++)
        if ((rc = copy_rows(
                 NULL, p,
                 "SELECT 0, id, prov_uuid(uuid), name, type, " AIIDA_TIME(
                     "created") ", description, extras, user FROM node_group WHERE id = ?1",
                 p->export->groups.items[i],
                 "REPLACE INTO db_dbgroup VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)")) == PROV_OK)
            rc = copy_rows(
                NULL, p, "SELECT node, node, node_group FROM member WHERE node_group = ?1",
                p->export->groups.items[i], "INSERT INTO db_dbgroup_dbnodes VALUES (NULL, ?1, ?2)");
    if (rc == PROV_OK)
        rc = copy_used(p,
                       "SELECT user_id FROM db_dbnode UNION SELECT user_id FROM db_dbcomment UNION "
                       "SELECT user_id FROM db_dbgroup",
                       "SELECT 0, * FROM user WHERE id = ?1",
                       "INSERT INTO db_dbuser VALUES (?1, ?2, ?3, ?4, ?5)");
    return rc < 0
               ? rc
               : copy_used(
                     p,
                     "SELECT DISTINCT dbcomputer_id FROM db_dbnode WHERE dbcomputer_id IS NOT NULL",
                     "SELECT 0, id, prov_uuid(uuid), name, host, description, iif(scheduler IN "
                     "('direct', 'slurm'), 'core.', '') || scheduler,"
                     " iif(transport IN ('local', 'ssh'), 'core.', '') || transport,"
                     " json_patch(settings, json_object('work_dir', NULL, 'workdir', settings ->> "
                     "'work_dir', 'prepend', NULL, 'prepend_text', settings ->> 'prepend'))"
                     " FROM computer WHERE id = ?1",
                     "INSERT INTO db_dbcomputer VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)");
}

/* ---- The zip ---- */

typedef struct member {
    packing *packing;
    prov__digest digest;
    int64_t size;
} member;

static zip_int64_t supply(void *context, void *data, zip_uint64_t length, zip_source_cmd_t command)
{
    member *m = context;
    packing *p = m->packing;
    size_t got = 0;

    switch (command) {
    case ZIP_SOURCE_OPEN:
        p->offset = 0;
        return prov__failure_keep(&p->failure,
                                  prov__content_open(&p->reader, &p->export->store->core,
                                                     &m->digest, "a file")) < 0
                   ? -1
                   : 0;
    case ZIP_SOURCE_READ:
        if (prov__failure_keep(&p->failure,
                               prov__content_read(&got, &p->reader, data, length, p->offset)) < 0)
            return -1;
        p->offset += (int64_t)got;
        return (zip_int64_t)got;
    case ZIP_SOURCE_CLOSE:
        prov__content_close(&p->reader);
        return 0;
    case ZIP_SOURCE_STAT:
        ((zip_stat_t *)data)->size = (zip_uint64_t)m->size;
        ((zip_stat_t *)data)->valid |= ZIP_STAT_SIZE;
        return sizeof(zip_stat_t);
    case ZIP_SOURCE_ERROR:
        memcpy(data, (int[]){ZIP_ER_READ, EIO}, 2 * sizeof(int));
        return 2 * sizeof(int);
    case ZIP_SOURCE_FREE:
        free(m);
        return 0;
    default:
        return -1;
    }
}

static int add_member(packing *p, zip_t *file, const char *name, zip_source_t *source)
{
    zip_int64_t index = source ? p->zip.file_add(file, name, source, 0) : -1;

    if (index < 0 && source)
        p->zip.source_free(source);
    return index < 0 || p->zip.set_file_compression(file, (zip_uint64_t)index, ZIP_CM_DEFLATE,
                                                    COMPRESSION) < 0
               ? prov__fail(PROV_EIO, "cannot write the archive: %s", p->zip.strerror(file))
               : PROV_OK;
}

static int add_contents(packing *p, zip_t *file)
{
    prov__rows rows = prov__query(&p->db, "SELECT digest, 'repo/' || key, size FROM keyed", NULL);
    int rc;

    while ((rc = prov__next(&rows)) > 0) {
        member *m = malloc(sizeof *m);
        zip_source_t *source = NULL;

        if (m) {
            *m = (member){.packing = p, .size = prov__column_int(&rows, 2)};
            prov__column_blob(&m->digest, sizeof m->digest, &rows, 0);
        }
        if (!m || !(source = p->zip.source_function(file, supply, m)))
            free(m);
        if ((rc = source ? add_member(p, file, prov__column_text(&rows, 1), source)
                         : prov__fail_memory()) < 0)
            break;
    }
    prov__finish(&rows);
    return rc;
}

/* AiiDA looks for these two among the first records only. */
static int write_zip(packing *p, const char *database)
{
    char metadata[512], now[PROV_TIME_SIZE];
    int code = 0, rc;
    zip_t *file = p->zip.open(p->export->draft, ZIP_CREATE | ZIP_EXCL, &code);

    if (!file)
        return prov__fail(PROV_EIO, "cannot write the archive (libzip's error %d)", code);
    snprintf(metadata, sizeof metadata,
             "{\"export_version\": \"" PROV__ARCHIVE_VERSION
             "\", \"aiida_version\": \"2.0.0\", \"prov_version\": \"" PROV_VERSION
             "\", \"key_format\": \"sha256\", "
             "\"compression\": %d, \"ctime\": \"%.26s\", \"creation_parameters\": "
             "{\"include_authinfos\": false, \"include_comments\": true, \"include_logs\": true}}",
             COMPRESSION, prov_time_format(now, prov__now()));
    if ((rc = add_member(p, file, "metadata.json",
                         p->zip.source_buffer(file, metadata, strlen(metadata), 0))) == PROV_OK &&
        (rc = add_member(p, file, "db.sqlite3", p->zip.source_file(file, database, 0, 0))) ==
            PROV_OK &&
        (rc = add_contents(p, file)) == PROV_OK) {
        if (p->zip.close(file) == 0)
            return PROV_OK;
        rc = p->failure.code
                 ? prov__failure_raise(&p->failure)
                 : prov__fail(PROV_EIO, "cannot write the archive: %s", p->zip.strerror(file));
    }
    p->zip.discard(file);
    return rc;
}

int prov__export_archive(prov__export *export)
{
    packing p = {.export = export};
    char *database = NULL;
    int rc;

    if ((rc = prov__zip_load(&p.zip)) == PROV_OK &&
        (rc = prov__string_printf(&database, "%s.db", export->draft)) == PROV_OK &&
        (rc = prov__db_open(&p.db, database, "the archive",
                            SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, 0)) == PROV_OK &&
        (rc = prov__db_script(&p.db, prov__asset_aiida_sql)) == PROV_OK &&
        (rc = prov__nodes_visit(export->store, &export->nodes.ids, write_node, &p)) == PROV_OK &&
        (rc = write_rest(&p)) == PROV_OK && (rc = prov__db_script(&p.db, "COMMIT")) == PROV_OK)
        rc = write_zip(&p, database);
    prov__content_close(&p.reader);
    prov__db_close(&p.db);
    prov__discard(database);
    return rc;
}
