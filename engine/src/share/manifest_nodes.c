#include "share/manifest_nodes.h"

#include "base/error.h"
#include "base/strings.h"
#include "cache/record.h"
#include "db/db.h"
#include "graph/traverse.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/link.h"
#include "node/link_rules.h"
#include "node/node.h"
#include "node/sql_names.h"
#include "node/transaction.h"
#include "node/user.h"
#include "node/write.h"
#include "share/sharing_table.h"
#include "tree/tree_table.h"

static const char *text_of(const json_t *description, const char *member)
{
    return json_string_value(json_object_get(description, member));
}

/* ---- Building ---- */

static bool is_well_formed(const json_t *description, prov_kind kind)
{
    bool has_process_type = text_of(description, "process_type") != NULL;
    bool is_clone = json_object_get(description, "cached_from") != NULL;

    return text_of(description, "uuid") && text_of(description, "user") && !is_clone &&
           has_process_type == (kind == PROV_CALCULATION);
}

/* Free *out even after a failure. */
static int build_node(prov_node **out, prov_store *store, prov_kind kind, const json_t *description)
{
    int rc;

    if ((rc = prov__node_allocate(out, store)) < 0)
        return rc;

    prov_node *node = *out;
    node->kind = kind;
    node->created = json_integer_value(json_object_get(description, "created"));
    node->modified = node->created;
    node->attributes = json_deep_copy(json_object_get(description, "attributes"));
    if (!is_well_formed(description, kind) || !json_is_object(node->attributes) ||
        !prov__uuid_parse(&node->uuid, text_of(description, "uuid")))
        return prov__fail(PROV_ECORRUPT, "a node in it is malformed");
    prov__uuid_format(node->uuid_text, &node->uuid);

    if ((rc = prov__record_read(node, description)) < 0)
        return rc;
    if ((rc = prov__string_set(&node->process_type, text_of(description, "process_type"))) < 0)
        return rc;
    if ((rc = prov__string_set(&node->label, text_of(description, "label"))) < 0)
        return rc;

    const char *computer = text_of(description, "computer");
    if (computer && (rc = prov_node_set_computer(node, computer)) < 0)
        return rc;

    if ((rc = prov__manifest_node_files(&node->tree, description)) < 0)
        return rc;
    return prov__tree_settle(&node->tree);
}

static int build_port(prov__ports *ports, prov_store *store, prov_link_type type, const char *label,
                      const json_t *description)
{
    prov_node *node = NULL;
    int rc;

    if ((rc = prov__label_check(label)) < 0)
        return rc;
    if ((rc = build_node(&node, store, PROV_DATA, description)) < 0)
        goto done;
    if ((rc = prov__node_hash(node)) < 0)
        goto done;
    rc = prov__ports_add(ports, type, label, node);
done:
    prov_node_free(node);
    return rc;
}

static int build_ports(prov__ports *ports, prov_store *store, prov_link_type type,
                       json_t *descriptions)
{
    const char *label;
    json_t *description;
    int rc;

    json_object_foreach (descriptions, label, description)
        if ((rc = build_port(ports, store, type, label, description)) < 0)
            return rc;
    return PROV_OK;
}

int prov__manifest_build(prov__manifest *manifest, prov_store *store, const prov__digest *hash)
{
    const json_t *description = json_object_get(manifest->body, "calculation");
    json_t *inputs = json_object_get(manifest->body, "inputs");
    json_t *outputs = json_object_get(manifest->body, "outputs");
    int rc;

    if ((rc = build_node(&manifest->source.node, store, PROV_CALCULATION, description)) < 0)
        return rc;

    prov_node *calculation = manifest->source.node;
    if ((rc = build_ports(&calculation->incoming, store, PROV_LINK_INPUT_CALC, inputs)) < 0)
        return rc;
    if ((rc = build_ports(&manifest->source.outputs, store, PROV_LINK_CREATE, outputs)) < 0)
        return rc;
    if ((rc = prov__node_hash(calculation)) < 0)
        return rc;
    calculation->sealed = true;

    if (!prov__digest_equal(&calculation->hash, hash))
        return prov__fail(PROV_ECORRUPT, "what it describes has another hash");
    if (!calculation->rank || prov_node_exit_status(calculation) < 0)
        return prov__fail(PROV_ECORRUPT, "it is not a finished result");
    return PROV_OK;
}

/* ---- Storing ---- */

/* *id is 0 if the store has no node with that UUID. */
static int find_stored(int64_t *id, bool *same_hash, const prov_node *node)
{
    prov__rows rows =
        prov__query(PROV__DB(node->store), "SELECT id, hash = ?2 FROM node WHERE uuid = ?1",
                    PROV__ARGS(arg_uuid(&node->uuid), arg_digest(&node->hash)));
    bool found = prov__rows_next(&rows);

    *id = found ? prov__column_int(&rows, 0) : 0;
    *same_hash = found && prov__column_int(&rows, 1);
    return prov__rows_finish(&rows, PROV_OK);
}

/* With `may_exist`, a stored node with the same UUID and hash stands for this one. */
static int store_node(int64_t *id, prov_node *node, const json_t *description, bool may_exist)
{
    bool same_hash;
    int rc;

    if ((rc = find_stored(id, &same_hash, node)) < 0)
        return rc;
    if (*id && same_hash && may_exist)
        return PROV_OK;
    if (*id)
        return prov__fail(PROV_ECORRUPT, "node %s in it is another node here", node->uuid_text);

    if ((rc = prov__user_named(&node->user_id, node->store, text_of(description, "user"))) < 0)
        return rc;
    if ((rc = prov__tree_save(&node->tree_id, &node->store->core, &node->tree)) < 0)
        return rc;
    if ((rc = prov__node_insert(node)) < 0)
        return rc;
    *id = node->id;
    return PROV_OK;
}

/* An input may be here already, as an input or output of another result. */
static int store_input(const prov__port *port, const json_t *inputs, int64_t calculation_id)
{
    int64_t id;
    int rc;

    if ((rc = store_node(&id, port->node, json_object_get(inputs, port->label), true)) < 0)
        return rc;
    return prov__link_insert(port->node->store, id, port->type, port->label, calculation_id);
}

/* An output may be here already only if it has no creator: it came as another result's input. */
static int store_output(prov__ids *stored, const prov__port *port, const json_t *outputs,
                        int64_t calculation_id)
{
    prov_node *node = port->node;
    bool has_creator;
    int64_t id;
    int rc;

    rc = prov__query_exists(&has_creator, PROV__DB(node->store),
                            "SELECT 1"
                            " FROM node CROSS JOIN link ON target = id"
                            " WHERE uuid = ?1 AND link.type = " PROV__SQL_CREATE,
                            PROV__ARGS(arg_uuid(&node->uuid)));
    if (rc < 0)
        return rc;

    if ((rc = store_node(&id, node, json_object_get(outputs, port->label), !has_creator)) < 0)
        return rc;
    if ((rc = prov__link_insert(node->store, calculation_id, port->type, port->label, id)) < 0)
        return rc;
    return prov__ids_add(stored, id);
}

/* Giving a creator to a node that was here already could close a cycle. */
static int check_no_cycle(prov_store *store, const prov__ids *outputs)
{
    int64_t node_on_cycle = 0;
    int rc;

    if ((rc = prov__find_cycle(&node_on_cycle, store, outputs)) < 0)
        return rc;
    if (node_on_cycle)
        return prov__fail(PROV_ECORRUPT, "it would make a cycle");
    return PROV_OK;
}

static int store_ports(const prov__manifest *manifest, int64_t calculation_id)
{
    const prov__source *source = &manifest->source;
    const prov__ports *incoming = &source->node->incoming;
    const json_t *inputs = json_object_get(manifest->body, "inputs");
    const json_t *outputs = json_object_get(manifest->body, "outputs");
    prov__ids output_ids = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < incoming->count && rc == PROV_OK; i++)
        rc = store_input(&incoming->items[i], inputs, calculation_id);
    for (size_t i = 0; i < source->outputs.count && rc == PROV_OK; i++)
        rc = store_output(&output_ids, &source->outputs.items[i], outputs, calculation_id);

    if (rc == PROV_OK)
        rc = check_no_cycle(source->node->store, &output_ids);
    prov__ids_clear(&output_ids);
    return rc;
}

/* The attribute `outcome` is not hashed, so this leaves the hash as it is. */
static int note_origin(prov_node *calculation, const char *signer, const char *remote_name)
{
    json_t *outcome = json_object_get(calculation->attributes, "outcome");
    int rc;

    if (!json_is_object(outcome)) {
        outcome = json_object();
        if ((rc = prov__node_put(calculation, "outcome", outcome)) < 0)
            return rc;
    }

    json_t *origin = json_pack("{ss ss}", "signed_by", signer, "fetched_from", remote_name);
    if (json_object_update_new(outcome, origin) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

static int store_result(int64_t *id, prov__manifest *manifest, const prov__remote *remote)
{
    prov_node *calculation = manifest->source.node;
    const json_t *description = json_object_get(manifest->body, "calculation");
    int rc;

    if ((rc = note_origin(calculation, manifest->signer, remote->name)) < 0)
        return rc;
    if ((rc = store_node(id, calculation, description, false)) < 0)
        return rc;
    return store_ports(manifest, *id);
}

int prov__manifest_store(prov__manifest *manifest, const prov__remote *remote)
{
    prov_store *store = remote->store;
    int64_t id;
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;

    rc = prov__query_integer(&id, PROV__DB(store), "SELECT id FROM node WHERE uuid = ?1",
                             PROV__ARGS(arg_uuid(&manifest->source.node->uuid)));
    if (rc == PROV_OK && !id)
        rc = store_result(&id, manifest, remote);
    if (rc == PROV_OK)
        rc = prov__sharing_note_fetched(store, id, remote->id);
    return prov__txn_end(store, rc);
}
