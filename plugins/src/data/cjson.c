#include <errno.h>
#include <math.h>
#include <prov/cjson.h>
#include <prov/data.h>
#include <prov/json.h>
#include <stdio.h>
#include <string.h>

#define EXACT_LIMIT 9007199254740992LL /* 2^53 */

/* A step of the path to the value in hand. The steps live on the stack of the walk. */
typedef struct step {
    const struct step *parent;
    const char *key; /* NULL in an array */
    size_t index;
    int depth;
} step;

static step step_into(const step *parent, const char *key, size_t index)
{
    return (step){parent, key, index, parent ? parent->depth + 1 : 1};
}

static void append_path(char *text, size_t size, const step *at)
{
    size_t length;

    if (at->parent)
        append_path(text, size, at->parent);
    length = strlen(text);
    if (at->key)
        snprintf(text + length, size - length, "%s%s", at->parent ? "." : "", at->key);
    else
        snprintf(text + length, size - length, "%s%zu", at->parent ? "." : "", at->index);
}

static int refuse(const step *at, const char *why)
{
    char path[512] = "";

    if (!at)
        return prov_error_set(PROV_EINVAL, "cannot convert the value: %s", why);
    append_path(path, sizeof path, at);
    return prov_error_set(PROV_EINVAL, "cannot convert the value at '%s': %s", path, why);
}

static int no_memory(void)
{
    return prov_error_from_errno(ENOMEM, "cannot convert a cJSON tree");
}

/* ---- From cJSON ---- */

static int import_value(json_t **out, const cJSON *item, const step *at);

static int import_member(json_t *object, const char *key, json_t *value, const step *at)
{
    if (!key)
        return refuse(at, "it is in an object and has no key");
    if (json_object_get(object, key))
        return refuse(at, "its key appears twice; remove one");
    return json_object_set(object, key, value) < 0 ? refuse(at, "its key is not UTF-8") : PROV_OK;
}

static int import_children(json_t *container, const cJSON *item, const step *at)
{
    bool is_object = json_is_object(container);
    size_t index = 0;
    int rc = PROV_OK;

    if (at && at->depth >= PROV_JSON_DEPTH_MAX)
        return prov_error_set(PROV_ELIMIT, "the cJSON tree is nested deeper than %d levels",
                              PROV_JSON_DEPTH_MAX);
    for (const cJSON *child = item->child; child && rc == PROV_OK; child = child->next) {
        step here = step_into(at, is_object ? child->string : NULL, index++);
        json_t *value = NULL;

        if ((rc = import_value(&value, child, &here)) == PROV_OK) {
            if (is_object)
                rc = import_member(container, child->string, value, &here);
            else if (json_array_append(container, value) < 0)
                rc = no_memory();
        }
        json_decref(value);
    }
    return rc;
}

static json_t *import_number(double number)
{
    bool whole = fabs(number) < (double)EXACT_LIMIT && number == trunc(number);

    return whole && !(number == 0 && signbit(number)) ? json_integer((json_int_t)number)
                                                      : json_real(number);
}

/* The caller releases *out, also after a failure. */
static int import_value(json_t **out, const cJSON *item, const step *at)
{
    if (cJSON_IsObject(item) || cJSON_IsArray(item)) {
        *out = cJSON_IsObject(item) ? json_object() : json_array();
        return *out ? import_children(*out, item, at) : no_memory();
    }
    if (cJSON_IsRaw(item))
        return prov_json_parse(out, item->valuestring, "raw item") < 0
                   ? refuse(at, prov_error_message())
                   : PROV_OK;
    if (cJSON_IsString(item))
        return (*out = json_string(item->valuestring)) ? PROV_OK : refuse(at, "it is not UTF-8");
    if (cJSON_IsNumber(item) && !isfinite(item->valuedouble))
        return refuse(at, "JSON has no NaN or infinity; use a Float or an array node");

    if (cJSON_IsNumber(item))
        *out = import_number(item->valuedouble);
    else if (cJSON_IsBool(item))
        *out = json_boolean(cJSON_IsTrue(item));
    else if (cJSON_IsNull(item))
        *out = json_null();
    else
        return refuse(at, "it is NULL or no valid cJSON item");
    return *out ? PROV_OK : no_memory();
}

int prov_value_new_cjson(prov_node **out, prov_store *store, const cJSON *value)
{
    json_t *tree = NULL;
    char *json = NULL;
    int rc;

    if (out)
        *out = NULL;
    if ((rc = import_value(&tree, value, NULL)) == PROV_OK &&
        (rc = prov_json_format(&json, tree, 0)) == PROV_OK)
        rc = prov_value_new(out, store, json);
    prov_free(json);
    json_decref(tree);
    return rc;
}

static int set_port(int (*set)(prov_process *, const char *, prov_node *), prov_process *process,
                    const char *label, const cJSON *value)
{
    prov_node *node = NULL;
    int rc;

    if (!process)
        return set(process, label, NULL);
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

static int export_value(cJSON **out, json_t *value, const step *at);

static int export_child(cJSON *container, json_t *value, step here)
{
    cJSON *item = NULL;
    int rc = export_value(&item, value, &here);

    if (rc == PROV_OK && !(here.key ? cJSON_AddItemToObject(container, here.key, item)
                                    : cJSON_AddItemToArray(container, item)))
        rc = no_memory();
    if (rc < 0)
        cJSON_Delete(item);
    return rc;
}

static bool is_too_large(const json_t *value)
{
    json_int_t integer = json_integer_value(value);

    /* <prov/json.h> holds an integer beyond 64 bits as a string that starts with a NUL. */
    return integer >= EXACT_LIMIT || integer <= -EXACT_LIMIT ||
           (json_string_length(value) && !*json_string_value(value));
}

/* The caller releases *out, also after a failure. */
static int export_value(cJSON **out, json_t *value, const step *at)
{
    int rc = PROV_OK;

    if (is_too_large(value))
        return refuse(at, "cJSON's doubles cannot hold so large an integer; read it with "
                          "prov_node_get_int() or prov_node_get_json()");
    if (json_is_object(value))
        *out = cJSON_CreateObject();
    else if (json_is_array(value))
        *out = cJSON_CreateArray();
    else if (json_is_string(value))
        *out = cJSON_CreateString(json_string_value(value));
    else if (json_is_number(value))
        *out = cJSON_CreateNumber(json_number_value(value));
    else
        *out = json_is_null(value) ? cJSON_CreateNull() : cJSON_CreateBool(json_is_true(value));
    if (!*out)
        return no_memory();

    for (size_t i = 0; i < json_array_size(value) && rc == PROV_OK; i++)
        rc = export_child(*out, json_array_get(value, i), step_into(at, NULL, i));
    for (void *member = json_object_iter(value); member && rc == PROV_OK;
         member = json_object_iter_next(value, member))
        rc = export_child(*out, json_object_iter_value(member),
                          step_into(at, json_object_iter_key(member), 0));
    return rc;
}

int prov_node_get_cjson(cJSON **out, const prov_node *node, const char *path)
{
    step start = step_into(NULL, path, 0);
    json_t *tree = NULL;
    char *json = NULL;
    double number;
    int rc;

    if (!out)
        return prov_error_set(PROV_EINVAL, "prov_node_get_cjson() needs a place for its result");
    *out = NULL;
    if (prov_node_get_float(&number, node, path) == PROV_OK && !isfinite(number))
        return refuse(NULL, "JSON has no NaN or infinity; read it with prov_node_get_float()");
    if ((rc = prov_node_get_json(&json, node, path)) == PROV_OK &&
        (rc = prov_json_parse(&tree, json, NULL)) == PROV_OK &&
        (rc = export_value(out, tree, path ? &start : NULL)) < 0) {
        cJSON_Delete(*out);
        *out = NULL;
    }
    json_decref(tree);
    prov_free(json);
    return rc;
}
