"""A file stands for its node, wherever a command takes one."""

import pytest


@pytest.fixture(autouse=True)
def _result(prov):
    prov.sh("prov init; echo 1 > in; prov run sort in -o out.txt")


@pytest.mark.parametrize(
    "line",
    [
        "show {}",
        "cat {}",
        "inspect-hash {}",
        "inspect-hash 1 {}",
        "graph {}",
        "why {}",
        "lineage {}",
        "invalidate -n {}",
        "delete -n {}",
        "rehash {}",
        "group add paper {}",
        "annotate {} -m note",
        "checkout {} copy",
        "report {}",
        "export {} -f -o a.aiida",
    ],
)
def test_a_file_is_its_data(prov, line):
    node = prov.json("lineage", "out.txt")[0]["id"]
    by_file = prov(*line.format("out.txt").split())
    assert by_file.stdout == prov(*line.format(node).split()).stdout


@pytest.mark.parametrize("line", ["trace {}", "list --same-hash {}", "wait {}", "audit {}"])
def test_a_file_is_its_maker_where_a_process_is_needed(prov, line):
    by_file = prov(*line.format("out.txt").split())
    by_id = prov(*line.format(1).split())
    assert by_file.stdout.split()[:4] == by_id.stdout.split()[:4]


def test_an_id_is_never_taken_for_a_file(prov):
    prov.sh("cp out.txt 1; cp out.txt 99")
    assert prov.json("show", 1)["id"] == 1
    assert prov.json("show", "./1")["kind"] == "data"
    prov.fails("delete", "--yes", 99, says="for the file, write './99'")


def test_an_unknown_file_says_why(prov):
    prov.write("stranger", "2\n")
    prov.fails("show", "stranger", says="made or changed outside prov")
    prov.fails("show", "missing.txt", says="names no node or file")


def test_a_file_does_not_publish_what_was_set_aside(prov):
    prov.sh("echo mine > a; prov run -o a sh -c 'echo new > a'; echo mine > copy")
    prov.fails("export", "copy", "-o", "a.aiida", says="set aside")
