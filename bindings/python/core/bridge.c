#include "bridge.h"

#include <string.h>

#define STORE_NAME   "provcache.store"
#define NODE_NAME    "provcache.node"
#define PROCESS_NAME "provcache.process"

static PyObject *error_class;

int bridge_add_error(PyObject *module)
{
    error_class = PyErr_NewExceptionWithDoc(
        "provcache.Error", "A failure of prov. `code` is its PROV_E* code in C.", NULL, NULL);
    return PyModule_AddObjectRef(module, "Error", error_class);
}

/* ---- Results ---- */

static PyObject *raise_error(int rc)
{
    /* A callback's exception is the cause. */
    if (PyErr_Occurred())
        return NULL;

    const char *message = prov_error_message();
    PyObject *text = PyUnicode_DecodeUTF8(message, (Py_ssize_t)strlen(message), "replace");
    PyObject *error = PyObject_CallFunction(error_class, "N", text);
    PyObject *code = error ? PyLong_FromLong(rc) : NULL;

    if (code && PyObject_SetAttrString(error, "code", code) == 0)
        PyErr_SetObject(error_class, error);
    Py_XDECREF(code);
    Py_XDECREF(error);
    return NULL;
}

PyObject *bridge_none(int rc)
{
    return rc < 0 ? raise_error(rc) : Py_NewRef(Py_None);
}

PyObject *bridge_text(int rc, char *text)
{
    PyObject *result = rc < 0 ? raise_error(rc) : PyUnicode_FromString(text);

    prov_free(text);
    return result;
}

int bridge_append(PyObject *list, PyObject *item)
{
    bool was_added = item && PyList_Append(list, item) == 0;

    Py_XDECREF(item);
    return was_added ? PROV_OK : PROV_EFAILED;
}

PyObject *bridge_list(int rc, PyObject *list)
{
    if (rc >= 0)
        return list;
    Py_XDECREF(list);
    return raise_error(rc);
}

/* ---- Capsules. The context of a node's or a process's is its store's capsule. ---- */

static void close_store(PyObject *capsule)
{
    prov_store_close(PyCapsule_GetPointer(capsule, STORE_NAME));
}

static void free_node(PyObject *capsule)
{
    prov_node_free(PyCapsule_GetPointer(capsule, NODE_NAME));
    Py_DecRef(PyCapsule_GetContext(capsule));
}

static void free_process(PyObject *capsule)
{
    prov_process_free(PyCapsule_GetPointer(capsule, PROCESS_NAME));
    Py_DecRef(PyCapsule_GetContext(capsule));
}

static PyObject *wrap(int rc, void *pointer, const char *name, PyCapsule_Destructor destroy,
                      PyObject *store)
{
    if (rc < 0)
        return raise_error(rc);

    PyObject *capsule = PyCapsule_New(pointer, name, destroy);
    if (capsule)
        PyCapsule_SetContext(capsule, Py_XNewRef(store));
    return capsule;
}

PyObject *bridge_store(int rc, prov_store *store)
{
    PyObject *capsule = wrap(rc, store, STORE_NAME, close_store, NULL);

    if (!capsule)
        prov_store_close(store);
    return capsule;
}

PyObject *bridge_node(int rc, prov_node *node, PyObject *store)
{
    PyObject *capsule = wrap(rc, node, NODE_NAME, free_node, store);

    if (!capsule)
        prov_node_free(node);
    return capsule;
}

PyObject *bridge_process(int rc, prov_process *process, PyObject *store)
{
    PyObject *capsule = wrap(rc, process, PROCESS_NAME, free_process, store);

    if (!capsule)
        prov_process_free(process);
    return capsule;
}

static int unwrap(bridge_handle *out, PyObject *capsule, const char *name)
{
    out->pointer = PyCapsule_GetPointer(capsule, name);
    if (!out->pointer)
        return false;

    PyObject *store = PyCapsule_GetContext(capsule);
    out->store = store ? store : capsule;
    return true;
}

int bridge_to_store(PyObject *capsule, void *out)
{
    return unwrap(out, capsule, STORE_NAME);
}

int bridge_to_node(PyObject *capsule, void *out)
{
    return unwrap(out, capsule, NODE_NAME);
}

int bridge_to_process(PyObject *capsule, void *out)
{
    return unwrap(out, capsule, PROCESS_NAME);
}
