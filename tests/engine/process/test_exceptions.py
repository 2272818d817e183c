"""A C++ exception that leaves a body fails the process at once, and the handle stays usable."""

import pytest

PROGRAM = r"""
#include <cstdio>
#include <cstdlib>
#include <prov/prov.h>
#include <stdexcept>

static prov_process *make(prov_store *store, prov_body_fn *body, uint32_t flags = 0)
{
    prov_function function = {sizeof function, flags, "f", body, 1, nullptr, nullptr};
    prov_process *call;
    prov_process_new(&call, store, &function);
    return call;
}

static int singular(prov_process *self, void *)
{
    prov_store_begin(prov_process_store(self));
    throw std::runtime_error("singular matrix");
}

static int workflow(prov_process *self, void *)
{
    return prov_process_run(make(prov_process_store(self), singular), nullptr);
}

static int sound(prov_process *, void *)
{
    return std::puts("ran") < 0;
}

int main()
{
    prov_store *store;
    prov_store_open(&store, nullptr, nullptr);
    try {
        prov_process_run(make(store, workflow, PROV_FUNCTION_WORKFLOW), nullptr);
    } catch (const std::runtime_error &error) {
        std::puts(error.what());
    }

    // Another program sees the failures before this one has called prov again.
    if (std::system("prov list --json > seen.json") != 0)
        return 1;
    for (int i = 0; i < 2; i++)
        if (prov_process_run(make(store, sound), nullptr) != PROV_OK)
            return 1;
}
"""


@pytest.mark.unsanitized
def test_an_exception_passes_through_a_calculation_and_its_workflow(installed):
    installed.write("main.cpp", PROGRAM)
    installed.sh("c++ main.cpp $(pkg-config --cflags --libs prov)")
    assert installed.run(["./a.out"]).stdout == "singular matrix\nran\n"
    assert installed.read("seen.json").count('"excepted"') >= 2
    assert '"running"' not in installed.read("seen.json")


@pytest.mark.unsanitized
def test_a_c_program_does_not_load_the_unwinder(prov, build):
    assert "libgcc_s" not in prov.run(["ldd", build.folder / "lib/libprov.so"]).stdout
