"""The public headers and the shared library agree, and each header stands alone."""

import re

import pytest
from harness import SOURCE

HEADERS = sorted(SOURCE.glob("*/include/prov/*.h"))
NEED_ANOTHER_LIBRARY = {"json.h", "cjson.h"}
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only"]


def code(header):
    return re.sub(r"/\*.*?\*/|^#(?:.*?[^\\])$", "", header.read_text(), flags=re.S | re.M)


def declared():
    return {
        name for header in HEADERS for name in re.findall(r"PROV_API[^;(]*?(\w+)\(", code(header))
    }


@pytest.mark.parametrize("compiler", ["cc -std=c11 -xc", "c++ -std=c++11 -xc++"])
def test_each_header_compiles_alone(prov, prefix, compiler):
    for header in HEADERS:
        # Twice over, for its guard; and with the initialisers that it offers to both languages.
        lines = [f"#include <prov/{header.name}>"] * 2
        for macro in re.findall(r"#define (PROV_\w+)_INIT[\s\\]+\{", header.read_text()):
            lines.append(f"{macro.lower()} a_{macro.lower()} = {macro}_INIT;")
        prov.write(f"{header.stem}.c", "\n".join(lines) + "\n")
    sources = [f"{header.stem}.c" for header in HEADERS]
    prov.run([*compiler.split(), *STRICT, f"-I{prefix}/include", *sources])


def test_the_main_header_includes_the_others_and_no_other_library(prov, prefix):
    used = prov.run(["cc", "-M", f"-I{prefix}/include", prefix / "include/prov/prov.h"]).stdout
    wanted = {header.name for header in HEADERS} - NEED_ANOTHER_LIBRARY
    assert set(re.findall(r"/prov/(\w+\.h)", used)) == wanted
    assert not re.search("jansson|cJSON|sqlite|sodium", used)


def test_the_exports_are_the_declared_functions(prov, build):
    listing = prov.run(["nm", "-D", "--defined-only", build.folder / "lib/libprov.so"]).stdout
    exported = {line.split()[2] for line in listing.splitlines() if line.split()[1] != "A"}
    assert {name.split("@@")[0] for name in exported} == declared()
    assert all(re.fullmatch(r"prov_[a-z]\w+@@PROV_1\.\d+", name) for name in exported)


def test_a_cpp_program_links_to_every_function(installed):
    includes = "".join(f"#include <prov/{header.name}>\n" for header in HEADERS)
    table = "".join(f"(void (*)()){name},\n" for name in sorted(declared()))
    installed.write("all.cpp", f"{includes}void (*all[])() = {{{table}}};\nint main() {{}}\n")
    installed.sh("c++ all.cpp $(pkg-config --cflags --libs prov) && ./a.out")


def test_the_static_library_keeps_to_its_prefix(prov, build):
    listing = prov.run(["nm", "-g", "--defined-only", build.folder / "lib/libprov.a"]).stdout
    names = re.findall(r"^\w+ \w (\S+)$", listing, re.M)
    assert "prov_version" in names
    # The compiler makes the second kind for unwinding, and the linker merges them.
    assert [name for name in names if not name.startswith(("prov_", "DW.ref."))] == []


def test_slow_libraries_are_not_linked(prov, build):
    loaded = prov.run(["ldd", build.folder / "lib/libprov.so", build.prov]).stdout
    assert "libsqlite3" in loaded
    assert not re.search("libcurl|libzip|libzstd", loaded)


def test_plugins_and_the_command_use_no_private_name(prov, build):
    """They could declare one by hand, which no include path prevents."""

    def symbols(layer, option):
        objects = build.folder.glob(f"**/CMakeFiles/prov_{layer}.dir/**/*.o")
        return set(re.findall(r"\bprov_\w+$", prov.run(["nm", option, *objects]).stdout, re.M))

    for layer in ("plugins", "cli"):
        assert symbols(layer, "--undefined-only") - symbols(layer, "--defined-only") <= declared()
