#include "archive/pack.h"

#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>

#include "archive/aiida.h"
#include "archive/libzip.h"
#include "archive/pack_files.h"
#include "archive/pack_zip.h"
#include "base/strings.h"
#include "cache/record.h"
#include "file/files.h"
#include "file/folders.h"
#include "node/load.h"
#include "value/json_print.h"
#include "value/value.h"

/* SQL for a time as AiiDA writes it: "2024-01-31 12:00:00.000000". */
#define AIIDA_TIME(column) "rtrim(replace(prov_time(" column "), 'T', ' '), 'Z')"

extern const char prov__asset_aiida_sql[];

/* ---- Rows that SQL alone can translate ---- */

/* `select` reads the store. Its first column is a node that must be exported for the row to be
 * copied, or 0 if there is none. Its other columns are the values for `insert`, in the archive. */
typedef struct row_copy {
    const char *select;
    const char *insert;
} row_copy;

/* clang-format off */
static const row_copy links_into_node = {
    .select = "SELECT source, source, target, label, type"
              " FROM links"
              " WHERE target = ?1",
    .insert = "INSERT INTO db_dblink VALUES (NULL, ?1, ?2, ?3, ?4)",
};

static const row_copy all_comments = {
    .select = "SELECT node, prov_uuid(uuid), node,"
              " " AIIDA_TIME("created") ", " AIIDA_TIME("modified") ", user, text"
              " FROM remark"
              " WHERE user > 0",
    .insert = "INSERT INTO db_dbcomment VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6)",
};

static const row_copy all_log_records = {
    .select = "SELECT node, prov_uuid(uuid), node,"
              " " AIIDA_TIME("created") ", logger, level, text, metadata"
              " FROM remark"
              " WHERE coalesce(user, 0) = 0",
    .insert = "INSERT INTO db_dblog VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7)",
};

static const row_copy one_group = {
    .select = "SELECT 0, id, prov_uuid(uuid), name, type,"
              " " AIIDA_TIME("created") ", description, extras, user"
              " FROM node_group"
              " WHERE id = ?1",
    .insert = "REPLACE INTO db_dbgroup VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)",
};

static const row_copy members_of_group = {
    .select = "SELECT node, node, node_group"
              " FROM member"
              " WHERE node_group = ?1",
    .insert = "INSERT INTO db_dbgroup_dbnodes VALUES (NULL, ?1, ?2)",
};

static const row_copy one_user = {
    .select = "SELECT 0, * FROM user WHERE id = ?1",
    .insert = "INSERT INTO db_dbuser VALUES (?1, ?2, ?3, ?4, ?5)",
};

/* AiiDA has its own names for our built-in plugins, and for two of the settings. */
static const row_copy one_computer = {
    .select = "SELECT 0, id, prov_uuid(uuid), name, host, description,"
              " iif(scheduler IN ('direct', 'slurm'), 'core.', '') || scheduler,"
              " iif(transport IN ('local', 'ssh'), 'core.', '') || transport,"
              " json_patch(settings, json_object("
              "     'work_dir', NULL, 'workdir', settings ->> 'work_dir',"
              "     'prepend', NULL, 'prepend_text', settings ->> 'prepend'))"
              " FROM computer"
              " WHERE id = ?1",
    .insert = "INSERT INTO db_dbcomputer VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)",
};
/* clang-format on */

typedef struct packing {
    prov__export *export;
    prov__db db; /* the archive's */
} packing;

/* Adds the number of rows to *count, unless that is NULL. `args` are for the SELECT. */
static int copy_rows(int64_t *count, packing *pack, const row_copy *copy, const prov__arg *args)
{
    prov__rows rows = prov__query(PROV__DB(pack->export->store), copy->select, args);
    int rc = PROV_OK;

    while (prov__rows_next(&rows)) {
        int64_t required_node = prov__column_int(&rows, 0);

        if (required_node && !prov__set_has(&pack->export->nodes, required_node))
            continue;
        if ((rc = prov__execute_with_row(&pack->db, copy->insert, &rows, 1)) < 0)
            break;
        if (count)
            *count += 1;
    }
    return prov__rows_finish(&rows, rc);
}

static int copy_groups(packing *pack)
{
    const prov__ids *groups = &pack->export->groups;
    int rc;

    for (size_t i = 0; i < groups->count; i++) {
        const prov__arg *group = PROV__ARGS(arg_int(groups->items[i]));

        if ((rc = copy_rows(NULL, pack, &one_group, group)) < 0)
            return rc;
        if ((rc = copy_rows(NULL, pack, &members_of_group, group)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Copies the rows that the archive refers to, whose ids `find_ids` selects from it. */
static int copy_referenced(packing *pack, const row_copy *copy, const char *find_ids)
{
    prov__ids ids = {0};
    int rc = prov__query_ids(&ids, &pack->db, find_ids, NULL);

    for (size_t i = 0; i < ids.count && rc == PROV_OK; i++)
        rc = copy_rows(NULL, pack, copy, PROV__ARGS(arg_int(ids.items[i])));
    prov__ids_clear(&ids);
    return rc;
}

static int copy_users(packing *pack)
{
    return copy_referenced(pack, &one_user,
                           "SELECT user_id FROM db_dbnode"
                           " UNION SELECT user_id FROM db_dbcomment"
                           " UNION SELECT user_id FROM db_dbgroup");
}

static int copy_computers(packing *pack)
{
    return copy_referenced(pack, &one_computer,
                           "SELECT DISTINCT dbcomputer_id"
                           " FROM db_dbnode"
                           " WHERE dbcomputer_id IS NOT NULL");
}

/* ---- Nodes ---- */

/* The columns of a node's row that have to be worked out. */
typedef struct node_texts {
    char *type;
    char *files;
    char *extras;
    char *attributes;
} node_texts;

/* A record always has the type. Most data has no more than that, and a type that AiiDA's stands
 * for. It then goes without a record, and is as AiiDA would have made it. */
static bool needs_record(const prov_node *node, const json_t *record, const char *aiida_type)
{
    return node->kind != PROV_DATA || json_object_size(record) != 1 ||
           strcmp(prov__own_type(aiida_type), node->type) != 0;
}

/* Adds the record, and the parts of it that AiiDA understands under AiiDA's own names. */
static int add_own_extras(json_t *extras, prov_node *node, json_t *record, const char *aiida_type)
{
    const char *cached_from = prov_node_cached_from(node);
    bool valid = true;
    int rc;

    if (json_object_get(record, "marks")) {
        if ((rc = prov_node_valid_cache(&valid, node)) < 0)
            return rc;
    }
    if (!valid) {
        if ((rc = prov__value_set(extras, PROV__AIIDA_VALID_CACHE, json_false())) < 0)
            return rc;
    }
    if (cached_from) {
        if ((rc = prov__value_set(extras, PROV__AIIDA_CACHED_FROM, json_string(cached_from))) < 0)
            return rc;
    }

    if (!needs_record(node, record, aiida_type))
        return PROV_OK;
    return prov__value_set(extras, PROV__OWN_EXTRA, json_incref(record));
}

static int format_extras(char **out, prov_node *node, json_t *record, const char *aiida_type)
{
    json_t *extras = node->extras ? json_copy(node->extras) : json_object();
    int rc = add_own_extras(extras, node, record, aiida_type);

    return prov__value_hand_over(out, extras, rc);
}

/* Free the texts even after a failure. */
static int format_node(node_texts *out, packing *pack, prov_node *node)
{
    json_t *record = NULL;
    int rc;

    if ((rc = prov__aiida_type(&out->type, node)) < 0)
        goto done;
    if ((rc = prov__record_of(&record, node)) < 0)
        goto done;
    if ((rc = prov__pack_files(&out->files, record, pack->export, &pack->db, node)) < 0)
        goto done;
    if ((rc = format_extras(&out->extras, node, record, out->type)) < 0)
        goto done;
    rc = prov_json_format(&out->attributes, node->attributes, 0);

done:
    json_decref(record);
    return rc;
}

static int insert_node(prov__db *archive, const prov_node *node, const node_texts *texts)
{
    /* clang-format off */
    return prov__execute(
        archive,
        "INSERT INTO db_dbnode"
        " (id, uuid, node_type, process_type,"
        "  label, description,"
        "  ctime, mtime,"
        "  attributes, extras, repository_metadata,"
        "  dbcomputer_id, user_id)"
        " VALUES (?1, ?2, ?3, ?4, ?5, ?6, " AIIDA_TIME("?7") ", " AIIDA_TIME("?8") ","
        "         ?9, ?10, ?11, ?12, ?13)",
        PROV__ARGS(arg_int(node->id), arg_text(node->uuid_text),
                   arg_text(texts->type), arg_text(node->process_type),
                   arg_text(prov_node_label(node)), arg_text(prov_node_description(node)),
                   arg_int(node->created), arg_int(node->modified),
                   arg_text(texts->attributes), arg_text(texts->extras), arg_text(texts->files),
                   arg_id(node->computer_id), arg_int(node->user_id)));
    /* clang-format on */
}

/* A prov_node_fn that writes a node and the links into it. */
static int write_node(prov_node *node, void *context)
{
    packing *pack = context;
    node_texts texts = {0};
    int rc;

    if ((rc = format_node(&texts, pack, node)) < 0)
        goto done;
    if ((rc = insert_node(&pack->db, node, &texts)) < 0)
        goto done;
    rc = copy_rows(&pack->export->links, pack, &links_into_node, PROV__ARGS(arg_int(node->id)));

done:
    free(texts.type);
    free(texts.files);
    free(texts.extras);
    free(texts.attributes);
    return rc;
}

/* ---- The whole archive ---- */

static int write_database(packing *pack, const char *path)
{
    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
    prov__export *export = pack->export;
    int rc;

    if ((rc = prov__db_open(&pack->db, path, path, flags, 0)) < 0)
        return rc;
    /* The script also begins a transaction. */
    if ((rc = prov__db_script(&pack->db, prov__asset_aiida_sql)) < 0)
        return rc;

    if ((rc = prov__nodes_visit(export->store, &export->nodes.ids, write_node, pack)) < 0)
        return rc;
    if ((rc = copy_rows(NULL, pack, &all_comments, NULL)) < 0)
        return rc;
    if ((rc = copy_rows(NULL, pack, &all_log_records, NULL)) < 0)
        return rc;
    if ((rc = copy_groups(pack)) < 0)
        return rc;

    /* These come last, as the other rows decide which are needed. */
    if ((rc = copy_users(pack)) < 0)
        return rc;
    if ((rc = copy_computers(pack)) < 0)
        return rc;

    return prov__db_script(&pack->db, "COMMIT");
}

int prov__pack(prov__export *export)
{
    packing pack = {.export = export};
    prov__libzip libzip;
    char *database_path;
    int rc;

    /* Without the library, fail before the long part. */
    if ((rc = prov__libzip_load(&libzip)) < 0)
        return rc;
    if ((rc = prov__string_printf(&database_path, "%s.db", export->draft)) < 0)
        return rc;

    rc = write_database(&pack, database_path);
    if (rc == PROV_OK)
        rc = prov__pack_zip(export, &pack.db, database_path);

    prov__db_close(&pack.db);
    prov__discard(database_path);
    return rc;
}
