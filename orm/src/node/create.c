#include "node/create.h"

#include <string.h>

#include "base/error.h"
#include "base/host_state.h"
#include "base/strings.h"
#include "node/node.h"
#include "node/repository.h"
#include "node/state.h"

#define DATA_PREFIX "data."

#define TYPE_NAME_LENGTH_MAX 255
#define TYPE_NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.+-"

static bool is_type_name(const char *name)
{
    size_t length = strspn(name, TYPE_NAME_CHARACTERS);

    return length > 0 && length <= TYPE_NAME_LENGTH_MAX && name[length] == '\0';
}

int prov__type_name_check(const char *name, const char *what)
{
    if (!is_type_name(name))
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot name %s; use up to %d letters, digits and '_.+-'", name,
                          what, TYPE_NAME_LENGTH_MAX);
    return PROV_OK;
}

static int initialise(prov_node *node, prov_kind kind, const char *type, const char *process_type)
{
    int rc;

    node->kind = kind;
    prov__node_renew(node);
    node->attributes = json_object();
    if (!node->attributes)
        return prov__fail_memory();
    if ((rc = prov__string_set(&node->type, type)) < 0)
        return rc;
    if ((rc = prov__string_set(&node->process_type, process_type)) < 0)
        return rc;

    if (kind == PROV_DATA)
        return PROV_OK;
    return prov__node_set_state(node, PROV_STATE_CREATED);
}

int prov__node_new(prov_node **out, prov_store *store, prov_kind kind, const char *type,
                   const char *process_type)
{
    prov_node *node;
    int rc;

    *out = NULL;
    if ((rc = prov__node_allocate(&node, store)) < 0)
        return rc;
    if ((rc = initialise(node, kind, type, process_type)) < 0) {
        prov_node_free(node);
        return rc;
    }
    *out = node;
    return PROV_OK;
}

int prov_node_new(prov_node **out, prov_store *store, const char *type)
{
    if (!out || !store || !type)
        return prov__fail_null();

    *out = NULL;
    if (!prov__starts_with(type, DATA_PREFIX) || !is_type_name(type + strlen(DATA_PREFIX)))
        return prov__fail(PROV_EINVAL, "'%s' is not a data type's name, such as 'data.spectrum'",
                          type);
    return prov__node_new(out, store, PROV_DATA, type, NULL);
}

int prov_node_new_process(prov_node **out, prov_store *store, prov_kind kind,
                          const char *process_type)
{
    int rc;

    if (!out || !store || !process_type)
        return prov__fail_null();

    *out = NULL;
    if (kind != PROV_CALCULATION && kind != PROV_WORKFLOW)
        return prov__fail(PROV_EINVAL, "a process is a PROV_CALCULATION or a PROV_WORKFLOW");
    if ((rc = prov__type_name_check(process_type, "a process type")) < 0)
        return rc;

    const char *type = kind == PROV_CALCULATION ? "calculation.manual" : "workflow.manual";
    return prov__node_new(out, store, kind, type, process_type);
}

/* ---- Copies ---- */

/* Replaces *slot by a copy of `value`, which may be NULL. */
static int copy_value(json_t **slot, const json_t *value)
{
    json_decref(*slot);
    *slot = json_deep_copy(value);
    if (value && !*slot)
        return prov__fail_memory();
    return PROV_OK;
}

static int copy_files(prov_node *copy, const prov__tree *tree)
{
    int rc;

    if (tree->count == 0)
        return PROV_OK;
    if ((rc = prov__node_hold_contents(copy)) < 0)
        return rc;
    if ((rc = prov__tree_add_part(&copy->tree, tree, "")) < 0)
        return rc;
    return prov__tree_settle(&copy->tree);
}

static int copy_fields(prov_node *copy, const prov_node *node)
{
    int rc;

    copy->computer_id = node->computer_id;
    memcpy(copy->computer_text, node->computer_text, sizeof copy->computer_text);

    if ((rc = copy_value(&copy->attributes, node->attributes)) < 0)
        return rc;
    if ((rc = copy_value(&copy->extras, node->extras)) < 0)
        return rc;
    if ((rc = copy_value(&copy->recipe, node->recipe)) < 0)
        return rc;
    if ((rc = copy_value(&copy->failures, node->id ? NULL : node->failures)) < 0)
        return rc;
    copy->lost_a_failure = !node->id && node->lost_a_failure;
    if ((rc = prov__string_set(&copy->label, node->label)) < 0)
        return rc;
    return prov__string_set(&copy->description, node->description);
}

int prov_node_copy(prov_node **out, prov_node *node)
{
    PROV__SET_HOST_ASIDE(host);
    const prov__tree *tree;
    prov_node *copy;
    int rc;

    if (!out || !node)
        return prov__fail_null();

    *out = NULL;
    if (node->kind != PROV_DATA)
        return prov__fail(PROV_ETYPE, "node %s is a process; only data can be copied",
                          node->uuid_text);
    if ((rc = prov__node_tree(&tree, node)) < 0)
        return rc;
    if ((rc = prov__node_new(&copy, node->store, PROV_DATA, node->type, NULL)) < 0)
        return rc;

    rc = copy_files(copy, tree);
    if (rc == PROV_OK)
        rc = copy_fields(copy, node);
    if (rc < 0) {
        prov_node_free(copy);
        return rc;
    }
    *out = copy;
    return PROV_OK;
}
