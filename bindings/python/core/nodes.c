/* Stores, nodes and queries.
 *
 * The buffer protocol is not in the stable ABI of Python 3.10, so an array is passed by its address. */
#include <string.h>

#include "bridge.h"

static int to_address(PyObject *number, void *out)
{
    *(void **)out = PyLong_AsVoidPtr(number);
    return !PyErr_Occurred();
}

/* ---- Stores ---- */

static void pass_notice(const char *message, void *callback)
{
    PyGILState_STATE gil = PyGILState_Ensure();

    /* A handle may be closed while an exception is on its way. */
    if (!PyErr_Occurred()) {
        PyObject *result = PyObject_CallFunction(callback, "y", message);

        if (!result)
            PyErr_WriteUnraisable(callback);
        Py_XDECREF(result);
    }
    PyGILState_Release(gil);
}

static PyObject *store_open(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    prov_store_options options = PROV_STORE_OPTIONS_INIT;
    prov_store *store;
    const char *path;
    int rc;

    if (!PyArg_ParseTuple(arguments, "yO", &path, &options.context))
        return NULL;
    options.notice = pass_notice;
    Py_IncRef(options.context);

    WITHOUT_GIL(rc = prov_store_open(&store, *path ? path : NULL, &options));
    return bridge_store(rc, store);
}

static PyObject *store_path(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle store;

    if (!bridge_to_store(capsule, &store))
        return NULL;
    return PyUnicode_DecodeFSDefault(prov_store_path(store.pointer));
}

static PyObject *file_digest(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    char digest[PROV_HASH_SIZE];
    bridge_handle store;
    const char *path;
    int rc;

    if (!PyArg_ParseTuple(arguments, "O&y", bridge_to_store, &store, &path))
        return NULL;
    WITHOUT_GIL(rc = prov_file_digest(digest, store.pointer, path));
    return rc < 0 ? bridge_none(rc) : PyUnicode_FromString(digest);
}

/* ---- Making nodes ---- */

typedef int node_maker_fn(prov_node **out, prov_store *store, const char *text);

static PyObject *make_node(PyObject *arguments, node_maker_fn *make)
{
    bridge_handle store;
    const char *text;
    prov_node *node;

    if (!PyArg_ParseTuple(arguments, "O&s", bridge_to_store, &store, &text))
        return NULL;

    int rc = make(&node, store.pointer, text);
    return bridge_node(rc, node, store.store);
}

static PyObject *node_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return make_node(arguments, prov_node_new);
}

static PyObject *node_load(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return make_node(arguments, prov_node_load);
}

static PyObject *value_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return make_node(arguments, prov_value_new);
}

static PyObject *float_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle store;
    prov_node *node;
    double value;

    if (!PyArg_ParseTuple(arguments, "O&d", bridge_to_store, &store, &value))
        return NULL;

    int rc = prov_float_new(&node, store.pointer, value);
    return bridge_node(rc, node, store.store);
}

static PyObject *structure_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    prov_structure structure = {PROV_STRUCTURE_INIT};
    bridge_handle store;
    void *cell, *atoms;
    Py_ssize_t count;
    prov_node *node;

    if (!PyArg_ParseTuple(arguments, "O&IO&O&n", bridge_to_store, &store, &structure.open,
                          to_address, &cell, to_address, &atoms, &count))
        return NULL;
    memcpy(structure.cell, cell, sizeof structure.cell);
    structure.atoms = atoms;
    structure.count = (size_t)count;

    int rc = prov_structure_new(&node, store.pointer, &structure);
    return bridge_node(rc, node, store.store);
}

static PyObject *array_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle store;
    void *shape, *values;
    Py_ssize_t rank;
    prov_node *node;
    int dtype;

    if (!PyArg_ParseTuple(arguments, "O&inO&O&", bridge_to_store, &store, &dtype, &rank, to_address,
                          &shape, to_address, &values))
        return NULL;

    int rc = prov_array_new(&node, store.pointer);
    if (rc == PROV_OK)
        WITHOUT_GIL(rc =
                        prov_array_set(node, NULL, (prov_dtype)dtype, (size_t)rank, shape, values));
    return bridge_node(rc, node, store.store);
}

static PyObject *node_set(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const char *key, *json;
    bridge_handle node;

    if (!PyArg_ParseTuple(arguments, "O&ss", bridge_to_node, &node, &key, &json))
        return NULL;
    return bridge_none(prov_node_set_json(node.pointer, key, json));
}

static PyObject *node_add_file(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_ssize_t head_size, tail_size;
    const char *name, *head;
    bridge_handle node;
    void *tail;
    int rc;

    if (!PyArg_ParseTuple(arguments, "O&sy#O&n", bridge_to_node, &node, &name, &head, &head_size,
                          to_address, &tail, &tail_size))
        return NULL;

    const prov_bytes parts[] = {{head, (size_t)head_size}, {tail, (size_t)tail_size}};
    WITHOUT_GIL(rc = prov_node_add_parts(node.pointer, name, parts, 2));
    return bridge_none(rc);
}

/* ---- Reading nodes ---- */

static PyObject *node_summary(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle node;

    if (!bridge_to_node(capsule, &node))
        return NULL;
    return Py_BuildValue("sszz", prov_node_uuid(node.pointer), prov_node_type(node.pointer),
                         prov_node_hash(node.pointer), prov_node_cached_from(node.pointer));
}

typedef int node_report_fn(char **json, prov_node *node);

static PyObject *report(PyObject *capsule, node_report_fn *make)
{
    bridge_handle node;
    char *json;

    if (!bridge_to_node(capsule, &node))
        return NULL;

    int rc = make(&json, node.pointer);
    return bridge_text(rc, json);
}

static int get_own_value(char **json, prov_node *node)
{
    return prov_node_get_json(json, node, NULL);
}

static PyObject *node_value(PyObject *Py_UNUSED(module), PyObject *node)
{
    return report(node, get_own_value);
}

static PyObject *node_describe(PyObject *Py_UNUSED(module), PyObject *node)
{
    return report(node, prov_node_describe);
}

static PyObject *node_why(PyObject *Py_UNUSED(module), PyObject *node)
{
    return report(node, prov_node_why);
}

static PyObject *node_inspect_hash(PyObject *Py_UNUSED(module), PyObject *node)
{
    return report(node, prov_node_inspect_hash);
}

static PyObject *node_float(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle node;
    double value;

    if (!bridge_to_node(capsule, &node))
        return NULL;

    int rc = prov_node_get_float(&value, node.pointer, NULL);
    return rc < 0 ? bridge_none(rc) : PyFloat_FromDouble(value);
}

static int add_file_name(const prov_entry *entry, void *list)
{
    return entry->digest ? bridge_append(list, PyUnicode_DecodeFSDefault(entry->name)) : PROV_OK;
}

static PyObject *node_files(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle node;

    if (!bridge_to_node(capsule, &node))
        return NULL;

    PyObject *names = PyList_New(0);
    return names ? bridge_list(prov_node_each_entry(node.pointer, add_file_name, names), names)
                 : NULL;
}

static PyObject *node_read(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle node;
    const char *name;
    char *bytes;
    size_t size;
    int rc;

    if (!PyArg_ParseTuple(arguments, "O&y", bridge_to_node, &node, &name))
        return NULL;
    WITHOUT_GIL(rc = prov_node_read(&bytes, &size, node.pointer, name));

    PyObject *result =
        rc < 0 ? bridge_none(rc) : PyBytes_FromStringAndSize(bytes, (Py_ssize_t)size);
    prov_free(bytes);
    return result;
}

static PyObject *array_describe(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle node;
    prov_array *array;
    int rc;

    if (!bridge_to_node(capsule, &node))
        return NULL;
    if ((rc = prov_array_describe(&array, node.pointer, NULL)) < 0)
        return bridge_none(rc);

    PyObject *shape = PyList_New(0);
    rc = shape ? PROV_OK : PROV_ENOMEM;
    for (size_t i = 0; i < array->rank && rc == PROV_OK; i++)
        rc = bridge_append(shape, PyLong_FromSize_t(array->shape[i]));

    PyObject *result = Py_BuildValue("iN", (int)array->dtype, bridge_list(rc, shape));
    prov_array_free(array);
    return result;
}

static PyObject *array_read(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle node;
    Py_ssize_t count;
    void *values;
    int dtype, rc;

    if (!PyArg_ParseTuple(arguments, "O&iO&n", bridge_to_node, &node, &dtype, to_address, &values,
                          &count))
        return NULL;
    WITHOUT_GIL(rc = prov_array_read(values, (size_t)count, node.pointer, NULL, (prov_dtype)dtype));
    return bridge_none(rc);
}

/* ---- The graph ---- */

static int add_link(prov_link_type type, const char *label, prov_node *other, void *list)
{
    return bridge_append(
        list, Py_BuildValue("sss", prov_link_type_name(type), label, prov_node_uuid(other)));
}

static PyObject *node_links(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle node;
    int is_incoming;

    if (!PyArg_ParseTuple(arguments, "O&p", bridge_to_node, &node, &is_incoming))
        return NULL;

    prov_direction direction = is_incoming ? PROV_INCOMING : PROV_OUTGOING;
    PyObject *links = PyList_New(0);
    if (!links)
        return NULL;
    return bridge_list(
        prov_node_each_link(node.pointer, direction, PROV_LINKS_ALL, add_link, links), links);
}

static int add_uuid(prov_node *node, void *list)
{
    return bridge_append(list, PyUnicode_FromString(prov_node_uuid(node)));
}

static PyObject *node_lineage(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle node;

    if (!bridge_to_node(capsule, &node))
        return NULL;

    PyObject *uuids = PyList_New(0);
    return uuids ? bridge_list(prov_node_lineage(node.pointer, add_uuid, uuids), uuids) : NULL;
}

static PyObject *node_invalidate(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle node;
    const char *reason;
    int descendants, rc;

    if (!PyArg_ParseTuple(arguments, "O&zp", bridge_to_node, &node, &reason, &descendants))
        return NULL;

    unsigned flags = descendants ? PROV_INVALIDATE_DESCENDANTS : 0;
    WITHOUT_GIL(rc = prov_node_invalidate(node.pointer, reason, flags, NULL, NULL));
    return bridge_none(rc);
}

static PyObject *node_is_valid(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle node;
    bool is_valid;

    if (!bridge_to_node(capsule, &node))
        return NULL;

    int rc = prov_node_valid_cache(&is_valid, node.pointer);
    return rc < 0 ? bridge_none(rc) : PyBool_FromLong(is_valid);
}

static int add_row(const char *json, void *list)
{
    return bridge_append(list, PyUnicode_FromString(json));
}

static PyObject *query_rows(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const char *where, *select, *sort;
    bridge_handle store;
    prov_query *query;
    long long limit;
    int rc;

    if (!PyArg_ParseTuple(arguments, "O&zzzL", bridge_to_store, &store, &where, &select, &sort,
                          &limit))
        return NULL;
    if ((rc = prov_query_new(&query, store.pointer)) < 0)
        return bridge_none(rc);

    /* The query remembers a failure among these. */
    if (where)
        prov_query_where(query, where);
    if (select)
        prov_query_select(query, select);
    if (sort)
        prov_query_sort(query, sort);
    prov_query_page(query, 0, limit);

    PyObject *rows = PyList_New(0);
    if (rows)
        rows = bridge_list(prov_query_each_row(query, add_row, rows), rows);
    prov_query_free(query);
    return rows;
}

PyMethodDef bridge_node_functions[] = {
    {"store_open", store_open, METH_VARARGS, NULL},
    {"store_path", store_path, METH_O, NULL},
    {"file_digest", file_digest, METH_VARARGS, NULL},
    {"node_new", node_new, METH_VARARGS, NULL},
    {"node_load", node_load, METH_VARARGS, NULL},
    {"value_new", value_new, METH_VARARGS, NULL},
    {"float_new", float_new, METH_VARARGS, NULL},
    {"structure_new", structure_new, METH_VARARGS, NULL},
    {"array_new", array_new, METH_VARARGS, NULL},
    {"node_set", node_set, METH_VARARGS, NULL},
    {"node_add_file", node_add_file, METH_VARARGS, NULL},
    {"node_summary", node_summary, METH_O, NULL},
    {"node_value", node_value, METH_O, NULL},
    {"node_describe", node_describe, METH_O, NULL},
    {"node_why", node_why, METH_O, NULL},
    {"node_inspect_hash", node_inspect_hash, METH_O, NULL},
    {"node_float", node_float, METH_O, NULL},
    {"node_files", node_files, METH_O, NULL},
    {"node_read", node_read, METH_VARARGS, NULL},
    {"array_describe", array_describe, METH_O, NULL},
    {"array_read", array_read, METH_VARARGS, NULL},
    {"node_links", node_links, METH_VARARGS, NULL},
    {"node_lineage", node_lineage, METH_O, NULL},
    {"node_invalidate", node_invalidate, METH_VARARGS, NULL},
    {"node_is_valid", node_is_valid, METH_O, NULL},
    {"query_rows", query_rows, METH_VARARGS, NULL},
    {0},
};
