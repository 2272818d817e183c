/* Checking a store, and repairing what can be. */
#include <inttypes.h>
#include <prov/hash.h>
#include <prov/upkeep.h>
#include <prov/validity.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/arguments.h"
#include "base/array.h"
#include "base/error.h"
#include "graph/traverse.h"
#include "node/hash.h"
#include "node/sql_names.h"
#include "store/content_read.h"
#include "store/lock.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

#define PROBLEMS_LISTED_MAX 1000

typedef struct inspection {
    prov_store *store;
    bool repair;
    bool has_old_hashes; /* they follow an earlier scheme, and so cannot be checked */

    int64_t nodes; /* how many were checked */
    int64_t contents;
    json_t *problems;      /* the first of them */
    int64_t problem_count; /* of all of them */
    int64_t unrepaired;
} inspection;

/* ---- Reporting problems ---- */

static int report(inspection *check, const char *kind, bool repaired, const char *format, ...)
    PROV_PRINTF(4, 5);

static int report(inspection *check, const char *kind, bool repaired, const char *format, ...)
{
    char message[PROV__MESSAGE_SIZE];
    va_list arguments;

    check->problem_count++;
    if (!repaired)
        check->unrepaired++;
    if (check->problem_count > PROBLEMS_LISTED_MAX)
        return PROV_OK;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    json_t *text = prov__value_text(message);
    json_t *problem = json_pack("{ss so sb}", "kind", kind, "message", text, "repaired", repaired);
    return prov__value_append(check->problems, problem);
}

/* Damage that stops a query is one more problem found, and no failure of the check. */
static int report_if_damage(inspection *check, int rc)
{
    if (rc != PROV_ECORRUPT)
        return rc;
    return report(check, "database", false, "%s", prov_error_message());
}

/* Each row is a problem, in words. */
static int report_rows(inspection *check, const char *kind, const char *sql)
{
    prov__rows rows = prov__query(PROV__DB(check->store), sql, NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = report(check, kind, false, "%s", prov__column_text(&rows, 0));
    rc = prov__rows_finish(&rows, rc);
    return report_if_damage(check, rc);
}

/* ---- The database ---- */

static const char integrity_problems[] = "SELECT *"
                                         " FROM pragma_integrity_check"
                                         " WHERE integrity_check <> 'ok'";

static const char dangling_rows[] =
    "SELECT printf('%d rows of %s name a row of %s that is gone', count(*), \"table\", parent)"
    " FROM pragma_foreign_key_check"
    " GROUP BY \"table\", parent";

/* Whether rebuilding the indexes leaves the database sound. */
static bool mend_indexes(prov__db *db)
{
    bool has_problems;

    if (prov__db_script(db, "REINDEX") < 0)
        return false;
    if (prov__query_exists(&has_problems, db, integrity_problems, NULL) < 0)
        return false;
    return !has_problems;
}

static void mark_all_repaired(inspection *check)
{
    json_t *problem;
    size_t i;

    json_array_foreach (check->problems, i, problem)
        json_object_set(problem, "repaired", json_true());
    check->unrepaired = 0;
}

static int check_database(inspection *check)
{
    int rc;

    if ((rc = report_rows(check, "database", integrity_problems)) < 0)
        return rc;
    if (check->problem_count > 0 && check->repair && mend_indexes(PROV__DB(check->store)))
        mark_all_repaired(check);
    return report_rows(check, "database", dangling_rows);
}

/* ---- The links ---- */

/* A type of link, with the kinds of node that it leads from and to. */
#define JOINS(type, source, target)                                                                \
    " (" PROV__SQL_##type ", " PROV__SQL_##source ", " PROV__SQL_##target ")"

/* clang-format off */
static const char *const broken_rules[] = {
    "SELECT printf('the link ''%s'' from node %d to node %d joins the wrong kinds of node',"
    "  link.label, source, target)"
    " FROM link"
    " JOIN node AS source_node ON source_node.id = source"
    " JOIN node AS target_node ON target_node.id = target"
    " WHERE (link.type, source_node.kind, target_node.kind) NOT IN (VALUES"
        JOINS(INPUT_CALC, DATA, CALCULATION) ","
        JOINS(INPUT_WORK, DATA, WORKFLOW) ","
        JOINS(CREATE, CALCULATION, DATA) ","
        JOINS(RETURN, WORKFLOW, DATA) ","
        JOINS(CALL_CALC, WORKFLOW, CALCULATION) ","
        JOINS(CALL_WORK, WORKFLOW, WORKFLOW) ")",

    "SELECT printf('node %d has two inputs ''%s''', target, label)"
    " FROM link"
    " WHERE type & (" PROV__SQL_INPUT_CALC " | " PROV__SQL_INPUT_WORK ")"
    " GROUP BY target, type, label"
    " HAVING count(*) > 1",

    "SELECT printf('node %d has two outputs ''%s''', source, label)"
    " FROM link"
    " WHERE type & (" PROV__SQL_CREATE " | " PROV__SQL_RETURN ")"
    " GROUP BY source, type, label"
    " HAVING count(*) > 1",

    "SELECT printf('node %d has two %s', target,"
    "  iif(type = " PROV__SQL_CREATE ", 'creators', 'callers'))"
    " FROM link"
    " WHERE type & (" PROV__SQL_CREATE " | " PROV__SQL_CALL_CALC " | " PROV__SQL_CALL_WORK ")"
    " GROUP BY target, type"
    " HAVING count(*) > 1",

    "SELECT printf('node %d is offered as a source, and has not finished', id)"
    " FROM node"
    " WHERE sealed = 0 AND rank IS NOT NULL",
};

/* Ids cannot rise all the way round a cycle, so each cycle has one of these nodes. */
static const char cycle_suspects[] =
    "SELECT target"
    " FROM link"
    " WHERE source >= target"
    "  AND type & (" PROV__SQL_INPUT_CALC " | " PROV__SQL_CREATE " | " PROV__SQL_CALL_WORK ")";
/* clang-format on */

static int check_cycles(inspection *check)
{
    prov__ids suspects = {0};
    int64_t on_cycle = 0;

    int rc = prov__query_ids(&suspects, PROV__DB(check->store), cycle_suspects, NULL);
    if (rc == PROV_OK)
        rc = prov__find_cycle(&on_cycle, check->store, &suspects);
    prov__ids_clear(&suspects);

    if (rc < 0 || !on_cycle)
        return rc;
    return report(check, "link", false, "node %" PRId64 " is part of a cycle", on_cycle);
}

static int check_links(inspection *check)
{
    int rc;

    for (size_t i = 0; i < PROV__COUNT(broken_rules); i++)
        if ((rc = report_rows(check, "link", broken_rules[i])) < 0)
            return rc;
    return check_cycles(check);
}

/* ---- The nodes ---- */

/* A node that does not fit its hash has been altered, and a new hash alone would only hide that. */
static int repair_hash(prov_node *node)
{
    int rc =
        prov_node_invalidate(node, "fsck found that it no longer fits its hash", 0, NULL, NULL);

    if (rc < 0)
        return rc;
    return prov_node_rehash(NULL, node);
}

static int check_hash(inspection *check, prov_node *node)
{
    prov__digest hash;
    int rc;

    if ((rc = prov__node_compute_hash(&hash, node, false)) < 0)
        return rc;
    if (check->has_old_hashes || prov__digest_equal(&hash, &node->hash))
        return PROV_OK;

    if (check->repair && (rc = repair_hash(node)) < 0)
        return rc;
    return report(check, "hash", check->repair, "node %" PRId64 " no longer fits its hash%s",
                  node->id, check->repair ? ", and was invalidated" : "");
}

/* In doubt, false. */
static bool was_deleted(prov_store *store, int64_t id)
{
    bool exists;
    int rc = prov__query_exists(&exists, PROV__DB(store), "SELECT 1 FROM node WHERE id = ?1",
                                PROV__ARGS(arg_int(id)));

    return rc == PROV_OK && !exists;
}

/* Whether a failure comes from what is stored for the node, and not from the machine. */
static bool is_fault_of_node(int rc)
{
    return rc == PROV_ECORRUPT || rc == PROV_ENOTFOUND || rc == PROV_EINVAL || rc == PROV_EEXISTS;
}

static int check_node(inspection *check, int64_t id)
{
    prov_node *node = NULL;

    int rc = prov_node_load_id(&node, check->store, id);
    if (rc == PROV_OK)
        rc = check_hash(check, node);
    prov_node_free(node);
    check->nodes++;

    if (rc == PROV_ENOTFOUND && was_deleted(check->store, id))
        return PROV_OK;
    if (is_fault_of_node(rc))
        return report(check, "node", false, "node %" PRId64 " cannot be read: %s", id,
                      prov_error_message());
    return rc;
}

/* Checks all the data nodes, or all the others. */
static int check_nodes(inspection *check, bool data)
{
    int64_t id = 0;

    for (;;) {
        int rc = prov__query_integer(&id, PROV__DB(check->store),
                                     "SELECT id"
                                     " FROM node"
                                     " WHERE id > ?1 AND (kind = " PROV__SQL_DATA ") = ?2",
                                     PROV__ARGS(arg_int(id), arg_int(data)));

        if (rc < 0 || !id)
            return rc;
        if ((rc = check_node(check, id)) < 0)
            return rc;
    }
}

/* ---- The contents ---- */

static int check_content(inspection *check, const prov__digest *digest)
{
    prov__core *core = &check->store->core;
    bool damaged;
    int rc = prov__content_verify(&damaged, core, digest, check->repair);

    check->contents++;
    if (rc < 0 || !damaged)
        return rc;

    int64_t holder;
    rc = prov__query_integer(&holder, &core->db,
                             "SELECT id"
                             " FROM tree_entry CROSS JOIN node USING (tree)"
                             " WHERE digest = ?1",
                             PROV__ARGS(arg_digest(digest)));
    if (rc < 0)
        return rc;

    char hex[PROV_HASH_SIZE];
    return report(check, "content", check->repair,
                  "the content %.12s of node %" PRId64 " is missing or damaged; "
                  "its calculation will run again, or add the file again",
                  prov__digest_format(hex, digest), holder);
}

/* Each row has a query of its own, since a repair may not write while one is open. */
static int check_contents(inspection *check)
{
    int64_t rowid = 0;

    for (;;) {
        prov__rows rows = prov__query(PROV__DB(check->store),
                                      "SELECT rowid, digest FROM content WHERE rowid > ?1",
                                      PROV__ARGS(arg_int(rowid)));
        prov__digest digest = {0};
        bool found = prov__rows_next(&rows);

        if (found) {
            rowid = prov__column_int(&rows, 0);
            prov__column_blob(&digest, sizeof digest, &rows, 1);
        }

        int rc = prov__rows_finish(&rows, PROV_OK);
        if (rc < 0 || !found)
            return rc;
        if ((rc = check_content(check, &digest)) < 0)
            return rc;
    }
}

/* ---- All of it ---- */

static int check_everything(inspection *check)
{
    int rc;

    if ((rc = check_database(check)) < 0)
        return rc;
    if ((rc = check_links(check)) < 0)
        return rc;

    /* Data first, as a process is hashed from the stored hashes of its inputs. */
    if ((rc = check_nodes(check, true)) < 0)
        return rc;
    if ((rc = check_nodes(check, false)) < 0)
        return rc;

    return check_contents(check);
}

int prov_store_check(char **json, prov_store *store, unsigned flags)
{
    int64_t scheme;
    int rc;

    if (!json || !store)
        return prov__fail_null();

    *json = NULL;
    if ((rc = prov__flags_check(flags, PROV_CHECK_REPAIR, __func__)) < 0)
        return rc;
    rc = prov__query_integer(&scheme, PROV__DB(store),
                             "SELECT value FROM meta WHERE key = 'hash_scheme'", NULL);
    if (rc < 0)
        return rc;
    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;

    inspection check = {
        .store = store,
        .repair = flags & PROV_CHECK_REPAIR,
        .has_old_hashes = scheme < PROV__HASH_SCHEME,
        .problems = json_array(),
    };
    rc = check_everything(&check);
    rc = report_if_damage(&check, rc);
    prov__contents_release(&store->core);

    /* clang-format off */
    json_t *findings = json_pack("{sI sI sI so}",
                                 "nodes", (json_int_t)check.nodes,
                                 "contents", (json_int_t)check.contents,
                                 "unrepaired", (json_int_t)check.unrepaired,
                                 "problems", check.problems);
    /* clang-format on */
    return prov__value_hand_over(json, findings, rc);
}
