#include "explain/nearest.h"

#include <stdlib.h>
#include <string.h>

#include "cache/compare.h"
#include "graph/traverse.h"
#include "node/hash.h"
#include "node/node.h"
#include "node/sql_names.h"

/* These bound the search in a large store, and among calculations with very many files. */
#define SAME_ARGUMENTS_MAX  16
#define LATEST_STEPS_MAX    4
#define LATEST_COMMANDS_MAX 32
#define LATEST_OTHERS_MAX   256
#define FILES_COMPARED_MAX  100000

/* The key of the index node_arguments, for some attributes as text. */
#define ARGUMENTS_KEY(text)                                                                        \
    "substr(" text ", instr(" text ", '\"arguments\":'),"                                          \
    " instr(substr(" text ", instr(" text ", '\"arguments\":')), '\"]'))"

typedef struct candidate {
    prov_node *node;
    size_t differences;
    int64_t last_used; /* the id of the newest node of its execution */
} candidate;

/* The nodes that came before this one have ids below the result. */
static int64_t id_limit(const prov_node *node)
{
    return node->id ? node->id : INT64_MAX;
}

static int add_same_arguments(prov__node_set *ids, const prov_node *node, const json_t *arguments)
{
    char *text = NULL;
    int rc;

    if ((rc = prov_json_format(&text, arguments, 0)) < 0)
        return rc;

    /* The "+" keeps SQLite from the index of process types. */
    rc = prov__set_add_rows(ids, PROV__DB(node->store),
                            "SELECT id FROM node"
                            " WHERE type = 'calculation.command' AND cached_from IS NULL"
                            "  AND " ARGUMENTS_KEY("attributes") " = " ARGUMENTS_KEY(
                                "'\"arguments\":' || ?3") "  AND +process_type = ?1 AND id < ?2 "
                                                          "AND instr(attributes, ?3)"
                                                          " ORDER BY id DESC"
                                                          " LIMIT ?4",
                            PROV__ARGS(arg_text(node->process_type), arg_int(id_limit(node)),
                                       arg_text(text), arg_int(SAME_ARGUMENTS_MAX)));
    free(text);
    return rc;
}

static int add_latest(prov__node_set *ids, const prov_node *node, int count)
{
    return prov__set_add_rows(
        ids, PROV__DB(node->store),
        "SELECT id FROM node"
        " WHERE kind = " PROV__SQL_CALCULATION " AND cached_from IS NULL"
        "  AND process_type = ?1 AND id < ?2"
        " ORDER BY id DESC"
        " LIMIT ?3",
        PROV__ARGS(arg_text(node->process_type), arg_int(id_limit(node)), arg_int(count)));
}

/* The step of a pipeline keeps its label when its command is edited. */
static int add_namesake(prov__node_set *ids, const prov_node *node)
{
    return prov__set_add_rows(ids, PROV__DB(node->store),
                              "SELECT id FROM node"
                              " WHERE type = 'calculation.command' AND label <> '' AND label = ?1"
                              "  AND id < ?2"
                              " ORDER BY id DESC"
                              " LIMIT 1",
                              PROV__ARGS(arg_text(prov_node_label(node)), arg_int(id_limit(node))));
}

/* The last with the same label, and the latest with the same arguments, as in a sweep; failing
 * those, simply the latest. */
static int find_candidates(prov__node_set *out, const prov_node *node)
{
    const json_t *arguments = json_object_get(node->attributes, "arguments");
    int rc;

    if (!arguments)
        return add_latest(out, node, LATEST_OTHERS_MAX);

    if ((rc = add_same_arguments(out, node, arguments)) < 0)
        return rc;
    if ((rc = add_namesake(out, node)) < 0)
        return rc;
    if (out->ids.count > 0)
        return PROV_OK;

    /* A new step is at best like the points of its sweep, which ran just before it. */
    return add_latest(out, node, *prov_node_label(node) ? LATEST_STEPS_MAX : LATEST_COMMANDS_MAX);
}

static bool is_nearer(const candidate *challenger, const candidate *best)
{
    if (!best->node)
        return true;
    if (challenger->differences != best->differences)
        return challenger->differences < best->differences;
    return challenger->last_used > best->last_used;
}

/* When the run with this id last served before `node`: the id of its newest clone, or its own. */
static int find_last_use(int64_t *out, int64_t id, const prov_node *node)
{
    return prov__query_integer(out, PROV__DB(node->store),
                               "SELECT max(used.id)"
                               " FROM node AS run CROSS JOIN node AS used USING (hash)"
                               " WHERE run.id = ?1 AND used.rank IS run.rank AND used.id < ?2",
                               PROV__ARGS(arg_int(id), arg_int(id_limit(node))));
}

static int count_differences(candidate *challenger, prov_node *node)
{
    json_t *differences = NULL;
    int rc = prov__nodes_compare(&differences, challenger->node, node, false);

    challenger->differences = json_array_size(differences);
    json_decref(differences);
    return rc;
}

/* Makes the node with this id the best, if it is nearer to `node` than the best so far. */
static int consider(candidate *best, size_t *files_compared, int64_t id, prov_node *node)
{
    candidate challenger = {0};
    int rc;

    if ((rc = find_last_use(&challenger.last_used, id, node)) < 0)
        return rc;

    /* It can have no fewer differences than one. */
    if (best->differences == 1 && challenger.last_used <= best->last_used)
        return PROV_OK;
    if ((rc = prov_node_load_id(&challenger.node, node->store, id)) < 0)
        return rc;

    rc = count_differences(&challenger, node);
    *files_compared += challenger.node->tree.count + node->tree.count;
    if (rc == PROV_OK && challenger.differences > 0 && is_nearer(&challenger, best)) {
        prov_node_free(best->node);
        *best = challenger;
        return PROV_OK;
    }
    prov_node_free(challenger.node);
    return rc;
}

static int find_nearest(candidate *best, prov_node *node)
{
    prov__node_set candidates = {0};
    size_t files_compared = 0;
    int rc = find_candidates(&candidates, node);

    for (size_t i = 0; i < candidates.ids.count && rc == PROV_OK; i++)
        if (files_compared < FILES_COMPARED_MAX)
            rc = consider(best, &files_compared, candidates.ids.items[i], node);
    prov__set_clear(&candidates);
    return rc;
}

int prov__nearest_calculation(prov_node **out, prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    candidate best = {0};
    int rc;

    *out = NULL;
    if ((rc = prov__db_begin(db, PROV__READ)) < 0)
        return rc;
    rc = find_nearest(&best, node);
    if ((rc = prov__db_end(db, rc)) < 0) {
        prov_node_free(best.node);
        return rc;
    }
    *out = best.node;
    return PROV_OK;
}

int prov__is_unrelated_step(bool *out, const prov_node *other, const prov_node *node)
{
    const char *name = prov_node_label(node);
    const char *other_name = prov_node_label(other);
    size_t rule_length = strcspn(name, "[");
    int64_t make = 0;

    *out = false;
    if (!*name || json_equal(json_object_get(node->attributes, "arguments"),
                             json_object_get(other->attributes, "arguments")))
        return PROV_OK;
    if (strcspn(other_name, "[") == rule_length && strncmp(name, other_name, rule_length) == 0)
        return PROV_OK;

    int rc = prov__query_integer(&make, PROV__DB(other->store),
                                 "SELECT node.id FROM link JOIN node ON node.id = link.source"
                                 " WHERE link.target = ?1 AND node.type = 'workflow.pipeline'",
                                 PROV__ARGS(arg_int(other->id)));
    *out = make != 0;
    return rc;
}
