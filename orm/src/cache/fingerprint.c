#include "cache/fingerprint.h"

#include <string.h>

#include "base/error.h"
#include "node/attributes.h"
#include "node/sql_names.h"
#include "value/value.h"

/* A condition on a link and the node that it leads to. */
#define IS_TRACE "(link.label = 'trace' AND node.attributes ->> 'filename' IS 'trace.json')"

static bool is_trace(const prov__port *output)
{
    const char *filename = prov__node_text(output->node, "filename");

    return strcmp(output->label, "trace") == 0 && filename && strcmp(filename, "trace.json") == 0;
}

int prov__fingerprint_load(json_t **out, prov_store *store, int64_t id)
{
    static const char sql[] =
        "SELECT json_object("
        " 'outputs', json(("
        "  SELECT json_group_object(link.label, lower(hex(node.hash)))"
        "  FROM link CROSS JOIN node ON node.id = link.target"
        "  WHERE link.source = ?1 AND link.type = " PROV__SQL_CREATE " AND NOT " IS_TRACE ")),"
        " 'reads', json(("
        "  SELECT json_group_object(link.label, lower(hex(node.hash)))"
        "  FROM link CROSS JOIN node ON node.id = link.source"
        "  WHERE link.target = ?1 AND link.type = " PROV__SQL_INPUT_CALC
        "   AND link.label GLOB 'read_*')),"
        " 'variables', json(("
        "  SELECT node.attributes ->> 'variables'"
        "  FROM link CROSS JOIN node ON node.id = link.target"
        "  WHERE link.source = ?1 AND link.type = " PROV__SQL_CREATE " AND " IS_TRACE ")))";
    prov__rows rows = prov__query(PROV__DB(store), sql, PROV__ARGS(arg_int(id)));
    int rc = PROV_OK;

    *out = NULL;
    if (prov__rows_next(&rows)) {
        const char *text = prov__column_text(&rows, 0);

        rc = text ? prov_json_parse(out, text, "a fingerprint") : prov__fail_memory();
    }
    return prov__rows_finish(&rows, rc);
}

int prov__fingerprint_of_outputs(json_t **out, const prov__ports *outputs)
{
    json_t *fingerprint = json_pack("{s{} s{}}", "outputs", "reads");

    *out = NULL;
    if (!fingerprint)
        return prov__fail_memory();

    for (size_t i = 0; i < outputs->count; i++) {
        const prov__port *output = &outputs->items[i];
        char hash[PROV_HASH_SIZE];

        if (is_trace(output))
            continue;
        prov__digest_format(hash, &output->node->hash);
        int rc = prov__value_set(json_object_get(fingerprint, "outputs"), output->label,
                                 json_string(hash));
        if (rc < 0) {
            json_decref(fingerprint);
            return rc;
        }
    }
    *out = fingerprint;
    return PROV_OK;
}

/* Whether some name is in both objects, with different values. */
static bool disagree(json_t *newer, const json_t *older)
{
    const char *name;
    json_t *value;

    json_object_foreach (newer, name, value) {
        const json_t *older_value = json_object_get(older, name);

        if (older_value && !json_equal(value, older_value))
            return true;
    }
    return false;
}

/* The values of variables can be compared only under one user's key. */
static bool read_different_values(const json_t *newer, const json_t *older)
{
    return json_equal(json_object_get(newer, "key"), json_object_get(older, "key")) &&
           disagree(json_object_get(newer, "read"), json_object_get(older, "read"));
}

bool prov__fingerprint_replaces(const json_t *newer, const json_t *older)
{
    if (json_equal(json_object_get(newer, "outputs"), json_object_get(older, "outputs")))
        return false;
    if (disagree(json_object_get(newer, "reads"), json_object_get(older, "reads")))
        return false;
    return !read_different_values(json_object_get(newer, "variables"),
                                  json_object_get(older, "variables"));
}
