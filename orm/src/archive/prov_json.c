#include "archive/prov_json.h"

#include <stdio.h>

#include "base/array.h"
#include "base/error.h"
#include "node/sql_names.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* A section of the document is an object of records. For one id, `sql` gives a row for each. */
typedef struct section {
    const char *name;
    const char *sql;
    bool holds_links;
} section;

enum section_column {
    REQUIRED_NODE, /* which must be exported too; 0 if there is none */
    RECORD_NAME,
    RECORD_JSON
};

/* clang-format off */
#define NODE_NAME(uuid) "'uuid:' || prov_uuid(" uuid ")"
#define SOURCE_NAME     NODE_NAME("source_node.uuid")
#define TARGET_NAME     NODE_NAME("target_node.uuid")
#define LINK_NAME       "printf('_:l%d.%d.%d.%s', source, target, link.type, link.label)"

#define NODE_PROPERTIES                                                                            \
    " 'prov:label', nullif(label, ''),"                                                            \
    " 'prov:type', type,"                                                                          \
    " 'p:hash', lower(hex(hash)),"                                                                 \
    " 'p:attributes', attributes"

#define FROM_PROCESS " FROM node WHERE id = ?1 AND kind <> " PROV__SQL_DATA

#define FROM_INCOMING_LINKS(types)                                                                 \
    " FROM link"                                                                                   \
    " CROSS JOIN node AS source_node ON source_node.id = source"                                   \
    " CROSS JOIN node AS target_node ON target_node.id = target"                                   \
    " WHERE target = ?1 AND link.type & (" types ")"

/* For the id of a node. Patching an empty object drops the properties that are NULL. */
static const section node_sections[] = {
    {
        .name = "entity",
        .sql = "SELECT id, " NODE_NAME("uuid") ","
               " json_patch('{}', json_object(" NODE_PROPERTIES "))"
               " FROM node WHERE id = ?1 AND kind = " PROV__SQL_DATA,
    },
    {
        /* A clone has the duration of its source, but itself took no time. */
        .name = "activity",
        .sql = "SELECT id, " NODE_NAME("uuid") ","
               " json_patch('{}', json_object(" NODE_PROPERTIES ","
               "     'p:process_type', process_type,"
               "     'p:cached_from', prov_uuid(cached_from),"
               "     'prov:startTime', prov_time(created),"
               "     'prov:endTime',"
               "     prov_time(created + iif(cached_from IS NULL, coalesce(duration, 0), 0))))"
               FROM_PROCESS,
    },
    {
        .name = "wasAssociatedWith",
        .sql = "SELECT id, '_:u' || id,"
               " json_object('prov:activity', " NODE_NAME("uuid") ","
               "             'prov:agent', 'p:user' || user)"
               FROM_PROCESS,
    },
    {
        .name = "used",
        .sql = "SELECT source, " LINK_NAME ","
               " json_object('prov:activity', " TARGET_NAME ","
               "             'prov:entity', " SOURCE_NAME ","
               "             'prov:role', link.label)"
               FROM_INCOMING_LINKS(PROV__SQL_INPUT_CALC " | " PROV__SQL_INPUT_WORK),
        .holds_links = true,
    },
    {
        .name = "wasGeneratedBy",
        .sql = "SELECT source, " LINK_NAME ","
               " json_object('prov:entity', " TARGET_NAME ","
               "             'prov:activity', " SOURCE_NAME ","
               "             'prov:role', link.label)"
               FROM_INCOMING_LINKS(PROV__SQL_CREATE),
        .holds_links = true,
    },
    {
        .name = "wasInfluencedBy",
        .sql = "SELECT source, " LINK_NAME ","
               " json_object('prov:influencee', " TARGET_NAME ","
               "             'prov:influencer', " SOURCE_NAME ","
               "             'prov:label', link.label)"
               FROM_INCOMING_LINKS(PROV__SQL_RETURN),
        .holds_links = true,
    },
    {
        .name = "wasStartedBy",
        .sql = "SELECT source, " LINK_NAME ","
               " json_object('prov:activity', " TARGET_NAME ","
               "             'prov:starter', " SOURCE_NAME ")"
               FROM_INCOMING_LINKS(PROV__SQL_CALL_CALC " | " PROV__SQL_CALL_WORK),
        .holds_links = true,
    },
};

/* For the id of a user. */
static const section agent_section = {
    .name = "agent",
    .sql = "SELECT 0, 'p:user' || id, json_object('prov:label', email)"
           " FROM user WHERE id = ?1",
};
/* clang-format on */

/* Failures to write show in ferror() at the end. */
static void write_record(FILE *file, const prov__rows *row, bool is_first)
{
    json_t *name = prov__value_text(prov__column_text(row, RECORD_NAME));

    fputs(is_first ? "\n  " : ",\n  ", file);
    (void)json_dumpf(name, file, JSON_ENCODE_ANY);
    fprintf(file, ": %s", prov__column_text(row, RECORD_JSON));
    json_decref(name);
}

/* Writes the records for one id, and adds their number to *count. */
static int write_records(int64_t *count, FILE *file, const prov__export *export, const char *sql,
                         int64_t id)
{
    prov__rows rows = prov__query(PROV__DB(export->store), sql, PROV__ARGS(arg_int(id)));

    while (prov__rows_next(&rows)) {
        int64_t required_node = prov__column_int(&rows, REQUIRED_NODE);

        if (required_node && !prov__set_has(&export->nodes, required_node))
            continue;
        write_record(file, &rows, *count == 0);
        *count += 1;
    }
    return prov__rows_finish(&rows, PROV_OK);
}

static int write_section(FILE *file, prov__export *export, const section *part,
                         const prov__ids *ids)
{
    int64_t count = 0;
    int rc;

    fprintf(file, ",\n\"%s\": {", part->name);
    for (size_t i = 0; i < ids->count; i++)
        if ((rc = write_records(&count, file, export, part->sql, ids->items[i])) < 0)
            return rc;
    fputs("}", file);

    if (part->holds_links)
        export->links += count;
    return PROV_OK;
}

/* The agents are the users who ran the exported processes. */
static int write_agents(FILE *file, prov__export *export)
{
    const prov__ids *nodes = &export->nodes.ids;
    prov__node_set users = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < nodes->count && rc == PROV_OK; i++)
        rc = prov__set_add_rows(&users, PROV__DB(export->store), "SELECT user" FROM_PROCESS,
                                PROV__ARGS(arg_int(nodes->items[i])));
    if (rc == PROV_OK)
        rc = write_section(file, export, &agent_section, &users.ids);
    prov__set_clear(&users);
    return rc;
}

static int write_document(FILE *file, prov__export *export)
{
    int rc;

    fputs("{\"prefix\": {\"uuid\": \"urn:uuid:\", \"p\": \"urn:x-prov:\"}", file);
    for (size_t i = 0; i < PROV__COUNT(node_sections); i++)
        if ((rc = write_section(file, export, &node_sections[i], &export->nodes.ids)) < 0)
            return rc;
    if ((rc = write_agents(file, export)) < 0)
        return rc;
    fputs("}\n", file);
    return PROV_OK;
}

int prov__prov_json_write(prov__export *export)
{
    FILE *file = fopen(export->draft, "wxe");

    if (!file)
        return prov__fail_errno("cannot write '%s'", export->draft);

    int rc = write_document(file, export);
    bool write_failed = ferror(file) != 0;
    bool close_failed = fclose(file) != 0;

    if (rc < 0)
        return rc;
    if (write_failed || close_failed)
        return prov__fail_errno("cannot write the file");
    return PROV_OK;
}
