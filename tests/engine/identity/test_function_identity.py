"""A function without a cache version is known by its binary; one with a version, by that alone."""

import pytest
from harness import SOURCE

BODY = """
#include <prov/prov.h>
#include <stdio.h>
int body(prov_process *self, void *context)
{
    puts("ran");
    return prov_process_set_output_int(self, "y", ANSWER);
}
"""
MAIN = """
#include <prov/prov.h>
#include <stdlib.h>
prov_body_fn body;
int main(int argc, char **argv)
{
    prov_function f = {PROV_FUNCTION_INIT, .name = "f", .run = body, .cache_version = atoi(argv[1])};
    prov_store *store;
    prov_process *call;
    return prov_store_open(&store, NULL, NULL) || prov_process_new(&call, store, &f) ||
           prov_process_run(call, NULL);
}
"""


@pytest.mark.unsanitized
@pytest.mark.parametrize("place", ["program", "library", "library of a fixed-address program"])
def test_an_edit_misses_unless_a_version_is_declared(prov, build, place):
    flags = [f"-I{folder}" for folder in SOURCE.glob("*/include")]
    flags += [f"-L{build.folder}/lib", "-lprov", f"-Wl,-rpath,{build.folder}/lib"]
    prov.write("body.c", BODY)
    prov.write("main.c", MAIN)

    def rebuild(answer):
        body = ["cc", f"-DANSWER={answer}", "body.c"]
        if place == "program":
            prov.run([*body, "main.c", *flags])
            return
        prov.run([*body, "-shared", "-fPIC", "-o", "body.so", *flags])
        if not (prov.dir / "a.out").exists():
            fixed = ["-fno-pie", "-no-pie"] if "fixed" in place else []
            prov.run(["cc", *fixed, "main.c", "./body.so", *flags])

    def ran(version):
        return prov.run(["./a.out", version]).stdout == "ran\n"

    rebuild(1)
    assert [ran(0), ran(0), ran(1), ran(1)] == [True, False, True, False]
    rebuild(2)
    assert [ran(0), ran(0), ran(1), ran(2)] == [True, False, False, True]
