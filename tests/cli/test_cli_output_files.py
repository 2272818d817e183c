"""What -o does to a file that is there already."""

import shutil

import pytest

needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
WRITERS = [
    ("report", "notes.txt"),
    ("graph", "notes"),
    pytest.param("graph", "notes.svg", marks=needs_dot),
]


@pytest.fixture(autouse=True)
def _store(prov):
    prov("init")
    prov("run", "echo", "1")


@pytest.mark.parametrize(("command", "name"), WRITERS)
def test_a_file_of_the_users_is_set_aside(prov, command, name):
    prov.write(name, "mine\n")
    assert f"set aside '{name}'" in prov(command, "-o", name).stderr
    assert "echo" in prov.read(name)

    (kept,) = prov.json("aside")
    prov("aside", "--restore", kept["node"], "--replace")
    assert prov.read(name) == "mine\n"


@pytest.mark.parametrize(("command", "name"), WRITERS)
def test_an_earlier_report_or_drawing_is_just_replaced(prov, command, name):
    prov(command, "-o", name)
    assert "set aside" not in prov(command, "-o", name).stderr
    assert prov.json("aside") == []


@pytest.mark.parametrize("name", ["a.aiida", "a.json", "a.crate.zip"])
def test_an_export_replaces_nothing_unasked(prov, name):
    prov.write(name, "mine\n")
    prov.fails("export", "last", "-o", name, says="exists")
    assert prov.read(name) == "mine\n"
