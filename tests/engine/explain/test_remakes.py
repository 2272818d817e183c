"""A file that is made again with the same bytes, while what follows it stays up to date."""

import json
import re

import pytest


@pytest.fixture(autouse=True)
def _store(prov):
    prov("init")


def runs_in(nodes):
    return [node["id"] for node in nodes if node["kind"] == "calculation"]


def runs(prov):
    return runs_in(prov.json("list"))


def make_chain(prov):
    steps = {"a": {"run": "sh a.sh > a.txt"}, "b": {"run": "cat a.txt > b.txt", "needs": ["a"]}}
    prov.write("prov.json", json.dumps({"steps": steps}))
    prov.write("a.sh", "seq 3\n")
    prov("make")


def by_a_comment(prov):
    make_chain(prov)
    prov.write("a.sh", "seq 3 # counts\n")
    prov("make")


def by_invalidating(prov):
    make_chain(prov)
    prov("invalidate", "a.txt")
    prov("make")


def by_hand(prov):
    prov.write("a.sh", "seq 3\n")
    prov.sh("prov run sh a.sh > a.txt; prov run sort -r a.txt > b.txt")
    prov.sh("prov run --no-cache sh a.sh > a.txt")


def by_another_command(prov):
    prov.write("a.sh", "seq 3 > a.txt\n")
    prov.sh("prov run seq 3 > a.txt; prov run sort -r a.txt > b.txt; prov run sh a.sh")


WAYS = [by_a_comment, by_invalidating, by_hand, by_another_command]


@pytest.mark.parametrize("remake", WAYS)
def test_impact_and_invalidation_reach_the_reader(prov, remake):
    remake(prov)
    old, reader, new = runs(prov)
    assert runs_in(prov.json("impact", "a.txt")) == [reader]
    assert reader in runs_in(prov.json("impact", "a.sh"))
    assert runs_in(prov.json("invalidate", "a.txt", "--descendants")) == [reader, new]
    assert reader not in runs_in(prov.json("list", "--current"))
    assert runs_in(prov.json("lineage", "b.txt")) == [reader, old], "history stays"


def test_a_result_that_a_make_went_back_to_reaches_later_readers(prov):
    by_a_comment(prov)
    prov("make", "b", "--no-cache")
    prov.write("a.sh", "seq 3\n")
    prov("make")
    assert runs(prov)[-1] in runs_in(prov.json("impact", "a.sh"))


@pytest.mark.parametrize(
    "other", ["prov run expr 7 > other", "prov run expr 8 > a", "prov run sh -c 'echo 7 > d/a'"]
)
def test_other_bytes_or_another_path_reach_nothing(prov, other):
    prov.sh(f"mkdir d; prov run sh -c 'echo 7 > a'; prov run cp a b; {other}")
    assert runs_in(prov.json("impact", runs(prov)[-1])) == []


def test_an_old_run_does_not_reach_what_took_its_remake(prov):
    prov.sh("prov run echo 7 > a; prov run expr 7 > a; prov run cp a b")
    assert runs_in(prov.json("impact", 1)) == []


def test_a_round_trip_is_no_remake(prov):
    prov.sh("prov run sh -c 'seq 3 > a'; prov run sort -r a -o b; rm a; prov run sort b -o a")
    assert runs_in(prov.json("impact", "a")) == []
    assert runs_in(prov.json("list", "--current")) == runs(prov)


@pytest.mark.parametrize("remake", WAYS)
def test_drawing_and_report_show_the_study_as_it_stands(prov, remake):
    remake(prov)
    _, reader, new = runs(prov)
    remade = prov.json("show", "a.txt")["id"]

    graph = prov("graph", "--current").stdout
    assert sorted(map(int, re.findall(r"n(\d+) .*shape=box", graph))) == [reader, new]
    assert f"n{remade} -> n{reader} " in graph

    prov("report", "--current")
    data = re.search(r'type="application/json">(.*?)</script>', prov.read("report.html"), re.DOTALL)
    nodes = {node["id"]: node for node in json.loads(data[1])["nodes"]}
    assert runs_in(nodes.values()) == [reader, new]
    assert remade in [source for source, _, _ in nodes[reader]["links"]]


@pytest.mark.parametrize("remake", WAYS)
def test_lineage_and_export_keep_to_what_ran(prov, remake, new_project):
    remake(prov)
    old, _, new = runs(prov)
    assert f"made by {old}; the current run {new} made" in prov("lineage", "b.txt").stdout

    assert "has 1 earlier run" in prov("export", "--current", "-o", "study.aiida").stderr
    other = new_project()
    other("import", prov.dir / "study.aiida")
    assert len(runs(other)) == 3


def test_a_drawing_has_no_original_beside_its_clone(prov):
    make_chain(prov)
    (prov.dir / "a.txt").unlink()
    prov("make")
    assert prov("graph", "--current").stdout.count("shape=box") == 2


def test_an_invalid_run_that_nothing_has_replaced_is_still_drawn(prov):
    make_chain(prov)
    prov("invalidate", "a.txt")
    assert "finished, invalid" in prov("graph", "--current").stdout
