/* The public functions that set a node's attributes. A failure leaves them as they were. */
#include <inttypes.h>
#include <math.h>
#include <prov/data.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "base/host_state.h"
#include "node/attributes.h"
#include "node/node.h"
#include "node/recipe.h"
#include "node/setter.h"
#include "node/transaction.h"
#include "node/write.h"
#include "value/value.h"

static bool is_set_by_prov(const char *key)
{
    static const char *const keys[] = {"sealed", "process_state", "exit_status", "reusable"};

    for (size_t i = 0; i < PROV__COUNT(keys); i++)
        if (strcmp(key, keys[i]) == 0)
            return true;
    return false;
}

static int begin_change(prov_node *node, const char *key)
{
    bool is_process = node->kind != PROV_DATA;
    int rc;

    if ((rc = prov__key_check(key)) < 0)
        return rc;
    if (is_process && is_set_by_prov(key))
        return prov__fail(PROV_EINVAL, "prov itself sets '%s' of a process; use another key", key);
    if (node->sealed)
        return prov__fail(PROV_EIMMUTABLE,
                          "cannot set '%s': process %" PRId64 " is sealed; use an extra instead",
                          key, node->id);

    /* Until it is sealed, a stored process may change in what its hash does not cover. */
    if (node->id && is_process && !prov__attribute_is_hashed(node, key))
        return PROV_OK;
    return prov__node_begin_change(node, "change an attribute");
}

/* Borrows `value`; NULL unsets. */
static int change_in_memory(prov_node *node, const char *key, json_t *value)
{
    if (value)
        return prov__node_put(node, key, json_incref(value));

    json_object_del(node->attributes, key);
    return PROV_OK;
}

static int change_unstored(prov_node *node, const char *key, json_t *value)
{
    int rc;

    if ((rc = prov__recipe_note_callers_attribute(node, key, value)) < 0)
        return rc;
    return change_in_memory(node, key, value);
}

static int save(prov_node *node)
{
    int rc = prov__txn_begin(node->store, PROV__WRITE);

    if (rc < 0)
        return rc;
    return prov__txn_end(node->store, prov__node_update(node));
}

/* Works on a copy of the attributes, so that the old ones can be put back. */
static int change_stored(prov_node *node, const char *key, json_t *value)
{
    json_t *before = node->attributes;
    json_t *after = json_copy(before);

    if (!after)
        return prov__fail_memory();
    node->attributes = after;

    int rc = change_in_memory(node, key, value);
    if (rc == PROV_OK)
        rc = save(node);
    if (rc < 0) {
        node->attributes = before;
        json_decref(after);
        return rc;
    }
    json_decref(before);
    return PROV_OK;
}

/* Takes `value`; NULL unsets. */
static int change(prov_node *node, const char *key, json_t *value)
{
    /* The value will lie one level down, which counts towards the limit on nesting. */
    json_t *nested = value ? json_pack("[o]", value) : NULL;
    int rc;

    if (value && !nested)
        return prov__fail_memory();
    if ((rc = begin_change(node, key)) < 0)
        goto done;
    if (nested && (rc = prov__value_check(nested, key)) < 0)
        goto done;

    if (node->id)
        rc = change_stored(node, key, value);
    else
        rc = change_unstored(node, key, value);
done:
    json_decref(nested);
    return rc;
}

/* Takes `value`; NULL unsets. `rc` says whether the value could be made. */
static int set_or_unset(prov_node *node, const char *key, json_t *value, int rc)
{
    int entered = prov__setter_begin(node);

    if (entered < 0)
        rc = entered;
    else if (!key)
        rc = prov__fail(PROV_EINVAL, "cannot set an attribute: the key is NULL");

    if (rc == PROV_OK)
        rc = change(node, key, value);
    else
        json_decref(value);
    return prov__setter_end(node, PROV__PART_ATTRIBUTE, key, rc);
}

/* Takes `value`, and treats NULL as a failed allocation. */
static int set(prov_node *node, const char *key, json_t *value)
{
    return set_or_unset(node, key, value, value ? PROV_OK : prov__fail_memory());
}

int prov_node_set_int(prov_node *node, const char *key, int64_t value)
{
    return set(node, key, json_integer(value));
}

int prov_node_set_float(prov_node *node, const char *key, double value)
{
    PROV__SET_HOST_ASIDE(host);

    if (isfinite(value))
        return set(node, key, json_real(value));

    int rc = prov__fail(PROV_EINVAL,
                        "the value of '%s' is NaN or infinite, which JSON cannot hold; "
                        "keep it in a Float or an array",
                        key ? key : "");
    return set_or_unset(node, key, NULL, rc);
}

int prov_node_set_bool(prov_node *node, const char *key, bool value)
{
    return set(node, key, json_boolean(value));
}

int prov_node_set_str(prov_node *node, const char *key, const char *value)
{
    if (!value)
        return set_or_unset(node, key, NULL, prov__fail_null());
    return set(node, key, json_string_nocheck(value));
}

int prov_node_set_json(prov_node *node, const char *key, const char *json)
{
    json_t *value = NULL;
    int rc = json ? prov_json_parse(&value, json, key) : PROV_OK;

    return set_or_unset(node, key, value, rc);
}
