"""Queries, groups, notes and drawings."""

import csv
import io
import json
import sqlite3

import pytest


@pytest.fixture(scope="module")
def study(new_module_project):
    """Three points, their sum, a failure, and a clone of the first point."""
    prov = new_module_project()
    point = {
        "each": {"a": [1, 2.5, 10]},
        "run": "echo {{a}} > {{a}}.o; echo '{\"e\": [{{a}}]}'",
        "out": "{{a}}.o",
    }
    prov.write(
        "prov.json", json.dumps({"steps": {"point": point, "sum": {"run": "cat *.o", "in": "*.o"}}})
    )
    prov("make")
    prov("run", "-l", "bad", "--", "false", status=1)
    prov("run", "-l", "clone", "--", "sh", "-c", "echo 1 > 1.o; echo '{\"e\": [1]}'")
    prov("group", "add", "two words", "-w", "params.a < 5", "-d", "small")
    prov("annotate", "-w", "label = sum", "-e", "k=5", "-e", 'odd={"a.b": "x"}', "-m", "hello")
    prov("invalidate", prov.json("query", "params.a = 10")[0]["id"])
    return prov


P1, P2, P3 = "point[a=1]", "point[a=2.5]", "point[a=10]"


@pytest.mark.parametrize(
    ("condition", "labels"),
    [
        ("params.a = 2.5", [P2]), ("params.a == 1.0 or params.a >= 1e1", [P1, P3]), ("params.a != 1", [P2, P3]),
        ("params.a = '1'", []), ("label > 5", []), ("not params.a", ["sum", "bad", "clone"]),
        ("label ~ 'point[a=1*'", [P1, P3]), ("not (exit_status = 0 or label = x)", ["bad"]), ("cached_from", ["clone"]),
        ("valid_cache = false", [P3]), ("group = 'two words' and not params.a = 1", [P2]), ("created < 1h", []),
        ("created > 2020-01-01 and state = finished and computer = null and extras.k>4", ["sum"]), ('extras.odd."a.b" = x', ["sum"]),
        ("out.stdout.e.0 > 2", [P2, P3]), ("out.out_* = 10", [P3]), ("in.file_2*.creator.params.a = 2.5", ["sum"]),
        ("ancestor(params.a = 1)", ["sum"]), ("descendant(label = sum)", [P1, P2, P3]), ("output(consumer(id > 0) and value = 1)", [P1]),
        ("caller(process_type = make) and input(type = data.file)", ["sum"]), ("label = \"'; DROP TABLE node; --\"", []),
    ],
)  # fmt: skip
def test_conditions(study, condition, labels):
    assert [row["label"] for row in study.json("query", "kind = calculation", condition)] == labels


def test_columns_are_sorted_and_paged(study):
    words = [
        "query",
        "params.a",
        "-s",
        "params.a as a, out.stdout.e, caller.type",
        "--sort",
        "params.a desc",
    ]
    assert study.json(*words, "--offset", 1, "-n", 1) == [
        {"a": 2.5, "out.stdout.e": [2.5], "caller.type": "workflow.pipeline"}
    ]
    assert study(*words, "--csv").stdout.splitlines()[:2] == [
        "a,out.stdout.e,caller.type",
        "10,[10],workflow.pipeline",
    ]


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["id = 1 and lable = x"], "column 12, at 'lable = x': there is no field 'lable'; did you mean 'label'"),
        (["(id = 1"], "column 1, at '(id = 1': this bracket"), (["id ="], "column 5, after"), (["label = 'x"], "column 9"),
        (["label = two words"], "column 13"), (["created > soon"], "column 11"), (["-s", "id label"], "column 4"), (["in = 1"], "name a link"),
        (["-g", "none"], "no group 'none'"), (["(" * 99], "at most 12 deep"), (["id or " * 999 + "id"], "at most 200"),
        (["--sql", "SELECT idd FROM nodes"], "column 8"), (["--sql", "DELETE FROM node"], "only read"),
        (["--sql", "ATTACH 'x' AS x"], "only read"), (["--sql", "SELECT 1; SELECT 2"], "one SELECT"),
    ],
)  # fmt: skip
def test_a_mistake_is_pointed_at(study, words, says):
    study.fails("query", *words, says=says)


def test_the_views_agree_with_show(study):
    node = study.json("show", study.json("query", "label = sum")[0]["id"])
    (row,) = study.json("query", "--sql", "SELECT * FROM nodes WHERE label = 'sum'")
    assert all(
        row[key] == node[key]
        for key in ("id", "uuid", "kind", "type", "process_type", "user", "hash", "duration")
    )
    assert ([comment["text"] for comment in node["comments"]], json.loads(row["extras"])) == (
        ["hello"],
        node["extras"],
    )
    assert study.json("query", "--sql", "SELECT value FROM json_each('[4]')") == [{"value": 4}]
    with sqlite3.connect(study.dir / ".prov/prov.db") as db:
        columns = {
            view: [column[0] for column in db.execute(f"SELECT * FROM {view}").description]
            for view in ("links", "files", "members")
        }
    assert columns == {
        "links": ["source", "target", "label", "type"],
        "files": ["node", "name", "size", "digest", "target"],
        "members": ["group_name", "node"],
    }


def test_text_stays_text_and_numbers_exact_in_csv(prov):
    value = {
        "formula": "=1+1",
        "odd": 'a,"b"\nc',
        "less": -1.5,
        "long": 3.5615599999999996,
        "big": 10**30,
    }
    prov("add", "--value", json.dumps(value))
    rows = csv.reader(
        io.StringIO(prov("query", "-s", ",".join(f"value.{key}" for key in value), "--csv").stdout)
    )
    assert list(rows)[1] == ["'=1+1", 'a,"b"\nc', "-1.5", "3.5615599999999996", str(10**30)]
    assert len(prov.json("query", "value.long = 3.5615599999999996")) == 1


def test_groups_come_and_go_and_their_nodes_stay(prov):
    for value in "12":
        prov("group", "add", "g", prov("add", "--value", value).stdout.strip())
    prov("group", "remove", "g", 1)
    assert [(group["name"], group["count"]) for group in prov.json("group", "list")] == [("g", 1)]
    prov("group", "remove", "g")
    assert (prov.json("group", "list"), prov.json("stats")["nodes"]) == ([], 2)


def test_a_drawing_marks_clones_and_invalid_nodes(study):
    lines = study("graph", "--no-fold", "-w", "kind = calculation").stdout.splitlines()
    assert [
        ("dashed" in line, "#c01c28" in line)
        for name in (P1, P3, '"clone')
        for line in lines
        if name in line
    ] == [(False, False), (False, True), (True, False)]
