/* What the files of the extension module `provcache._core` share.
 *
 * The module is a plain rendering of the C API: provcache/_core.pyi lists its functions. A store, a
 * node and a process are capsules, and each keeps its store's capsule alive. The GIL is given up around
 * whatever may wait or take long. Only Python's stable ABI is used. */
#ifndef PROV_PYTHON_BRIDGE_H
#define PROV_PYTHON_BRIDGE_H

#include <Python.h>
#include <prov/prov.h>

/* Does a statement without the GIL. */
#define WITHOUT_GIL(statement)                                                                     \
    do {                                                                                           \
        PyThreadState *saved_thread = PyEval_SaveThread();                                         \
        statement;                                                                                 \
        PyEval_RestoreThread(saved_thread);                                                        \
    } while (0)

/* A store, a node or a process among the arguments of a function. */
typedef struct bridge_handle {
    void *pointer;
    PyObject *store; /* the capsule of its store; borrowed */
} bridge_handle;

/* Converters for "O&", into a bridge_handle. */
int bridge_to_store(PyObject *capsule, void *out);
int bridge_to_node(PyObject *capsule, void *out);
int bridge_to_process(PyObject *capsule, void *out);

/* Each takes the outcome of a call of the library, and raises Error if `rc` is one. Each also takes
 * the thing that it wraps. */
PyObject *bridge_none(int rc);
PyObject *bridge_text(int rc, char *text);
PyObject *bridge_store(int rc, prov_store *store);
PyObject *bridge_node(int rc, prov_node *node, PyObject *store);
PyObject *bridge_process(int rc, prov_process *process, PyObject *store);

/* For a visitor: appends to a list, and takes `item`, which may be NULL after an exception. */
int bridge_append(PyObject *list, PyObject *item);
/* Takes the list that such a visitor has filled. */
PyObject *bridge_list(int rc, PyObject *list);

/* Makes the class Error, and adds it to the module. Negative after an exception. */
int bridge_add_error(PyObject *module);

extern PyMethodDef bridge_node_functions[];
extern PyMethodDef bridge_process_functions[];
extern PyMethodDef bridge_host_functions[];

#endif
