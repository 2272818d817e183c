/* An entry: one calculation, with the inputs that its hash covers and all its outputs. */
#include "base/error.h"
#include "db/row_values.h"
#include "graph/traverse.h"
#include "node/hash.h"
#include "node/record.h"
#include "share/share.h"
#include "value/value.h"
#include <string.h>

#define KIND "prov-entry"

/* ---- Writing ---- */

static int describe(json_t **out, prov_node *node)
{
    static const char *const dropped[] = {"marks", "products", "miss"};
    json_t *files = json_object(), *people = json_array();
    const prov__tree *tree;
    int rc;

    *out = NULL;
    if ((rc = prov__node_tree(&tree, node)) == PROV_OK &&
        (rc = prov__record_of(out, node)) == PROV_OK)
        rc = prov__query_values(people, PROV__DB(node->store),
                                "SELECT email FROM user WHERE id = ?1",
                                PROV__ARGS(arg_int(node->user_id)));
    for (size_t i = 0; rc == PROV_OK && i < tree->count; i++)
        rc = prov__value_set_bytes(files, tree->items[i].name, prov__entry_record(&tree->items[i]));
    for (size_t i = 0; i < PROV__COUNT(dropped); i++)
        json_object_del(*out, dropped[i]);
    if (rc == PROV_OK &&
        json_object_update_new(*out, json_pack("{ss ss* so sI sO ss* sO sO}", "uuid",
                                               node->uuid_text, "process_type", node->process_type,
                                               "label", prov__value_text(prov_node_label(node)),
                                               "created", (json_int_t)node->created, "user",
                                               json_object_get(json_array_get(people, 0), "email"),
                                               "computer", prov_node_computer(node), "attributes",
                                               node->attributes, "files", files)) < 0)
        rc = prov__fail_memory();
    json_decref(files);
    json_decref(people);
    return rc;
}

static int add_described(json_t *object, const char *key, prov_node *node)
{
    json_t *described;
    int rc = describe(&described, node);

    rc = rc < 0 ? rc : prov__value_set(object, key, json_incref(described));
    json_decref(described);
    return rc;
}

typedef struct listing {
    json_t *body;
    const prov_node *process;
} listing;

static int add_link(prov_link_type type, const char *label, prov_node *other, void *context)
{
    const listing *l = context;

    if (type == PROV_LINK_INPUT_CALC && !prov__input_is_hashed(l->process, label))
        return PROV_OK;
    return add_described(json_object_get(l->body, type == PROV_LINK_CREATE ? "outputs" : "inputs"),
                         label, other);
}

int prov__entry_describe(json_t **out, prov_node *node)
{
    listing l = { *out = json_pack("{ss s{} s{}}", "hash", node->hash_text, "inputs", "outputs"),
                  node};
    int rc;

    if ((rc = add_described(l.body, "calculation", node)) < 0 ||
        (rc = prov_node_each_link(node, PROV_INCOMING, PROV_LINK_INPUT_CALC, add_link, &l)) < 0)
        return rc;
    return prov_node_each_link(node, PROV_OUTGOING, PROV_LINK_CREATE, add_link, &l);
}

int prov__entry_sign(prov__buffer *out, const json_t *body)
{
    int rc = prov__sign(out, KIND, body);

    return rc == PROV_OK && out->size > PROV__ENTRY_BYTES_MAX
               ? prov__fail(PROV_ELIMIT, "its entry is larger than the limit of 16 MiB")
               : rc;
}

/* ---- Reading ---- */

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

const char *prov__entry_uuid(const prov__shared *shared)
{
    return text_of(json_object_get(shared->body, "calculation"), "uuid");
}

int prov__entry_open(prov__shared *out, const prov__buffer *object, const prov__digest *hash)
{
    char hex[PROV_HASH_SIZE], canonical[PROV_UUID_SIZE];
    prov__uuid uuid;
    int rc = prov__unwrap(&out->body, out->key, KIND, object);

    if (rc < 0)
        return rc;
    if (!text_of(out->body, "hash") ||
        strcmp(text_of(out->body, "hash"), prov__digest_format(hex, hash)) != 0)
        return prov__fail(PROV_ECORRUPT, "it is filed under another hash than it was signed for");
    if (!prov__entry_uuid(out) || !prov__uuid_parse(&uuid, prov__entry_uuid(out)) ||
        strcmp(prov__uuid_format(canonical, &uuid), prov__entry_uuid(out)) != 0)
        return prov__fail(PROV_ECORRUPT, "it names no calculation");
    return PROV_OK;
}

static int read_files(prov__tree *out, const json_t *described)
{
    const char *name;
    json_t *value;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(described, "files"), name, value)
        rc = rc < 0 ? rc : prov__tree_add_record(out, name, value);
    return rc;
}

/* A job's own files are part of its result; a command's are its inputs, which are not sent. */
int prov__entry_files(prov__tree *out, const json_t *body)
{
    const json_t *calculation = json_object_get(body, "calculation");
    prov__tree all = {0};
    char hex[PROV_HASH_SIZE];
    const char *label;
    json_t *output;
    int rc = json_is_true(prov__value_at(calculation, "recipe." PROV__IGNORED_REPOSITORY))
                 ? read_files(&all, calculation)
                 : PROV_OK;

    json_object_foreach (json_object_get(body, "outputs"), label, output)
        rc = rc < 0 ? rc : read_files(&all, output);
    for (size_t i = 0; i < all.count && rc == PROV_OK; i++)
        if (prov__entry_is_file(&all.items[i]))
            rc = prov__tree_add(out, prov__digest_format(hex, &all.items[i].digest),
                                &(prov__entry){.kind = PROV__FILE,
                                               .size = all.items[i].size,
                                               .digest = all.items[i].digest});
    prov__tree_clear(&all);
    return rc < 0 ? rc : prov__tree_settle(out);
}

static int build_node(prov_node **out, prov_store *store, prov_kind kind, const json_t *described)
{
    const char *uuid = text_of(described, "uuid"), *computer = text_of(described, "computer");
    prov_node *node;
    int rc = prov__node_allocate(out, store);

    if (rc < 0)
        return rc;
    (node = *out)->kind = kind;
    node->created = node->modified = json_integer_value(json_object_get(described, "created"));
    node->attributes = json_deep_copy(json_object_get(described, "attributes"));
    if (!uuid || !prov__uuid_parse(&node->uuid, uuid) || !json_is_object(node->attributes) ||
        !text_of(described, "user") || json_object_get(described, "cached_from") ||
        (kind == PROV_CALCULATION) != (text_of(described, "process_type") != NULL))
        return prov__fail(PROV_ECORRUPT, "a node in it is malformed");
    prov__uuid_format(node->uuid_text, &node->uuid);
    if ((rc = prov__record_read(node, described)) < 0 ||
        (rc = prov__string_set(&node->process_type, text_of(described, "process_type"))) < 0 ||
        (rc = prov__string_set(&node->label, text_of(described, "label"))) < 0 ||
        (computer && (rc = prov_node_set_computer(node, computer)) < 0) ||
        (rc = read_files(&node->tree, described)) < 0)
        return rc;
    return prov__tree_settle(&node->tree);
}

static int build_ports(prov__ports *ports, prov_store *store, prov_link_type type,
                       const json_t *described)
{
    const char *label;
    json_t *item;
    int rc = PROV_OK;

    json_object_foreach ((json_t *)described, label, item) {
        prov_node *node = NULL;

        if (rc == PROV_OK && (rc = prov__label_check(label)) == PROV_OK &&
            (rc = build_node(&node, store, PROV_DATA, item)) == PROV_OK &&
            (rc = prov__node_hash(node)) == PROV_OK)
            rc = prov__ports_add(ports, type, label, node);
        prov_node_free(node);
    }
    return rc;
}

int prov__entry_build(prov__shared *shared, prov_store *store, const prov__digest *hash)
{
    prov_node *node;
    int rc;

    if ((rc = build_node(&shared->source.node, store, PROV_CALCULATION,
                         json_object_get(shared->body, "calculation"))) < 0 ||
        (rc = build_ports(&(node = shared->source.node)->incoming, store, PROV_LINK_INPUT_CALC,
                          json_object_get(shared->body, "inputs"))) < 0 ||
        (rc = build_ports(&shared->source.outputs, store, PROV_LINK_CREATE,
                          json_object_get(shared->body, "outputs"))) < 0 ||
        (rc = prov__node_hash(node)) < 0)
        return rc;
    node->sealed = true;
    if (!prov__digest_equal(&node->hash, hash))
        return prov__fail(PROV_ECORRUPT, "what it describes has another hash");
    return node->rank && prov_node_exit_status(node) >= 0
               ? PROV_OK
               : prov__fail(PROV_ECORRUPT, "it is not a finished result");
}

/* ---- Storing ---- */

/* An input may be here already, as another result's input or output. An output is always new. */
static int store_node(int64_t *id, prov_node *node, const json_t *described, bool may_exist)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__query_int(id, db, "SELECT iif(hash = ?2, id, 0) FROM node WHERE uuid = ?1",
                             PROV__ARGS(arg_uuid(&node->uuid), arg_digest(&node->hash)));

    if (rc != 0)
        return rc < 0             ? rc
               : *id && may_exist ? PROV_OK
                                  : prov__fail(PROV_ECORRUPT, "node %s in it is another node here",
                                               node->uuid_text);
    if ((rc = prov__user_named(&node->user_id, node->store, text_of(described, "user"))) ==
            PROV_OK &&
        (rc = prov__tree_save(&node->tree_id, &node->store->core, &node->tree)) == PROV_OK)
        rc = prov__node_insert(node);
    *id = node->id;
    return rc;
}

/* One that came first as another result's input has no creator yet, and now gets it. */
static int store_output(int64_t *id, prov_node *node, const json_t *described)
{
    int rc = prov__query_int(
        NULL, PROV__DB(node->store),
        "SELECT 1 FROM node CROSS JOIN link ON target = id AND link.type = 4 WHERE uuid = ?1",
        PROV__ARGS(arg_uuid(&node->uuid)));

    return rc < 0 ? rc : store_node(id, node, described, rc == 0);
}

static int store_all(int64_t *id, prov__shared *shared, const prov__remote *remote)
{
    prov_node *node = shared->source.node;
    json_t *outcome = json_object_get(node->attributes, "outcome");
    prov__ids outputs = {0};
    int64_t other, member = 0;
    int rc = json_is_object(outcome) ? PROV_OK
                                     : prov__node_put(node, "outcome", outcome = json_object());

    if (rc == PROV_OK)
        rc = json_object_update_new(outcome, json_pack("{ss ss}", "signed_by", shared->key,
                                                       "fetched_from", remote->name)) < 0
                 ? prov__fail_memory()
                 : store_node(id, node, json_object_get(shared->body, "calculation"), false);
    for (const prov__port *port = node->incoming.items;
         port && port < node->incoming.items + node->incoming.count && rc == PROV_OK; port++)
        if ((rc = store_node(&other, port->node,
                             json_object_get(json_object_get(shared->body, "inputs"), port->label),
                             true)) == PROV_OK)
            rc = prov__link_insert(node->store, other, port->type, port->label, *id);
    for (const prov__port *port = shared->source.outputs.items;
         port && port < shared->source.outputs.items + shared->source.outputs.count &&
         rc == PROV_OK;
         port++)
        if ((rc = store_output(&other, port->node,
                               json_object_get(json_object_get(shared->body, "outputs"),
                                               port->label))) == PROV_OK &&
            (rc = prov__link_insert(node->store, *id, port->type, port->label, other)) == PROV_OK)
            rc = prov__ids_add(&outputs, other);
    if (rc == PROV_OK && (rc = prov__find_cycle(&member, node->store, &outputs)) == PROV_OK &&
        member)
        rc = prov__fail(PROV_ECORRUPT, "it would make a cycle");
    prov__ids_clear(&outputs);
    return rc;
}

int prov__entry_store(prov__shared *shared, const prov__remote *remote)
{
    prov_store *store = remote->store;
    int64_t id;
    int rc = prov__txn_begin(store, PROV__WRITE);

    if (rc < 0)
        return rc;
    if ((rc = prov__query_int(&id, PROV__DB(store), "SELECT id FROM node WHERE uuid = ?1",
                              PROV__ARGS(arg_uuid(&shared->source.node->uuid)))) == 0)
        rc = store_all(&id, shared, remote);
    if (rc >= 0)
        rc =
            prov__execute(PROV__DB(store), "INSERT OR IGNORE INTO sharing VALUES (?1, ?2, 0, NULL)",
                          PROV__ARGS(arg_int(id), arg_int(remote->id)));
    return prov__txn_end(store, rc);
}

void prov__shared_clear(prov__shared *shared)
{
    prov__source_clear(&shared->source);
    json_decref(shared->body);
    shared->body = NULL;
}
