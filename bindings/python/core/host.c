/* Observing the interpreter and its process.
 *
 * The sieve is a function for sys.setprofile(), which is called at every call and return. So it is in
 * C, and passes on to Python only the first call of each piece of code. */
#include <link.h>
#include <stdlib.h>

#include "bridge.h"

#define SIEVE_NAME "provcache.sieve"

typedef struct sieve {
    /* Takes a frame. It gives None if that code is of no further interest, or True if it is. Or it
     * gives a function: then nothing is passed on until the frame returns, and that is called. */
    PyObject *notice;
    PyObject *seen;         /* from the address of each code object to itself, to keep it there */
    const void *skip_until; /* a frame, or NULL */
    PyObject *after_skip;
} sieve;

static void free_sieve(PyObject *capsule)
{
    sieve *state = PyCapsule_GetPointer(capsule, SIEVE_NAME);

    Py_XDECREF(state->notice);
    Py_XDECREF(state->seen);
    Py_XDECREF(state->after_skip);
    free(state);
}

static PyObject *end_skip(sieve *state)
{
    PyObject *after = state->after_skip;

    state->skip_until = NULL;
    state->after_skip = NULL;

    PyObject *result = PyObject_CallNoArgs(after);
    Py_DECREF(after);
    return result;
}

static PyObject *pass_on(sieve *state, PyObject *frame, PyObject *key, PyObject *code)
{
    PyObject *answer = PyObject_CallFunctionObjArgs(state->notice, frame, NULL);

    if (answer == Py_None && PyDict_SetItem(state->seen, key, code) < 0)
        Py_CLEAR(answer);
    if (answer && PyCallable_Check(answer)) {
        state->skip_until = frame;
        state->after_skip = Py_NewRef(answer);
    }
    return answer;
}

static PyObject *on_call(sieve *state, PyObject *frame)
{
    PyObject *code = (PyObject *)PyFrame_GetCode((PyFrameObject *)frame);
    PyObject *key = PyLong_FromVoidPtr(code);
    PyObject *result = NULL;

    if (key && PyDict_GetItem(state->seen, key))
        result = Py_NewRef(Py_None);
    else if (key)
        result = pass_on(state, frame, key, code);
    Py_XDECREF(key);
    Py_DECREF(code);
    return result;
}

static PyObject *sift(PyObject *capsule, PyObject *const *arguments, Py_ssize_t count)
{
    sieve *state = PyCapsule_GetPointer(capsule, SIEVE_NAME);

    if (count != 3 || !PyUnicode_Check(arguments[1]))
        return PyErr_Format(PyExc_TypeError, "a sieve is only for sys.setprofile()");

    PyObject *frame = arguments[0];
    PyObject *event = arguments[1];

    if (!state->skip_until && PyUnicode_CompareWithASCIIString(event, "call") == 0)
        return on_call(state, frame);
    if (state->skip_until == frame && PyUnicode_CompareWithASCIIString(event, "return") == 0)
        return end_skip(state);
    Py_RETURN_NONE;
}

static PyObject *sieve_new(PyObject *Py_UNUSED(module), PyObject *notice)
{
    static PyMethodDef definition = {"sieve", (PyCFunction)(void (*)(void))sift, METH_FASTCALL,
                                     NULL};
    sieve *state = calloc(1, sizeof *state);

    if (!state)
        return PyErr_NoMemory();

    PyObject *capsule = PyCapsule_New(state, SIEVE_NAME, free_sieve);
    if (!capsule) {
        free(state);
        return NULL;
    }
    state->notice = Py_NewRef(notice);
    state->seen = PyDict_New();

    PyObject *function = state->seen ? PyCFunction_New(&definition, capsule) : NULL;
    Py_DECREF(capsule);
    return function;
}

/* ---- The process ---- */

static PyObject *set_hidden(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    long long thread;
    int hidden;

    if (!PyArg_ParseTuple(arguments, "Lp", &thread, &hidden))
        return NULL;
    return PyBool_FromLong(prov_thread_set_hidden(thread, hidden));
}

static int read_count(struct dl_phdr_info *info, size_t size, void *out)
{
    (void)size;
    *(unsigned long long *)out = info->dlpi_adds + info->dlpi_subs;
    return 1;
}

static PyObject *loader_changes(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    unsigned long long count = 0;

    dl_iterate_phdr(read_count, &count);
    return PyLong_FromUnsignedLongLong(count);
}

PyMethodDef bridge_host_functions[] = {
    {"sieve_new", sieve_new, METH_O, NULL},
    {"set_hidden", set_hidden, METH_VARARGS, NULL},
    {"loader_changes", loader_changes, METH_NOARGS, NULL},
    {0},
};
