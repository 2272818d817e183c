/* Checking a store, and repairing what can be. */
#include <inttypes.h>
#include <prov/hash.h>
#include <prov/upkeep.h>
#include <prov/validity.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "graph/traverse.h"
#include "node/hash.h"
#include "store/lock.h"
#include "value/value.h"

#define PROBLEMS_LISTED 1000

typedef struct inspection {
    prov_store *store;
    bool repair, old_scheme;
    json_t *problems;
    int64_t nodes, contents, count, unrepaired;
} inspection;

static int report(inspection *i, const char *kind, bool repaired, const char *format, ...)
    PROV_PRINTF(4, 5);

static int report(inspection *i, const char *kind, bool repaired, const char *format, ...)
{
    char message[PROV__MESSAGE_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    i->unrepaired += !repaired;
    return ++i->count > PROBLEMS_LISTED
               ? PROV_OK
               : prov__value_append(i->problems,
                                    json_pack("{ss so sb}", "kind", kind, "message",
                                              prov__value_text(message), "repaired", repaired));
}

/* Each row is a problem, in words. */
static int report_rows(inspection *i, const char *kind, bool repaired, const char *sql)
{
    prov__rows rows = prov__query(PROV__DB(i->store), sql, NULL);
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (rc = report(i, kind, repaired, "%s", prov__column_text(&rows, 0))) == PROV_OK)
        continue;
    prov__finish(&rows);
    return rc == PROV_ECORRUPT ? report(i, "database", false, "%s", prov_error_message()) : rc;
}

static int check_database(inspection *i)
{
    static const char flaws[] =
        "SELECT * FROM pragma_integrity_check WHERE integrity_check <> 'ok'";
    prov__db *db = PROV__DB(i->store);
    int rc = report_rows(i, "database", false, flaws);
    json_t *problem;
    size_t k;

    if (rc == PROV_OK && i->count && i->repair && prov__db_script(db, "REINDEX") == PROV_OK &&
        prov__query_int(NULL, db, flaws, NULL) == 0) {
        json_array_foreach (i->problems, k, problem)
            json_object_set(problem, "repaired", json_true());
        i->unrepaired = 0;
    }
    return rc < 0
               ? rc
               : report_rows(
                     i, "database", false,
                     "SELECT printf('%d rows of %s name a row of %s that is gone', count(*), "
                     "\"table\", parent) FROM pragma_foreign_key_check GROUP BY \"table\", parent");
}

static int check_links(inspection *i)
{
    static const char *const rules[] = {
        "SELECT printf('the link ''%s'' from node %d to node %d joins the wrong kinds of node', "
        "link.label, source, target)"
        " FROM link JOIN node AS a ON a.id = source JOIN node AS b ON b.id = target"
        " WHERE (link.type, a.kind, b.kind) NOT IN (VALUES (1, 1, 2), (2, 1, 4), (4, 2, 1), (8, 4, "
        "1), (16, 4, 2), (32, 4, 4))",
        "SELECT printf('node %d has two inputs ''%s''', target, label) FROM link WHERE type & 3 "
        "GROUP BY target, type, label HAVING count(*) > 1",
        "SELECT printf('node %d has two outputs ''%s''', source, label) FROM link WHERE type & 12 "
        "GROUP BY source, type, label HAVING count(*) > 1",
        "SELECT printf('node %d has two %s', target, iif(type = 4, 'creators', 'callers')) FROM "
        "link WHERE type & 52 GROUP BY target, type HAVING count(*) > 1",
        "SELECT printf('node %d is offered as a source, and has not finished', id) FROM node WHERE "
        "sealed = 0 AND rank IS NOT NULL"};
    prov__ids starts = {0};
    int64_t member = 0;
    int rc = PROV_OK;

    for (size_t k = 0; k < PROV__COUNT(rules) && rc == PROV_OK; k++)
        rc = report_rows(i, "link", false, rules[k]);
    if (rc == PROV_OK &&
        (rc = prov__query_ids(&starts, PROV__DB(i->store),
                              "SELECT target FROM link WHERE source >= target AND type & 37",
                              NULL)) == PROV_OK &&
        (rc = prov__find_cycle(&member, i->store, &starts)) == PROV_OK && member)
        rc = report(i, "link", false, "node %" PRId64 " is part of a cycle", member);
    prov__ids_clear(&starts);
    return rc;
}

/* A node that no longer fits its hash has been altered, so a new hash alone would only hide that.
 */
static int check_node(inspection *i, int64_t id)
{
    prov_node *node = NULL;
    prov__digest hash;
    int rc;

    if ((rc = prov_node_load_id(&node, i->store, id)) == PROV_OK &&
        (rc = prov__node_compute_hash(&hash, node, false)) == PROV_OK && !i->old_scheme &&
        !prov__digest_equal(&hash, &node->hash) &&
        (!i->repair ||
         ((rc = prov_node_invalidate(node, "fsck found that it no longer fits its hash", 0, NULL,
                                     NULL)) == PROV_OK &&
          (rc = prov_node_rehash(NULL, node)) == PROV_OK)))
        rc = report(i, "hash", i->repair, "node %" PRId64 " no longer fits its hash%s", id,
                    i->repair ? ", and was invalidated" : "");
    if (rc == PROV_ENOTFOUND &&
        prov__query_int(NULL, PROV__DB(i->store), "SELECT 1 FROM node WHERE id = ?1",
                        PROV__ARGS(arg_int(id))) == 0)
        rc = PROV_OK; /* deleted meanwhile */
    if (rc == PROV_ECORRUPT || rc == PROV_ENOTFOUND || rc == PROV_EINVAL || rc == PROV_EEXISTS)
        rc = report(i, "node", false, "node %" PRId64 " cannot be read: %s", id,
                    prov_error_message());
    prov_node_free(node);
    i->nodes++;
    return rc;
}

/* Data first, as a process is hashed from the stored hashes of its inputs. */
static int check_nodes(inspection *i, bool data)
{
    int64_t id = 0;
    int rc;

    while ((rc = prov__query_int(&id, PROV__DB(i->store),
                                 "SELECT id FROM node WHERE id > ?1 AND (kind = 1) = ?2",
                                 PROV__ARGS(arg_int(id), arg_int(data)))) > 0 &&
           (rc = check_node(i, id)) == PROV_OK)
        continue;
    return rc;
}

static int check_contents(inspection *i)
{
    prov__core *core = &i->store->core;
    int rc = PROV_OK;

    for (int64_t row = 0; rc >= 0; i->contents++) {
        prov__rows rows =
            prov__query(&core->db, "SELECT rowid, digest FROM content WHERE rowid > ?1",
                        PROV__ARGS(arg_int(row)));
        char hex[PROV_HASH_SIZE];
        prov__digest digest = {{0}};
        int64_t holder;

        if ((rc = prov__next(&rows)) > 0) {
            row = prov__column_int(&rows, 0);
            prov__column_blob(&digest, sizeof digest, &rows, 1);
        }
        prov__finish(&rows);
        if (rc <= 0)
            break;
        if ((rc = prov__content_verify(core, &digest, i->repair)) == 0 &&
            (rc = prov__query_int(
                 &holder, &core->db,
                 "SELECT id FROM tree_entry CROSS JOIN node USING (tree) WHERE digest = ?1",
                 PROV__ARGS(arg_digest(&digest)))) >= 0)
            rc = report(i, "content", i->repair,
                        "the content %.12s of node %" PRId64 " is missing or damaged; %s",
                        prov__digest_format(hex, &digest), holder,
                        "its calculation will run again, or add the file again");
    }
    return rc;
}

int prov_store_check(char **json, prov_store *store, unsigned flags)
{
    inspection i = {.store = store, .repair = flags & PROV_CHECK_REPAIR};
    int64_t scheme;
    int rc;

    if (!json || !store)
        return prov__fail_null();
    *json = NULL;
    if ((rc = prov__flags_check(flags, PROV_CHECK_REPAIR, __func__)) < 0 ||
        (rc = prov__query_int(&scheme, PROV__DB(store),
                              "SELECT value FROM meta WHERE key = 'hash_scheme'", NULL)) < 0 ||
        (rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    i.old_scheme = scheme < PROV__HASH_SCHEME;
    i.problems = json_array();
    if ((rc = check_database(&i)) == PROV_OK && (rc = check_links(&i)) == PROV_OK &&
        (rc = check_nodes(&i, true)) == PROV_OK && (rc = check_nodes(&i, false)) == PROV_OK)
        rc = check_contents(&i);
    if (rc == PROV_ECORRUPT)
        rc = report(&i, "database", false, "%s", prov_error_message());
    prov__contents_release(&store->core);
    return prov__value_hand_over(json,
                                 json_pack("{sI sI sI so}", "nodes", (json_int_t)i.nodes,
                                           "contents", (json_int_t)i.contents, "unrepaired",
                                           (json_int_t)i.unrepaired, "problems", i.problems),
                                 rc);
}
