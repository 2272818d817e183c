#include "archive/import_links.h"

#include <inttypes.h>
#include <string.h>

#include "base/error.h"
#include "cache/rehash.h"
#include "graph/traverse.h"
#include "node/hash.h"
#include "node/link.h"
#include "node/link_rules.h"
#include "node/node.h"
#include "node/recipe.h"
#include "node/sql_names.h"
#include "text/utf8.h"

#define LABEL_BYTES_MAX 255

static const char select_links[] = "SELECT source.ours, target.ours, source.kind, target.kind,"
                                   " coalesce(type, ''), coalesce(label, ''), input_id, output_id"
                                   " FROM db_dblink"
                                   " LEFT JOIN known_node AS source ON source.theirs = input_id"
                                   " LEFT JOIN known_node AS target ON target.theirs = output_id";

enum link_column {
    SOURCE,
    TARGET,
    SOURCE_KIND,
    TARGET_KIND,
    TYPE,
    LABEL,
    THEIR_SOURCE,
    THEIR_TARGET
};

/* With our ids. */
typedef struct graph_link {
    int64_t source;
    int64_t target;
    prov_link_type type;
    const char *label;
} graph_link;

/* Fails, saying what is wrong with a node. `label` may be NULL. */
static int refuse(const prov__import *import, int64_t id, const char *problem, const char *label)
{
    const char *path = import->archive.path;
    prov_node *node;
    int rc;

    if ((rc = prov_node_load_id(&node, import->store, id)) < 0)
        return rc;

    if (label)
        rc = prov__fail(PROV_ELINK, "cannot import '%s': node %s %s '%.*s'", path, node->uuid_text,
                        problem, LABEL_BYTES_MAX, label);
    else
        rc = prov__fail(PROV_ELINK, "cannot import '%s': node %s %s", path, node->uuid_text,
                        problem);
    prov_node_free(node);
    return rc;
}

static bool was_in_store(const prov__import *import, int64_t id)
{
    return id < import->first_new_id;
}

/* ---- The rules ---- */

/* A link fills a slot that only one can fill: a process's input with its label, a workflow's output
 * with its label, or else its target's creator or caller. */
typedef enum slot_state {
    SLOT_FREE,
    SLOT_HAS_THIS_LINK,
    SLOT_HAS_ANOTHER
} slot_state;

static int find_slot(slot_state *out, prov_store *store, const graph_link *link)
{
    const char *sql;

    if (link->type & PROV_LINKS_INPUT)
        sql = "SELECT source = ?1 FROM link WHERE target = ?4 AND type = ?2 AND label = ?3";
    else if (link->type == PROV_LINK_RETURN)
        sql = "SELECT target = ?4 FROM link WHERE source = ?1 AND type = ?2 AND label = ?3";
    else
        sql = "SELECT source = ?1 AND label = ?3 FROM link WHERE target = ?4 AND type = ?2";

    prov__rows rows = prov__query(PROV__DB(store), sql,
                                  PROV__ARGS(arg_int(link->source), arg_int(link->type),
                                             arg_text(link->label), arg_int(link->target)));

    *out = SLOT_FREE;
    if (prov__rows_next(&rows))
        *out = prov__column_int(&rows, 0) ? SLOT_HAS_THIS_LINK : SLOT_HAS_ANOTHER;
    return prov__rows_finish(&rows, PROV_OK);
}

static int refuse_filled_slot(const prov__import *import, const graph_link *link)
{
    if (link->type & PROV_LINKS_INPUT)
        return refuse(import, link->target, "has two inputs", link->label);
    if (link->type == PROV_LINK_RETURN)
        return refuse(import, link->source, "has two outputs", link->label);
    return refuse(import, link->target, "has a second creator or caller, through", link->label);
}

/* A calculation has one output for each label, and one that we had can gain none. */
static int check_new_output(const prov__import *import, const graph_link *link)
{
    bool label_is_taken;
    int rc = prov__query_exists(&label_is_taken, PROV__DB(import->store),
                                "SELECT 1 FROM link WHERE source = ?1 AND type = " PROV__SQL_CREATE
                                " AND label = ?2",
                                PROV__ARGS(arg_int(link->source), arg_text(link->label)));

    if (rc < 0)
        return rc;
    if (label_is_taken)
        return refuse(import, link->source, "has two outputs", link->label);
    if (was_in_store(import, link->source))
        return refuse(import, link->source, "is in the store without the link", link->label);
    return PROV_OK;
}

/* A process that we had can gain no input that would change its hash. */
static int check_new_input(const prov__import *import, const graph_link *link)
{
    prov_node *process;
    int rc;

    if (!was_in_store(import, link->target))
        return PROV_OK;

    if ((rc = prov_node_load_id(&process, import->store, link->target)) < 0)
        return rc;
    bool is_hashed = prov__input_is_hashed(process, link->label);
    prov_node_free(process);

    if (is_hashed)
        return refuse(import, link->target, "is in the store without the link", link->label);
    return PROV_OK;
}

static int check_new_link(const prov__import *import, const graph_link *link)
{
    if (link->type == PROV_LINK_CREATE)
        return check_new_output(import, link);
    if (link->type & PROV_LINKS_INPUT)
        return check_new_input(import, link);
    return PROV_OK;
}

/* Every new cycle has a link that goes against the order of ids, or joins two nodes that we had. */
static bool may_close_cycle(const prov__import *import, const graph_link *link)
{
    return link->source >= link->target || was_in_store(import, link->target);
}

/* ---- One link ---- */

static bool is_valid_label(const char *label)
{
    return *label && strlen(label) <= LABEL_BYTES_MAX && prov__utf8_check(label, "") == PROV_OK;
}

static int read_link(graph_link *out, const prov__import *import, const prov__rows *row)
{
    prov_kind source_kind = (prov_kind)prov__column_int(row, SOURCE_KIND);
    prov_kind target_kind = (prov_kind)prov__column_int(row, TARGET_KIND);

    *out = (graph_link){
        .source = prov__column_int(row, SOURCE),
        .target = prov__column_int(row, TARGET),
        .type = prov__link_type_between(prov__column_text(row, TYPE), source_kind, target_kind),
        .label = prov__column_text(row, LABEL),
    };

    if (!out->source || !out->target)
        return prov__fail(PROV_ELINK,
                          "cannot import '%s': the link '%.*s' from %" PRId64 " to %" PRId64
                          " names a node that the archive lacks",
                          import->archive.path, LABEL_BYTES_MAX, out->label,
                          prov__column_int(row, THEIR_SOURCE), prov__column_int(row, THEIR_TARGET));
    if (!out->type || !is_valid_label(out->label))
        return refuse(import, out->source, "cannot have a link of that type or label:", out->label);
    return PROV_OK;
}

/* Adds to `suspects` the nodes from which to look for a cycle. */
static int import_link(prov__ids *suspects, prov__import *import, const prov__rows *row)
{
    graph_link link;
    slot_state slot;
    int rc;

    if ((rc = read_link(&link, import, row)) < 0)
        return rc;

    if ((rc = find_slot(&slot, import->store, &link)) < 0)
        return rc;
    if (slot == SLOT_HAS_THIS_LINK)
        return PROV_OK;
    if (slot == SLOT_HAS_ANOTHER)
        return refuse_filled_slot(import, &link);
    if ((rc = check_new_link(import, &link)) < 0)
        return rc;

    if ((rc = prov__link_insert(import->store, link.source, link.type, link.label, link.target)) <
        0)
        return rc;
    import->added.links++;

    if (may_close_cycle(import, &link))
        return prov__ids_add(suspects, link.target);
    return PROV_OK;
}

/* ---- All of them ---- */

static int add_links(prov__ids *suspects, prov__import *import)
{
    prov__rows rows = prov__query(&import->archive.db, select_links, NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = import_link(suspects, import, &rows);
    return prov__rows_finish(&rows, rc);
}

static int refuse_cycles(const prov__import *import, const prov__ids *suspects)
{
    int64_t on_cycle = 0;
    int rc;

    if ((rc = prov__find_cycle(&on_cycle, import->store, suspects)) < 0)
        return rc;
    if (on_cycle)
        return refuse(import, on_cycle, "is part of a cycle", NULL);
    return PROV_OK;
}

static int hash_process(prov_store *store, int64_t id)
{
    prov_node *process;
    bool changed = false;
    int rc;

    if ((rc = prov_node_load_id(&process, store, id)) < 0)
        return rc;
    rc = prov__node_rehash(&changed, process, false);
    prov_node_free(process);
    return rc;
}

/* Asks for one id at a time, since hashing writes to the table that is being read. */
static int hash_new_processes(const prov__import *import)
{
    int64_t id = import->first_new_id - 1;
    int rc;

    for (;;) {
        rc = prov__query_integer(&id, PROV__DB(import->store),
                                 "SELECT id FROM node WHERE id > ?1 AND kind <> " PROV__SQL_DATA,
                                 PROV__ARGS(arg_int(id)));
        if (rc < 0)
            return rc;
        if (id == 0)
            return PROV_OK;
        if ((rc = hash_process(import->store, id)) < 0)
            return rc;
    }
}

int prov__import_links(prov__import *import)
{
    prov__ids suspects = {0};
    int rc;

    if ((rc = add_links(&suspects, import)) < 0)
        goto done;
    if ((rc = refuse_cycles(import, &suspects)) < 0)
        goto done;
    rc = hash_new_processes(import);

done:
    prov__ids_clear(&suspects);
    return rc;
}
