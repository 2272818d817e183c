"""why, lineage and impact, across separate runs."""

import sqlite3

import pytest


def why(prov):
    return prov.json("why", "last")


def commands(prov, *words):
    nodes = prov.json(*words)
    return [n["attributes"]["arguments"][0] for n in nodes if n["kind"] == "calculation"]


def chain(prov):
    prov.write("raw", "b\na\n")
    prov("run", "-o", "sorted", "--", "sort", "raw", "-o", "sorted")
    prov("run", "-o", "d", "--", "install", "-D", "sorted", "d/copy")
    prov.sh("prov run -o final -- tee final < d/copy")


def test_why_shows_the_changed_lines(prov, run):
    prov.write("deck", "one\ntwo\nthree\n")
    run.miss("true", "-i", "deck")
    assert why(prov)["reason"] == "new"
    prov.write("deck", "one\n2\nthree\nfour\n")
    assert "'deck' changed" in run.miss("true", "-i", "deck").stderr
    (difference,) = why(prov)["differences"]
    lines = [(line["side"], line["number"], line["text"]) for line in difference["lines"]]
    assert lines == [("a", 2, "two"), ("b", 2, "2"), ("b", 4, "four")]


def test_why_finds_the_nearest_and_not_the_latest(prov, run):
    for point in range(4):
        run.miss("true", "--env", "V=old", args=[point])
    first = prov.json("list")[0]["id"]
    run.miss("true", "--env", "V=new", args=[0])
    assert why(prov)["nearest"] == first
    assert 'the variable V changed from "old" to "new"' in why(prov)["message"]


def test_why_finds_the_same_arguments_behind_thousands_of_runs(prov, run):
    run.miss("true", "--env", "V=old", args=["wanted"])
    first = prov.json("list")[0]["id"]
    run.miss("true", "--env", "V=old", args=["other"])
    second = prov.json("show", "last")["id"]

    # Copies of the second run's row stand for a long sweep.
    with sqlite3.connect(prov.dir / ".prov/prov.db") as database:
        kept = "kind, type, process_type, created, modified, user, sealed, label, description"
        database.executemany(
            f"INSERT INTO node (uuid, hash, attributes, {kept})"
            f" SELECT randomblob(16), randomblob(32), replace(attributes, 'other', ?), {kept}"
            " FROM node WHERE id = ?",
            [(point, second) for point in range(3000)],
        )
    database.close()

    run.miss("true", "--env", "V=new", args=["wanted"])
    assert why(prov)["nearest"] == first


@pytest.mark.parametrize(
    ("step", "reason", "says"),
    [
        (["invalidate", "last", "--reason", "bad potential"], "invalid", "bad potential"),
        (["config", "caching.disabled_for", "command:*"], "disabled", "caching.disabled_for"),
        (["config", "caching.default_enabled", "no"], "disabled", "caching.default_enabled"),
    ],
)
def test_why_says_when_a_match_could_not_serve(prov, run, step, reason, says):
    run.settles("true")
    assert why(prov)["hit"]
    prov(*step)
    assert says in run.miss("true").stderr
    assert why(prov)["reason"] == reason


def test_lineage_follows_contents_back_through_separate_runs(prov):
    chain(prov)
    assert commands(prov, "lineage", "final") == ["tee", "install", "sort"]
    (prov.dir / "final").rename(prov.dir / "renamed")
    assert commands(prov, "lineage", "renamed") == ["tee", "install", "sort"]
    assert commands(prov, "lineage", "sorted") == ["sort"]
    assert commands(prov, "lineage", "d") == ["install", "sort"]
    assert prov.json("lineage", "renamed")[-1]["attributes"] == {"filename": "raw"}
    prov.write("renamed", "edited")
    prov.fails("lineage", "renamed", says="outside prov")


def test_history_does_not_change_a_hash(prov, new_project):
    chain(prov)
    other = new_project()
    other.write("sorted", "a\nb\n")
    other("run", "-o", "d", "--", "install", "-D", "sorted", "d/copy")
    assert other.json("show", "last")["hash"] == prov.json("list")[1]["hash"]


def test_impact_reaches_what_used_a_clone(prov):
    prov.write("raw", "b\na\n")
    prov("run", "-o", "sorted", "--", "sort", "raw", "-o", "sorted")
    original = prov.json("show", "last")["id"]
    chain(prov)
    prov("run", "--", "echo", "unrelated")
    assert commands(prov, "impact", original) == ["sort", "install", "tee"]
    prov("invalidate", original, "--descendants")
    assert [node["valid_cache"] for node in prov.json("list")] == [False] * 4 + [True]


def test_many_inputs_are_one_node_beside_those_with_a_history(prov, run):
    run.miss("mkdir d; echo made > d/made", "-o", "d/made")
    for i in range(100):
        prov.write(f"d/{i}", str(i))
    run.settles("cat d/* > all", "-i", "d", "-o", "all")
    kinds = sorted(node["type"] for node in prov.json("lineage", "all"))
    assert kinds == ["calculation.command"] * 2 + ["data.file"] * 2 + ["data.folder"]
