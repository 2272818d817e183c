/* cJSON trees to values and back. <prov/cjson.h> gives the rules. */
#include <prov/cjson.h>

#include <errno.h>
#include <math.h>
#include <prov/data.h>
#include <prov/json.h>
#include <stdio.h>
#include <string.h>

#include "support/failure.h"
#include "support/host_state.h"

/* 2^53. From here on, a double cannot tell an integer from its neighbours. */
#define EXACT_LIMIT 9007199254740992LL

/* The last step of the path to a value. The steps live on the stack of the walk, and the path of
 * the outermost value is NULL. */
typedef struct path_step {
    const struct path_step *parent;
    const char *key; /* NULL in an array */
    size_t index;
    int depth;
} path_step;

static path_step step_into(const path_step *parent, const char *key, size_t index)
{
    return (path_step){
        .parent = parent,
        .key = key,
        .index = index,
        .depth = parent ? parent->depth + 1 : 1,
    };
}

static void append_path(char *text, size_t size, const path_step *path)
{
    const char *separator = "";

    if (path->parent) {
        append_path(text, size, path->parent);
        separator = ".";
    }

    size_t length = strlen(text);
    if (path->key)
        snprintf(text + length, size - length, "%s%s", separator, path->key);
    else
        snprintf(text + length, size - length, "%s%zu", separator, path->index);
}

static int cannot_convert(const path_step *path, const char *reason)
{
    if (!path)
        return prov__refuse("cannot convert the value: %s", reason);

    char text[512] = "";
    append_path(text, sizeof text, path);
    return prov__refuse("cannot convert the value at '%s': %s", text, reason);
}

static int no_memory(void)
{
    return prov_error_from_errno(ENOMEM, "cannot convert a cJSON tree");
}

/* ---- From cJSON ---- */

static int import_value(json_t **out, const cJSON *item, const path_step *path);

/* Adds a reference to `value`, under the key that ends its path. */
static int add_imported(json_t *container, json_t *value, const path_step *path)
{
    if (json_is_array(container)) {
        if (json_array_append(container, value) < 0)
            return no_memory();
        return PROV_OK;
    }

    if (!path->key)
        return cannot_convert(path, "it is in an object and has no key");
    if (json_object_get(container, path->key))
        return cannot_convert(path, "its key appears twice; remove one");
    if (json_object_set(container, path->key, value) < 0)
        return cannot_convert(path, "its key is not UTF-8");
    return PROV_OK;
}

static int import_child(json_t *container, const cJSON *child, const path_step *path)
{
    json_t *value = NULL;
    int rc = import_value(&value, child, path);

    if (rc == PROV_OK)
        rc = add_imported(container, value, path);
    json_decref(value);
    return rc;
}

static int import_container(json_t **out, const cJSON *item, const path_step *path)
{
    bool is_object = cJSON_IsObject(item);
    int rc;

    *out = is_object ? json_object() : json_array();
    if (!*out)
        return no_memory();
    if (path && path->depth >= PROV_JSON_DEPTH_MAX)
        return prov_error_set(PROV_ELIMIT, "the cJSON tree is nested deeper than %d levels",
                              PROV_JSON_DEPTH_MAX);

    size_t index = 0;
    for (const cJSON *child = item->child; child; child = child->next) {
        path_step child_path = step_into(path, is_object ? child->string : NULL, index);

        if ((rc = import_child(*out, child, &child_path)) < 0)
            return rc;
        index++;
    }
    return PROV_OK;
}

static int import_number(json_t **out, double number, const path_step *path)
{
    if (!isfinite(number))
        return cannot_convert(path, "JSON has no NaN or infinity; use a Float or an array node");

    bool is_whole = fabs(number) < (double)EXACT_LIMIT && number == trunc(number);
    bool is_negative_zero = number == 0 && signbit(number);
    if (is_whole && !is_negative_zero)
        *out = json_integer((json_int_t)number);
    else
        *out = json_real(number);

    if (!*out)
        return no_memory();
    return PROV_OK;
}

/* The caller releases *out, also after a failure. */
static int import_value(json_t **out, const cJSON *item, const path_step *path)
{
    if (cJSON_IsObject(item) || cJSON_IsArray(item))
        return import_container(out, item, path);
    if (cJSON_IsNumber(item))
        return import_number(out, item->valuedouble, path);

    if (cJSON_IsRaw(item)) {
        if (prov_json_parse(out, item->valuestring, "raw item") < 0)
            return cannot_convert(path, prov_error_message());
    } else if (cJSON_IsString(item)) {
        *out = json_string(item->valuestring);
        if (!*out)
            return cannot_convert(path, "it is not UTF-8");
    } else if (cJSON_IsBool(item)) {
        *out = json_boolean(cJSON_IsTrue(item));
    } else if (cJSON_IsNull(item)) {
        *out = json_null();
    } else {
        return cannot_convert(path, "it is NULL or no valid cJSON item");
    }
    return PROV_OK;
}

int prov_value_new_cjson(prov_node **out, prov_store *store, const cJSON *value)
{
    PROV__USE_DEFAULTS();
    json_t *imported = NULL;
    char *json = NULL;
    int rc;

    if (out)
        *out = NULL;
    if ((rc = import_value(&imported, value, NULL)) < 0)
        goto done;
    if ((rc = prov_json_format(&json, imported, 0)) < 0)
        goto done;
    rc = prov_value_new(out, store, json);

done:
    prov_free(json);
    json_decref(imported);
    return rc;
}

typedef int set_port_fn(prov_process *process, const char *label, prov_node *node);

static int set_port(set_port_fn *set, prov_process *process, const char *label, const cJSON *value)
{
    /* The setter words the failure for a missing process. */
    if (!process)
        return set(process, label, NULL);

    prov_node *node = NULL;
    int rc;
    if ((rc = prov_value_new_cjson(&node, prov_process_store(process), value)) < 0)
        return prov_process_fail(process, rc);
    rc = set(process, label, node);
    prov_node_free(node);
    return rc;
}

int prov_process_set_input_cjson(prov_process *process, const char *label, const cJSON *value)
{
    return set_port(prov_process_set_input, process, label, value);
}

int prov_process_set_output_cjson(prov_process *self, const char *label, const cJSON *value)
{
    return set_port(prov_process_set_output, self, label, value);
}

/* ---- To cJSON ---- */

static int export_value(cJSON **out, json_t *value, const path_step *path);

/* Hands `item` over to the container, under the key that ends its path. */
static bool add_exported(cJSON *container, cJSON *item, const path_step *path)
{
    if (path->key)
        return cJSON_AddItemToObject(container, path->key, item);
    return cJSON_AddItemToArray(container, item);
}

static int export_child(cJSON *container, json_t *value, const path_step *path)
{
    cJSON *item = NULL;
    int rc = export_value(&item, value, path);

    if (rc == PROV_OK && !add_exported(container, item, path))
        rc = no_memory();
    if (rc < 0)
        cJSON_Delete(item);
    return rc;
}

/* Does nothing for a value that is neither an array nor an object. */
static int export_children(cJSON *container, json_t *value, const path_step *path)
{
    size_t index;
    const char *key;
    json_t *child;
    int rc;

    json_array_foreach (value, index, child) {
        path_step child_path = step_into(path, NULL, index);

        if ((rc = export_child(container, child, &child_path)) < 0)
            return rc;
    }
    json_object_foreach (value, key, child) {
        path_step child_path = step_into(path, key, 0);

        if ((rc = export_child(container, child, &child_path)) < 0)
            return rc;
    }
    return PROV_OK;
}

static bool is_too_large(const json_t *value)
{
    /* <prov/json.h> holds an integer beyond 64 bits as a string that starts with a NUL. */
    if (json_is_string(value))
        return json_string_length(value) > 0 && json_string_value(value)[0] == '\0';

    json_int_t integer = json_integer_value(value);
    return integer >= EXACT_LIMIT || integer <= -EXACT_LIMIT;
}

/* An array or an object is made empty. */
static cJSON *create_item(const json_t *value)
{
    if (json_is_object(value))
        return cJSON_CreateObject();
    if (json_is_array(value))
        return cJSON_CreateArray();
    if (json_is_string(value))
        return cJSON_CreateString(json_string_value(value));
    if (json_is_number(value))
        return cJSON_CreateNumber(json_number_value(value));
    if (json_is_null(value))
        return cJSON_CreateNull();
    return cJSON_CreateBool(json_is_true(value));
}

/* The caller releases *out, also after a failure. */
static int export_value(cJSON **out, json_t *value, const path_step *path)
{
    if (is_too_large(value))
        return cannot_convert(path, "cJSON's doubles cannot hold so large an integer; read it with "
                                    "prov_node_get_int() or prov_node_get_json()");

    *out = create_item(value);
    if (!*out)
        return no_memory();
    return export_children(*out, value, path);
}

int prov_node_get_cjson(cJSON **out, const prov_node *node, const char *path)
{
    PROV__USE_DEFAULTS();
    if (!out)
        return prov__refuse("prov_node_get_cjson() needs a place for its result");
    *out = NULL;

    double number;
    if (prov_node_get_float(&number, node, path) == PROV_OK && !isfinite(number))
        return cannot_convert(NULL,
                              "JSON has no NaN or infinity; read it with prov_node_get_float()");

    /* Messages give paths from the node, so the caller's whole path is the first step. */
    path_step first_step = step_into(NULL, path, 0);
    char *json = NULL;
    json_t *value = NULL;
    int rc;
    if ((rc = prov_node_get_json(&json, node, path)) < 0)
        goto done;
    if ((rc = prov_json_parse(&value, json, NULL)) < 0)
        goto done;
    if ((rc = export_value(out, value, path ? &first_step : NULL)) < 0) {
        cJSON_Delete(*out);
        *out = NULL;
    }

done:
    json_decref(value);
    prov_free(json);
    return rc;
}
