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


CALLER = """
#include <dlfcn.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int linked(void);
static int call_loaded(const char *path, bool unloads)
{
    void *library = dlopen(path, RTLD_NOW);
    int answer = ((int (*)(void))dlsym(library, "helper"))();
    if (unloads)
        dlclose(library);
    return answer;
}
static int body(prov_process *self, void *how)
{
    const char *plugin = getenv("PLUGIN") ? getenv("PLUGIN") : "./plugin.so";
    int answer = strstr(how, "loads") ? call_loaded(plugin, strstr(how, "unloads")) : linked();
    printf("ran ");
    return prov_process_set_output_int(self, "y", answer);
}
int main(int argc, char **argv)
{
    prov_function f = {PROV_FUNCTION_INIT, .name = "f", .run = body};
    prov_store *store;
    prov_process *call;
    int64_t y = 0;
    prov_store_open(&store, NULL, NULL);
    if (strcmp(argv[1], "inline") == 0) {
        prov_call_new(&call, store, "f");
        if (prov_process_begin(call, NULL) == PROV_OK && !prov_process_was_hit(call))
            body(call, argv[1]);
        prov_process_finish(call, 0, NULL);
    } else {
        prov_process_new(&call, store, &f);
        prov_process_run(call, argv[1]);
    }
    prov_node_get_int(&y, prov_process_output(call, "y"), NULL);
    printf("%d", (int)y);
}
"""


def build_helper(project, name, answer):
    source = f"int helper(void) {{ return {answer}; }}"
    project.run(["cc", "-xc", "-", "-shared", "-fPIC", "-o", name], input=source)


@pytest.fixture
def caller(installed):
    """Runs a program that calls libhelper.so through liblinked.so, or else loads plugin.so."""
    installed.write("main.c", CALLER)
    installed.write("linked.c", "int helper(void); int linked(void) { return helper(); }")
    build_helper(installed, "libhelper.so", 1)
    build_helper(installed, "plugin.so", 1)
    installed.sh("""
        cc linked.c -shared -fPIC -o liblinked.so -L. -lhelper -Wl,-rpath,'$ORIGIN'
        cc main.c -L. -llinked -ldl -Wl,-rpath,'$ORIGIN' $(pkg-config --cflags --libs prov)""")
    return lambda how, **options: installed.run(["./a.out", how], **options).stdout


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("how", "library"),
    [("links", "libhelper.so"), ("inline", "libhelper.so"), ("loads", "plugin.so")],
)
def test_a_rebuilt_library_of_the_users_misses(prov, caller, how, library):
    assert [caller(how), caller(how)] == ["ran 1", "1"]
    build_helper(prov, library, 2)
    assert caller(how) == "ran 2"
    assert f"the library {library} changed" in prov("why", "last").stdout
    assert caller(how) == "2"
    build_helper(prov, library, 1)
    assert caller(how) == "1"


@pytest.mark.unsanitized
def test_a_preloaded_library_counts_only_while_it_is_preloaded(prov, caller):
    build_helper(prov, "override.so", 2)
    preload = {"LD_PRELOAD": "./override.so"}
    answers = [caller("links", env=env) for env in (preload, {}, preload, {})]
    assert answers == ["ran 2", "ran 1", "2", "1"]


@pytest.mark.unsanitized
def test_the_order_of_libraries_counts(prov, caller):
    build_helper(prov, "two.so", 2)
    orders = ["./plugin.so ./two.so", "./two.so ./plugin.so"] * 2
    answers = [caller("links", env={"LD_PRELOAD": order}) for order in orders]
    assert answers == ["ran 1", "ran 2", "1", "2"]


@pytest.mark.unsanitized
def test_a_library_of_the_users_may_be_named_like_a_runtime(prov, caller):
    for name in ["libm.so", "libutil.so.1", "libomp.so"]:
        env = {"PLUGIN": f"./{name}"}
        build_helper(prov, name, 1)
        assert [caller("loads", env=env), caller("loads", env=env)] == ["ran 1", "1"]
        build_helper(prov, name, 2)
        assert caller("loads", env=env) == "ran 2"
        (prov.dir / name).unlink()


@pytest.mark.unsanitized
def test_a_library_that_the_body_opens_by_name_is_sought_again(prov, caller):
    def answer(folders):
        return caller("loads", env={"PLUGIN": "libf.so", "LD_LIBRARY_PATH": folders})

    prov.sh("mkdir v0 v1 v2")
    build_helper(prov, "v1/libf.so", 1)
    build_helper(prov, "v2/libf.so", 2)
    assert [answer("v1"), answer("v2")] == ["ran 1", "ran 2"]
    assert "another libf.so" in prov("why", "last").stdout
    assert [answer("v2"), answer("v0:v1")] == ["2", "1"]
    build_helper(prov, "v0/libf.so", 3)
    assert answer("v0:v1") == "ran 3"


@pytest.mark.unsanitized
def test_a_body_that_unloads_a_library_is_not_cached(prov, caller):
    assert [caller("unloads"), caller("unloads")] == ["ran 1", "ran 1"]
    assert "cache_version" in prov("why", "last").stdout


@pytest.mark.unsanitized
def test_a_moved_project_is_still_served(prov, caller):
    assert caller("links") == "ran 1"
    prov.sh("mkdir moved && mv a.out *.so .prov moved")
    assert caller("links", cwd="moved") == "1"
