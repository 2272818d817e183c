"""Modules depend one way, by their includes and by their calls.

A module is a C file and the header of the same name. The build checks includes between folders.
Only the object files show a call to a public function, as its header belongs to no module.
"""

import graphlib
import itertools
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = ("core", "orm", "engine", "plugins")

# Each folder of sources, and the folder of the build that has its object files.
OBJECT_FOLDERS = {
    **{f"{layer}/src": f"CMakeFiles/prov_{layer}.dir/{layer}/src" for layer in LAYERS},
    "cli": "cli/CMakeFiles/prov_cli.dir",
}


def module_of(path):
    return str(path.relative_to(ROOT).with_suffix(""))


def find_includes():
    """Yields (user, used, how) for each include of a private header."""
    for folder in OBJECT_FOLDERS:
        for path in sorted((ROOT / folder).rglob("*.[ch]")):
            for name in re.findall(r'^#include "(.+)"', path.read_text(), re.MULTILINE):
                # One from a lower layer is not found here, and cannot be part of a cycle.
                header = ROOT / folder / name
                if header.exists():
                    yield module_of(path), module_of(header), f"{path.name} includes {name}"


def find_calls(build_folder):
    """Yields (user, used, how) for each symbol that one module takes from another."""
    modules = {}
    for folder, objects in OBJECT_FOLDERS.items():
        for path in sorted((ROOT / folder).rglob("*.c")):
            modules[f"{objects}/{path.relative_to(ROOT / folder)}.o:"] = module_of(path)

    files = [name.removesuffix(":") for name in modules]
    listing = subprocess.check_output(["nm", "-APg", *files], cwd=build_folder, text=True)
    symbols = [line.split()[:3] for line in listing.splitlines()]

    definers = {symbol: modules[file] for file, symbol, kind in symbols if kind != "U"}
    for file, symbol, kind in symbols:
        if kind == "U" and symbol in definers:
            yield modules[file], definers[symbol], f"it uses {symbol}"


@pytest.fixture(scope="module")
def uses(build):
    """How each module uses each other one, by the pair of their names."""
    found = itertools.chain(find_includes(), find_calls(build.folder))
    return {(user, used): how for user, used, how in found if user != used}


@pytest.fixture(scope="module")
def exceptions():
    """The uses that the manual names as running the other way."""
    page = (ROOT / "docs/architecture.md").read_text()
    section = page.split("### What runs the other way")[1].split("\n#")[0]
    return set(re.findall(r"^\| `(\S+)\.c` \| `(\S+)\.c` \|", section, re.MULTILINE))


def find_cycle(pairs):
    """The pairs that make up one cycle, or none."""
    sorter = graphlib.TopologicalSorter()
    for user, used in pairs:
        sorter.add(used, user)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        return list(itertools.pairwise(error.args[1]))
    return []


def describe(pairs, uses):
    return "".join(f"\n  {user} -> {used}: {uses[user, used]}" for user, used in pairs)


def test_no_modules_form_a_cycle(uses, exceptions):
    cycle = find_cycle(sorted(uses.keys() - exceptions))
    if cycle:
        pytest.fail(
            f"These modules form a cycle:{describe(cycle, uses)}\n"
            "If a shared type causes it, give that a header of its own. "
            "If it must stay, name it in docs/architecture.md.",
            pytrace=False,
        )


def test_layers_and_folders_use_only_those_before_them(build, uses, exceptions):
    order = []
    for layer in LAYERS:
        folders = (build.folder / "layers" / f"{layer}.folders").read_text().split()
        order += [f"{layer}/src/{folder}/" for folder in folders] + [f"{layer}/src/"]
    order.append("cli/")

    def place(module):
        return next(i for i, folder in enumerate(order) if module.startswith(folder))

    pairs = sorted(uses.keys() - exceptions)
    backward = [(user, used) for user, used in pairs if place(user) < place(used)]
    if backward:
        pytest.fail(
            f"These go against the order in CMakeLists.txt:{describe(backward, uses)}",
            pytrace=False,
        )


def test_each_named_exception_exists(uses, exceptions):
    assert exceptions <= uses.keys()


def test_a_cycle_is_found_unless_it_is_excepted(uses):
    assert find_cycle(sorted(uses))


def test_the_build_refuses_a_later_folder_and_an_unlisted_one(tmp_path):
    sources = {
        "low/a.h": "",
        "low/a.c": '#include "low/a.h"\n#include "high/b.h"\n',
        "high/b.h": '#include "low/a.h"\n',
        "new/c.c": "",
    }
    for name, text in sources.items():
        path = tmp_path / "layer/src" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    script = ROOT / "core/cmake/check_folders.cmake"
    command = ["cmake", "-DLAYER=layer", "-DFOLDERS=low,high", "-P", script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert result.returncode != 0
    assert re.findall(r"layer/src/\w.*", result.stderr) == [
        "layer/src/low/a.c includes high/b.h",
        "layer/src/new/ has no place in the order",
    ]


def test_the_map_in_the_manual_lists_the_folders_in_their_order(build):
    page = (ROOT / "docs/architecture.md").read_text()
    for layer in LAYERS:
        section = page.split(f"### `{layer}/src/`")[1].split("\n#")[0]
        listed = re.findall(r"^\| `(\w+)/` \|", section, re.MULTILINE)
        assert listed == (build.folder / "layers" / f"{layer}.folders").read_text().split()


def test_each_folder_of_tests_mirrors_one_of_sources():
    for layer in LAYERS:
        for test in (ROOT / "tests" / layer).rglob("test_*.*"):
            folder = test.parent.relative_to(ROOT / "tests" / layer)
            assert folder.name == "__pycache__" or (ROOT / layer / "src" / folder).is_dir(), test


def test_each_file_that_the_manual_names_exists():
    page = (ROOT / "docs/architecture.md").read_text()
    places = [ROOT, ROOT / "cli", *(ROOT / layer / "src" for layer in LAYERS)]
    for name in re.findall(r"`(\w+/[\w/]+\.(?:c|h|py|cmake))`", page):
        assert any((place / name).exists() for place in places), name
