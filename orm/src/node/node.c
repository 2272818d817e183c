#include "node/node.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "value/value.h"

#define PORTS_BEFORE_INDEX 32

int prov__node_allocate(prov_node **out, prov_store *store)
{
    if (!(*out = calloc(1, sizeof **out)))
        return prov__fail_memory();
    (*out)->store = store;
    (*out)->references = 1;
    store->references++;
    return PROV_OK;
}

void prov__node_renew(prov_node *node)
{
    node->id = node->user_id = 0;
    node->uuid = prov__uuid_new();
    prov__uuid_format(node->uuid_text, &node->uuid);
    node->created = node->modified = prov__now();
}

int prov__node_new(prov_node **out, prov_store *store, prov_kind kind, const char *type,
                   const char *process_type)
{
    prov_node *node;
    int rc = prov__node_allocate(&node, store);

    *out = NULL;
    if (rc < 0)
        return rc;
    node->kind = kind;
    prov__node_renew(node);
    if (!(node->attributes = json_object()))
        rc = prov__fail_memory();
    if (rc < 0 || (rc = prov__string_set(&node->type, type)) < 0 ||
        (rc = prov__string_set(&node->process_type, process_type)) < 0 ||
        (kind != PROV_DATA && (rc = prov__node_set_state(node, PROV_STATE_CREATED)) < 0)) {
        prov_node_free(node);
        return rc;
    }
    *out = node;
    return PROV_OK;
}

int prov__type_name_check(const char *name, const char *what)
{
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                 "0123456789_.+-");

    if (length == 0 || length > 255 || name[length] != '\0')
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot name %s; use up to 255 letters, digits and '_.+-'", name,
                          what);
    return PROV_OK;
}

int prov_node_new(prov_node **out, prov_store *store, const char *type)
{
    if (!out || !store || !type)
        return prov__fail_null();
    *out = NULL;
    if (!prov__starts_with(type, "data.") || prov__type_name_check(type + strlen("data."), "") < 0)
        return prov__fail(PROV_EINVAL, "'%s' is not a data type's name, such as 'data.spectrum'",
                          type);
    return prov__node_new(out, store, PROV_DATA, type, NULL);
}

int prov_node_new_process(prov_node **out, prov_store *store, prov_kind kind,
                          const char *process_type)
{
    if (!out || !store || !process_type)
        return prov__fail_null();
    *out = NULL;
    if (kind != PROV_CALCULATION && kind != PROV_WORKFLOW)
        return prov__fail(PROV_EINVAL, "a process is a PROV_CALCULATION or a PROV_WORKFLOW");
    if (prov__type_name_check(process_type, "a process type") < 0)
        return PROV_EINVAL;
    return prov__node_new(out, store, kind,
                          kind == PROV_CALCULATION ? "calculation.manual" : "workflow.manual",
                          process_type);
}

static int copy_value(json_t **out, const json_t *value)
{
    json_decref(*out);
    *out = json_deep_copy(value);
    return *out || !value ? PROV_OK : prov__fail_memory();
}

int prov_node_copy(prov_node **out, prov_node *node)
{
    const prov__tree *tree;
    prov_node *copy = NULL;
    int rc;

    if (!out || !node)
        return prov__fail_null();
    *out = NULL;
    if (node->kind != PROV_DATA)
        return prov__fail(PROV_ETYPE, "node %s is a process; only data can be copied",
                          node->uuid_text);
    if ((rc = prov__node_tree(&tree, node)) < 0 ||
        (rc = prov__node_new(&copy, node->store, PROV_DATA, node->type, NULL)) < 0 ||
        (tree->count > 0 && (rc = prov__node_hold_contents(copy)) < 0) ||
        (rc = prov__tree_add_part(&copy->tree, tree, "")) < 0 ||
        (rc = prov__tree_settle(&copy->tree)) < 0 ||
        (rc = copy_value(&copy->attributes, node->attributes)) < 0 ||
        (rc = copy_value(&copy->extras, node->extras)) < 0 ||
        (rc = copy_value(&copy->recipe, node->recipe)) < 0 ||
        (rc = prov__string_set(&copy->label, node->label)) < 0 ||
        (rc = prov__string_set(&copy->description, node->description)) < 0) {
        prov_node_free(copy);
        return rc;
    }
    copy->computer_id = node->computer_id;
    memcpy(copy->computer_text, node->computer_text, sizeof copy->computer_text);
    *out = copy;
    return PROV_OK;
}

prov_node *prov_node_retain(prov_node *node)
{
    if (node)
        node->references++;
    return node;
}

void prov_node_free(prov_node *node)
{
    if (!node || --node->references > 0)
        return;
    prov__node_leave_transaction(node);
    prov__node_release_contents(node);
    prov__ports_clear(&node->incoming);
    prov__tree_clear(&node->tree);
    json_decref(node->recipe);
    json_decref(node->extras);
    json_decref(node->attributes);
    free(node->type);
    free(node->process_type);
    free(node->miss);
    free(node->label);
    free(node->description);
    prov__store_release(node->store);
    free(node);
}

int prov__node_begin_change(prov_node *node, const char *action)
{
    if (node->id)
        return prov__fail(PROV_EIMMUTABLE, "cannot %s: node %" PRId64 " is stored; %s", action,
                          node->id,
                          node->kind == PROV_DATA ? "change a copy from prov_node_copy() instead"
                                                  : "do this before the process is stored or run");
    node->hashed = false;
    return PROV_OK;
}

int prov__node_check_stored(const prov_node *node, const char *action)
{
    if (!node->id)
        return prov__fail(PROV_ESTATE, "cannot %s: node %s is not stored; store it first", action,
                          node->uuid_text);
    return PROV_OK;
}

const prov__uuid *prov__node_execution(const prov_node *node)
{
    return node->cached_from_text[0] ? &node->execution : &node->uuid;
}

int prov_node_set_computer(prov_node *node, const char *computer)
{
    char uuid[PROV_UUID_SIZE] = "";
    int64_t id = 0;
    int rc;

    if (!node)
        return prov__fail_null();
    if ((rc = prov__node_begin_change(node, "set the computer")) < 0 ||
        (computer && (rc = prov__computer_find(&id, uuid, node->store, computer)) < 0))
        return rc;
    node->computer_id = id;
    memcpy(node->computer_text, uuid, sizeof uuid);
    return PROV_OK;
}

prov_store *prov_node_owner(const prov_node *node)
{
    return node ? node->store : NULL;
}

int64_t prov_node_id(const prov_node *node)
{
    return node ? node->id : 0;
}

const char *prov_node_uuid(const prov_node *node)
{
    return node ? node->uuid_text : NULL;
}

prov_kind prov_node_kind(const prov_node *node)
{
    return node ? node->kind : (prov_kind)0;
}

const char *prov_node_type(const prov_node *node)
{
    return node ? node->type : NULL;
}

const char *prov_node_process_type(const prov_node *node)
{
    return node ? node->process_type : NULL;
}

const char *prov_node_computer(const prov_node *node)
{
    return node && node->computer_id ? node->computer_text : NULL;
}

int64_t prov_node_created(const prov_node *node)
{
    return node ? node->created : 0;
}

static void index_ports(prov__ports *ports)
{
    size_t first = ports->index ? ports->count - 1 : 0;

    if (!ports->index && ports->count == PORTS_BEFORE_INDEX)
        ports->index = json_object();
    for (size_t i = first; ports->index && i < ports->count; i++)
        if (!json_object_get(ports->index, ports->items[i].label) &&
            json_object_set_new_nocheck(ports->index, ports->items[i].label,
                                        json_integer((json_int_t)i)) < 0) {
            json_decref(ports->index); /* searching works without it */
            ports->index = NULL;
        }
}

int prov__ports_add(prov__ports *ports, prov_link_type type, const char *label, prov_node *node)
{
    prov__port port = {.type = type};
    int rc;

    if ((rc = PROV__RESERVE(ports)) < 0 || (rc = prov__string_set(&port.label, label)) < 0)
        return rc;
    port.node = prov_node_retain(node);
    ports->items[ports->count++] = port;
    index_ports(ports);
    return PROV_OK;
}

prov__port *prov__ports_find(const prov__ports *ports, unsigned types, const char *label)
{
    json_t *first = label ? json_object_get(ports->index, label) : NULL;

    if (label && ports->index && !first)
        return NULL;
    for (size_t i = (size_t)json_integer_value(first); i < ports->count; i++)
        if (ports->items[i].type & types && (!label || strcmp(ports->items[i].label, label) == 0))
            return &ports->items[i];
    return NULL;
}

void prov__ports_clear(prov__ports *ports)
{
    for (size_t i = 0; i < ports->count; i++) {
        free(ports->items[i].label);
        prov_node_free(ports->items[i].node);
    }
    free(ports->items);
    json_decref(ports->index);
    *ports = (prov__ports){0};
}
