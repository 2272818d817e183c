"""A program outside the checkout can use prov in each of the ways that the manual offers."""

import shutil

import pytest
from harness import SOURCE

PROGRAM = r"""
#include <prov/prov.h>
#include <stdio.h>

static int answer(prov_process *self, void *context)
{
    (void)context;
    puts("ran");
    return prov_process_set_output_int(self, "y", 42);
}

int main(void)
{
    prov_function function = {PROV_FUNCTION_INIT, .name = "answer", .run = answer};
    prov_store *store;
    prov_process *call;
    int64_t y;

    if (prov_store_open(&store, NULL, NULL) || prov_process_new(&call, store, &function) ||
        prov_process_run(call, NULL) || prov_node_get_int(&y, prov_process_output(call, "y"), NULL))
        return fputs(prov_error_message(), stderr), 1;
    printf("%d\n", (int)y);
    prov_process_free(call);
    prov_store_close(store);
}
"""

LISTS = """
cmake_minimum_required(VERSION 3.21)
project(study C)
{find}
add_executable(shared main.c)
target_link_libraries(shared prov::prov)
add_executable(static main.c)
target_link_libraries(static prov::prov_static)
"""


def check_runs_then_hits(project, program, shared):
    assert ("libprov.so.1" in project.run(["readelf", "-d", program]).stdout) == shared
    assert project.run([program]).stdout == "ran\n42\n"
    assert project.run([program]).stdout == "42\n"


def check_cmake_project(project, find):
    project.write("main.c", PROGRAM)
    project.write("CMakeLists.txt", LISTS.format(find=find))
    project.sh("cmake -B out -G Ninja && cmake --build out", timeout=500)
    check_runs_then_hits(project, "out/shared", shared=True)
    check_runs_then_hits(project, "out/static", shared=False)


def test_pkg_config(installed):
    installed.write("main.c", PROGRAM)
    installed.sh("cc main.c -o shared $(pkg-config --cflags --libs prov)")
    check_runs_then_hits(installed, "./shared", shared=True)


def test_pkg_config_static(installed):
    installed.write("main.c", PROGRAM)
    flags = installed.run(["pkg-config", "--static", "--cflags", "--libs", "prov"]).stdout
    installed.sh("cc main.c -o static " + flags.replace("-lprov", "-l:libprov.a"))
    check_runs_then_hits(installed, "./static", shared=False)


def test_find_package(installed):
    del installed.env["PKG_CONFIG_PATH"]
    check_cmake_project(installed, "find_package(prov 1.0 REQUIRED)")


def test_fetch_content(prov):
    # A repository of the files as they are now, committed or not.
    origin = prov.root / "origin"
    for part in ("core", "orm", "engine", "plugins", "cli", "bindings"):
        shutil.copytree(SOURCE / part, origin / part)
    shutil.copy(SOURCE / "CMakeLists.txt", origin)
    commit = "git -c user.name=test -c user.email=test@localhost commit -m prov"
    prov.sh(f"git init -b main && git add . && {commit}", cwd=origin)
    check_cmake_project(
        prov,
        f"""include(FetchContent)
        FetchContent_Declare(prov GIT_REPOSITORY {origin.as_uri()} GIT_TAG main)
        FetchContent_MakeAvailable(prov)""",
    )
    assert "CMAKE_BUILD_TYPE:STRING=\n" in prov.read("out/CMakeCache.txt")


def test_a_moved_install_runs_with_its_own_library(prov, prefix):
    assert "1.1.0" in prov.run([prefix / "bin/prov", "--version"]).stdout
    loaded = prov.run(["ldd", prefix / "bin/prov"]).stdout
    assert all(str(prefix) in line for line in loaded.splitlines() if "libprov" in line)


def test_the_debian_package(prov, build):
    if not shutil.which("dpkg-shlibdeps"):
        pytest.skip("this is not a Debian system")
    prov.run(["cpack", "--config", build.folder / "CPackConfig.cmake", "-B", prov.dir])
    [package] = prov.dir.glob("prov_*.deb")
    assert "libsqlite3-0" in prov.run(["dpkg-deb", "--field", package, "Depends"]).stdout
    prov.run(["dpkg-deb", "--extract", package, "root"])
    for part in ("include/prov/prov.h", "share/man/man1/prov.1*", "lib*/**/pkgconfig/prov.pc"):
        assert list((prov.dir / "root/usr").glob(part)), part
    assert prov.run(["root/usr/bin/prov", "run", "--", "echo", "packaged"]).stdout == "packaged\n"
