/* The entry point of the extension module. */
#include "bridge.h"

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "provcache._core",
    .m_doc = "The C API of prov. It is private to provcache.",
    .m_size = -1,
};

static bool fill(PyObject *module)
{
    return bridge_add_error(module) == 0 &&
           PyModule_AddFunctions(module, bridge_node_functions) == 0 &&
           PyModule_AddFunctions(module, bridge_process_functions) == 0 &&
           PyModule_AddFunctions(module, bridge_host_functions) == 0 &&
           PyModule_AddStringConstant(module, "VERSION", prov_version()) == 0 &&
           PyModule_AddIntConstant(module, "ECANCELLED", PROV_ECANCELLED) == 0 &&
           PyModule_AddIntConstant(module, "EFAILED", PROV_EFAILED) == 0 &&
           PyModule_AddIntConstant(module, "EINVAL", PROV_EINVAL) == 0 &&
           PyModule_AddIntConstant(module, "ELIMIT", PROV_ELIMIT) == 0 &&
           PyModule_AddIntConstant(module, "ENOTFOUND", PROV_ENOTFOUND) == 0;
}

PyMODINIT_FUNC PyInit__core(void); /* NOLINT(readability-identifier-naming) */

PyMODINIT_FUNC PyInit__core(void)
{
    PyObject *module = PyModule_Create(&definition);

    if (module && !fill(module))
        Py_CLEAR(module);
    return module;
}
