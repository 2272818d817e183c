#include "node/link.h"

#include <inttypes.h>

#include "base/error.h"
#include "node/link_rules.h"
#include "node/node.h"
#include "node/ports.h"
#include "node/sql_names.h"
#include "node/transaction.h"

int prov__link_insert(prov_store *store, int64_t source, prov_link_type type, const char *label,
                      int64_t target)
{
    prov__db *db = PROV__DB(store);
    int rc =
        prov__execute(db, "INSERT INTO link VALUES (?1, ?2, ?3, ?4)",
                      PROV__ARGS(arg_int(target), arg_int(type), arg_text(label), arg_int(source)));

    if (rc < 0 && sqlite3_extended_errcode(db->handle) == SQLITE_CONSTRAINT_FOREIGNKEY)
        return prov__fail(PROV_ELINK,
                          "cannot store the link '%s': node %" PRId64 " or %" PRId64
                          " has been deleted",
                          label, source, target);
    return rc;
}

int prov__link_return_if_possible(prov_store *store, int64_t workflow, const char *label,
                                  int64_t output)
{
    return prov__execute(PROV__DB(store),
                         "INSERT INTO link"
                         " SELECT id, " PROV__SQL_RETURN ", ?2, ?3 FROM node"
                         " WHERE id = ?1 AND (SELECT sealed = 0 FROM node WHERE id = ?3)",
                         PROV__ARGS(arg_int(output), arg_text(label), arg_int(workflow)));
}

int prov__links_delete(prov_store *store, int64_t node)
{
    prov__db *db = PROV__DB(store);
    int rc = prov__execute(db, "DELETE FROM link WHERE target = ?1", PROV__ARGS(arg_int(node)));

    if (rc < 0)
        return rc;
    return prov__execute(db, "DELETE FROM link WHERE source = ?1", PROV__ARGS(arg_int(node)));
}

/* The process may have been sealed since this copy of it was loaded. */
static int check_still_unsealed(const prov_node *process, const char *label)
{
    int64_t sealed;
    int rc = prov__query_integer(&sealed, PROV__DB(process->store),
                                 "SELECT sealed FROM node WHERE id = ?1",
                                 PROV__ARGS(arg_int(process->id)));

    if (rc < 0)
        return rc;
    if (sealed)
        return prov__link_fail_sealed(process, label);
    return PROV_OK;
}

static int check_output_label_free(const prov_node *process, prov_link_type type, const char *label)
{
    bool taken;
    int rc = prov__query_exists(&taken, PROV__DB(process->store),
                                "SELECT 1 FROM link WHERE source = ?1 AND type = ?2 AND label = ?3",
                                PROV__ARGS(arg_int(process->id), arg_int(type), arg_text(label)));

    if (rc < 0)
        return rc;
    if (taken)
        return prov__fail(PROV_ELINK,
                          "process %" PRId64 " already has an output '%s'; choose another label",
                          process->id, label);
    return PROV_OK;
}

int prov__link_write(prov_node *source, prov_link_type type, const char *label, prov_node *target)
{
    bool is_input = type & PROV_LINKS_INPUT;
    bool is_output = type & PROV_LINKS_OUTPUT;
    int rc;

    if (!is_input && (rc = check_still_unsealed(source, label)) < 0)
        return rc;
    if (is_output && (rc = check_output_label_free(source, type, label)) < 0)
        return rc;
    return prov__link_insert(source->store, source->id, type, label, target->id);
}

/* Both ends of a return link are stored already, so it has no node to wait for. */
static int store_return(prov_node *workflow, const char *label, prov_node *data)
{
    int rc;

    if ((rc = prov__txn_begin(workflow->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__link_write(workflow, PROV_LINK_RETURN, label, data);
    return prov__txn_end(workflow->store, rc);
}

int prov_node_link(prov_node *source, prov_link_type type, const char *label, prov_node *target)
{
    int rc;

    if (!source || !label || !target)
        return prov__fail_null();
    if ((rc = prov__link_check(source, type, label, target)) < 0)
        return rc;
    if (type == PROV_LINK_RETURN)
        return store_return(source, label, target);

    if ((rc = prov__node_begin_change(target, "add a link to it")) < 0)
        return rc;
    if (prov__ports_find(&target->incoming, type, label))
        return prov__fail(PROV_ELINK, "the process already has an input '%s'; choose another label",
                          label);
    return prov__ports_add(&target->incoming, type, label, source);
}

int prov__links_remove_inputs(const prov_node *calculation, const char *prefix)
{
    return prov__execute(PROV__DB(calculation->store),
                         "DELETE FROM link"
                         " WHERE target = ?1 AND type = " PROV__SQL_INPUT_CALC
                         "  AND label GLOB ?2 || '*'",
                         PROV__ARGS(arg_int(calculation->id), arg_text(prefix)));
}
