/* Calls of functions, commands and plugins. */
#include <stdlib.h>

#include "bridge.h"

/* ---- Making them ---- */

/* What the `accept` hook is given. */
typedef struct judging {
    bridge_handle process;
    PyObject *judge; /* takes a source, and gives None or what has changed */
} judging;

static bool ask_judge(prov_node *source, const judging *work)
{
    PyObject *node = bridge_node(PROV_OK, prov_node_retain(source), work->process.store);
    PyObject *change = PyObject_CallFunction(work->judge, "N", node);
    bool is_accepted = change == Py_None;

    if (change && !is_accepted)
        prov_process_report_change(work->process.pointer, PyUnicode_AsUTF8AndSize(change, NULL));
    Py_XDECREF(change);
    return is_accepted;
}

/* After an exception, such as that of Ctrl-C, all sources are turned down, and the caller gets it. */
static bool accept_source(prov_node *source, void *context)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    bool is_accepted = !PyErr_Occurred() && ask_judge(source, context);

    PyGILState_Release(gil);
    return is_accepted;
}

static PyObject *call_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    prov_function function = {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_NO_BODY,
                              .accept = accept_source};
    int is_workflow, is_watched;
    const char *identity;
    bridge_handle store;
    prov_process *call;

    if (!PyArg_ParseTuple(arguments, "O&sspp", bridge_to_store, &store, &function.name, &identity,
                          &is_workflow, &is_watched))
        return NULL;
    if (is_workflow)
        function.flags |= PROV_FUNCTION_WORKFLOW;
    if (is_watched)
        function.flags |= PROV_FUNCTION_WATCHED;

    int rc = prov_process_new(&call, store.pointer, &function);
    if (rc == PROV_OK)
        rc = prov_process_set_identity(call, identity);
    return bridge_process(rc, call, store.store);
}

/* A converter for "O&", from a list of bytes that outlives the result. Free that. */
static int to_strings(PyObject *list, void *out)
{
    Py_ssize_t count = PyList_Size(list);
    const char **strings = count < 0 ? NULL : calloc((size_t)count + 1, sizeof *strings);

    *(const char ***)out = strings;
    if (!strings && count >= 0)
        PyErr_NoMemory();
    for (Py_ssize_t i = 0; strings && i < count && !PyErr_Occurred(); i++)
        PyArg_Parse(PyList_GetItem(list, i), "y", &strings[i]);
    return !PyErr_Occurred();
}

static int pass_output(int stream, const void *bytes, size_t size, void *callback)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *result = PyObject_CallFunction(callback, "iy#", stream, bytes, (Py_ssize_t)size);
    int rc = result ? PROV_OK : prov_error_set(PROV_EFAILED, "its output could not be taken");

    Py_XDECREF(result);
    PyGILState_Release(gil);
    return rc;
}

static PyObject *command_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    prov_command command = {PROV_COMMAND_INIT, .flags = PROV_COMMAND_FORWARD_SIGNALS,
                            .output = pass_output};
    PyObject *result = NULL;
    bridge_handle store;

    if (PyArg_ParseTuple(arguments, "O&O&O&O&O&O&yz", bridge_to_store, &store, to_strings,
                         &command.arguments, to_strings, &command.inputs, to_strings,
                         &command.outputs, to_strings, &command.env, to_strings, &command.params,
                         &command.folder, &command.computer)) {
        prov_process *process;
        int rc = prov_command_new(&process, store.pointer, &command);

        result = bridge_process(rc, process, store.store);
    }
    free((void *)command.arguments);
    free((void *)command.inputs);
    free((void *)command.outputs);
    free((void *)command.env);
    free((void *)command.params);
    return result;
}

static PyObject *launch_new(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    const char *plugin, *options;
    prov_process *process;
    bridge_handle store;

    if (!PyArg_ParseTuple(arguments, "O&sz", bridge_to_store, &store, &plugin, &options))
        return NULL;

    int rc = prov_launch_new(&process, store.pointer, plugin);
    if (rc == PROV_OK && options)
        rc = prov_job_set_options(process, options);
    return bridge_process(rc, process, store.store);
}

/* ---- Setting them up ---- */

typedef int text_setter_fn(prov_process *process, const char *text);
typedef int pair_setter_fn(prov_process *process, const char *name, const char *text);
typedef int port_setter_fn(prov_process *process, const char *label, prov_node *node);

static PyObject *set_text(PyObject *arguments, text_setter_fn *set)
{
    bridge_handle process;
    const char *text;

    if (!PyArg_ParseTuple(arguments, "O&y", bridge_to_process, &process, &text))
        return NULL;
    return bridge_none(set(process.pointer, text));
}

static PyObject *set_pair(PyObject *arguments, pair_setter_fn *set)
{
    const char *name, *text;
    bridge_handle process;
    int rc;

    if (!PyArg_ParseTuple(arguments, "O&ss", bridge_to_process, &process, &name, &text))
        return NULL;
    WITHOUT_GIL(rc = set(process.pointer, name, text));
    return bridge_none(rc);
}

static PyObject *set_port(PyObject *arguments, port_setter_fn *set)
{
    bridge_handle process, node;
    const char *label;

    if (!PyArg_ParseTuple(arguments, "O&sO&", bridge_to_process, &process, &label, bridge_to_node,
                          &node))
        return NULL;
    return bridge_none(set(process.pointer, label, node.pointer));
}

static int link_unhashed(prov_process *process, const char *label, prov_node *node)
{
    int rc = prov_process_set_input(process, label, node);

    return rc < 0 ? rc : prov_node_ignore_input(prov_process_node(process), label);
}

static PyObject *set_input(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return set_port(arguments, prov_process_set_input);
}

static PyObject *set_unhashed_input(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return set_port(arguments, link_unhashed);
}

static PyObject *set_output(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return set_port(arguments, prov_process_set_output);
}

static PyObject *launch_set(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return set_pair(arguments, prov_launch_set);
}

static PyObject *add_source_code(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return set_pair(arguments, prov_process_add_source_code);
}

static PyObject *set_not_cached(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return set_text(arguments, prov_process_set_not_cached);
}

static PyObject *use_variable(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    return set_text(arguments, prov_process_use_variable);
}

static PyObject *set_caller(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle process, workflow;

    if (!PyArg_ParseTuple(arguments, "O&O&", bridge_to_process, &process, bridge_to_process,
                          &workflow))
        return NULL;
    return bridge_none(prov_process_set_caller(process.pointer, workflow.pointer, NULL));
}

static PyObject *disable_cache(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle process;

    if (!bridge_to_process(capsule, &process))
        return NULL;
    return bridge_none(prov_process_disable_cache(process.pointer));
}

static PyObject *set_suspended(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle process;
    int suspended;

    if (!PyArg_ParseTuple(arguments, "O&p", bridge_to_process, &process, &suspended))
        return NULL;
    prov_process_set_suspended(process.pointer, suspended);
    Py_RETURN_NONE;
}

/* ---- Running them ---- */

static PyObject *begin(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    long long milliseconds;
    judging work;
    int rc;

    if (!PyArg_ParseTuple(arguments, "O&OL", bridge_to_process, &work.process, &work.judge,
                          &milliseconds))
        return NULL;
    prov_process_set_wait_limit(work.process.pointer, milliseconds);

    WITHOUT_GIL(rc = prov_process_begin(work.process.pointer, &work));
    if (rc < 0 && prov_process_gave_up_waiting(work.process.pointer) && !PyErr_Occurred())
        Py_RETURN_NONE;
    if (rc < 0 || PyErr_Occurred())
        return bridge_none(rc < 0 ? rc : PROV_EFAILED);
    return PyBool_FromLong(prov_process_was_hit(work.process.pointer));
}

static PyObject *finish(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle process;
    const char *message;
    int result, rc;

    if (!PyArg_ParseTuple(arguments, "O&iz", bridge_to_process, &process, &result, &message))
        return NULL;
    WITHOUT_GIL(rc = prov_process_finish(process.pointer, result, message));
    return bridge_none(rc);
}

static PyObject *run(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle process;
    PyObject *output;
    int rc;

    if (!PyArg_ParseTuple(arguments, "O&O", bridge_to_process, &process, &output))
        return NULL;
    WITHOUT_GIL(rc = prov_process_run(process.pointer, output));
    if (rc < 0 || PyErr_Occurred())
        return bridge_none(rc < 0 ? rc : PROV_EFAILED);
    return PyLong_FromLong(prov_command_status(process.pointer));
}

static PyObject *process_node(PyObject *Py_UNUSED(module), PyObject *capsule)
{
    bridge_handle process;

    if (!bridge_to_process(capsule, &process))
        return NULL;
    return bridge_node(PROV_OK, prov_node_retain(prov_process_node(process.pointer)),
                       process.store);
}

static PyObject *process_output(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    bridge_handle process;
    const char *label;

    if (!PyArg_ParseTuple(arguments, "O&s", bridge_to_process, &process, &label))
        return NULL;

    prov_node *output = prov_process_output(process.pointer, label);
    if (!output)
        Py_RETURN_NONE;
    return bridge_node(PROV_OK, prov_node_retain(output), process.store);
}

PyMethodDef bridge_process_functions[] = {
    {"call_new", call_new, METH_VARARGS, NULL},
    {"command_new", command_new, METH_VARARGS, NULL},
    {"launch_new", launch_new, METH_VARARGS, NULL},
    {"set_input", set_input, METH_VARARGS, NULL},
    {"set_unhashed_input", set_unhashed_input, METH_VARARGS, NULL},
    {"set_output", set_output, METH_VARARGS, NULL},
    {"launch_set", launch_set, METH_VARARGS, NULL},
    {"add_source_code", add_source_code, METH_VARARGS, NULL},
    {"set_not_cached", set_not_cached, METH_VARARGS, NULL},
    {"use_variable", use_variable, METH_VARARGS, NULL},
    {"set_caller", set_caller, METH_VARARGS, NULL},
    {"disable_cache", disable_cache, METH_O, NULL},
    {"set_suspended", set_suspended, METH_VARARGS, NULL},
    {"begin", begin, METH_VARARGS, NULL},
    {"finish", finish, METH_VARARGS, NULL},
    {"run", run, METH_VARARGS, NULL},
    {"process_node", process_node, METH_O, NULL},
    {"process_output", process_output, METH_VARARGS, NULL},
    {0},
};
