#include "query/arrays.h"

#include <stdlib.h>
#include <string.h>

#include "array/numbers.h"
#include "base/error.h"
#include "base/strings.h"
#include "node/node.h"
#include "value/json_print.h"
#include "value/value.h"

/* The attribute that has an array's shape begins so. */
#define SHAPE_PREFIX "array|"

/* The most values of an array that is shown unasked, and of a part that is asked for. */
#define SMALL_VALUES_MAX 1000
#define PART_VALUES_MAX  100000

/* Whether a failure says only that the node has no such numbers. */
static bool is_absence(int rc)
{
    return rc == PROV_ENOTFOUND || rc == PROV_EAMBIGUOUS || rc == PROV_ETYPE || rc == PROV_EINVAL;
}

static int add_named(prov__buffer *json, prov_node *node, const char *name, size_t name_length,
                     const prov__array_part *part, size_t values_max)
{
    char *file;
    int rc;

    if ((rc = prov__string_printf(&file, "%.*s.npy", (int)name_length, name)) < 0)
        return rc;
    rc = prov__array_add_json(json, node, file, part, values_max);
    free(file);
    return rc;
}

/* ---- The whole value ---- */

static int set_if_small(json_t *value, prov_node *node, const char *name)
{
    const prov__array_part whole = {0};
    prov__buffer text = {0};
    json_t *numbers;

    int rc = add_named(&text, node, name, strlen(name), &whole, SMALL_VALUES_MAX);
    if (rc == PROV_OK)
        rc = prov_json_parse(&numbers, text.bytes, NULL);
    if (rc == PROV_OK)
        rc = prov__value_set(value, name, numbers);
    prov__buffer_clear(&text);
    return is_absence(rc) || rc == PROV_ELIMIT ? PROV_OK : rc;
}

static int add_value(prov__buffer *json, prov_node *node)
{
    json_t *value = json_copy(node->attributes);
    const char *key;
    json_t *shape;
    int rc = value ? PROV_OK : prov__fail_memory();

    json_object_foreach (node->attributes, key, shape) {
        if (rc < 0 || !prov__starts_with(key, SHAPE_PREFIX))
            continue;

        const char *name = key + strlen(SHAPE_PREFIX);
        if (!json_object_get(value, name))
            rc = set_if_small(value, node, name);
    }
    if (rc == PROV_OK)
        rc = prov__value_print(json, value, 0);
    json_decref(value);
    return rc;
}

/* ---- A part ---- */

/* Reads the end of a path, which must be indices in brackets. */
static bool read_indices(prov__array_part *part, const char *at)
{
    part->count = 0;

    while (*at == '[' && part->count < PROV_ARRAY_RANK_MAX) {
        char *end;

        part->indices[part->count] = strtoul(at + 1, &end, 10);
        part->count++;
        if (*end != ']')
            return false;
        at = end + 1;
    }
    return *at == '\0';
}

static int add_part(prov__buffer *json, prov_node *node, const char *path)
{
    static const char before_name[] = "$.\"";
    const char *name = prov__starts_with(path, before_name) ? path + strlen(before_name) : NULL;
    const char *before_indices = name ? strchr(name, '"') : path;
    prov__array_part part;

    if (!before_indices || !read_indices(&part, before_indices + 1))
        return PROV_ENOTFOUND;
    if (!name)
        return prov__array_add_json(json, node, NULL, &part, PART_VALUES_MAX);
    return add_named(json, node, name, (size_t)(before_indices - name), &part, PART_VALUES_MAX);
}

/* ---- The functions ---- */

static void answer(sqlite3_context *call, int count, sqlite3_value **values)
{
    const char *path = count > 1 ? (const char *)sqlite3_value_text(values[1]) : NULL;
    prov__buffer json = {0};
    prov_node *node = NULL;

    int rc = prov_node_load_id(&node, sqlite3_user_data(call), sqlite3_value_int64(values[0]));
    if (rc == PROV_OK)
        rc = path ? add_part(&json, node, path) : add_value(&json, node);

    if (rc == PROV_OK)
        sqlite3_result_text64(call, json.bytes, json.size, SQLITE_TRANSIENT, SQLITE_UTF8);
    else if (rc == PROV_ENOMEM)
        sqlite3_result_error_nomem(call);
    else if (!is_absence(rc))
        sqlite3_result_error(call, prov_error_message(), -1);

    prov__buffer_clear(&json);
    prov_node_free(node);
}

void prov__query_add_array_functions(prov_store *store, const char *sql)
{
    sqlite3 *handle = PROV__DB(store)->handle;

    if (!strstr(sql, "prov_array_"))
        return;

    /* This fails while a query that uses them is running, and they are then there already. After
     * any other failure, the statement fails for the lack of them. */
    sqlite3_create_function(handle, "prov_array_value", 1, SQLITE_UTF8, store, answer, NULL, NULL);
    sqlite3_create_function(handle, "prov_array_part", 2, SQLITE_UTF8, store, answer, NULL, NULL);
}
