"""list, show, stats, inspect-hash, rehash, invalidate and revalidate, on a graph of C functions."""

import contextlib
import re
import sqlite3

import pytest


@pytest.fixture
def study(prov, build):
    """Runs the study on some values, and returns the bodies that really ran."""
    return lambda *values: prov.run([build.program("cli_study"), *values]).stdout.splitlines()


def ids(nodes):
    return [node["id"] for node in nodes]


def squares(prov):
    return ids(prov.json("list", "-p", "demo.square"))


def lines(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_list_gives_processes_as_show_does(prov, study):
    study(2)
    study(2)
    listed = prov.json("list")
    assert [node["process_type"] for node in listed] == [
        "demo.sweep",
        "demo.square",
        "demo.halve",
    ] * 2
    for node in listed:
        assert node.keys() >= {"id", "uuid", "type", "label", "hash", "attributes", "valid_cache"}
        assert node.items() <= prov.json("show", node["id"]).items()
    assert [node["cached_from"] for node in listed] == [None] * 4 + [
        listed[1]["uuid"],
        listed[2]["uuid"],
    ]
    assert len(prov.json("list", "--all")) == prov.json("stats")["nodes"] == 12


def test_list_filters(prov, study):
    study(2, 3)
    study(2)
    first, _, clone = squares(prov)
    halves = ids(prov.json("list", "-p", "*halve"))
    assert len(halves) == 3
    assert ids(prov.json("list", "--computer", "cluster")) == halves
    assert ids(prov.json("list", "-n", "2")) == [clone, halves[-1]]
    assert ids(prov.json("list", "--same-hash", clone)) == [first, clone]
    assert len(prov.json("list", "--type", "data.float")) == 9
    created = prov.json("show", clone)["created"]
    assert ids(prov.json("list", "--since", created)) == [clone, halves[-1]]
    assert len(prov.json("list", "--until", created)) == 6
    assert prov.json("list", "--until", "1970-01-01") == []
    prov.fails("list", "--computer", "nowhere", says="nowhere")


def test_list_is_an_aligned_table(prov, study):
    study(2, -1)
    study(2)
    heading, *rows = prov("list").stdout.splitlines()
    assert heading.split() == ["ID", "CREATED", "STATUS", "TOOK", "WHAT"]
    assert {row.index("demo.") for row in rows} == {heading.index("WHAT")}
    statuses = [row[heading.index("STATUS") :].split("  ")[0] for row in rows]
    assert statuses == ["finished"] * 3 + ["exit 3", "finished", "cached", "cached"]


def test_a_long_list_streams_whole(prov):
    prov("add", *[f"--value={i}" for i in range(3000)])
    rows = prov("list", "--all").stdout.splitlines()[1:]
    assert [int(row.split()[-1]) for row in rows] == list(range(3000))


def test_show_prints_links_both_ways(prov, study):
    study(3)
    (square,) = squares(prov)
    shown = prov.json("show", square)
    links = {link["type"]: link for link in shown["incoming"] + shown["outgoing"]}
    assert links.keys() == {"input_calc", "call_calc", "create"}
    x, y = links["input_calc"]["id"], links["create"]["id"]
    page = lines(prov("show", shown["uuid"]))
    assert page[0] == f"{square} demo.square (finished)"
    assert page[page.index("Inputs") + 1] == f"x {x} float 3.0"
    assert page[page.index("Outputs") + 1] == f"y {y} float 9.0"
    assert "demo.sweep" in page[page.index("Called by") + 1]
    page = lines(prov("show", y))
    assert "demo.square" in page[page.index("Made by") + 1]
    assert "demo.halve" in page[page.index("Used by") + 1]
    assert "computer cluster" in lines(prov("show", "last"))
    assert prov("cat", "last", "y").stdout == "4.5\n"
    prov.fails("cat", "last", "z", says="no output or file 'z'")


def test_stats(prov, study):
    study(2)
    study(2)
    stats = prov.json("stats")
    assert (stats["nodes"], stats["links"], stats["hits"]) == (12, 12, 2)
    page = lines(prov("stats"))
    assert {"nodes 12 (6 data, 4 calculations, 2 workflows)", "hits 2", "misses 2"} <= set(page)


def test_inspect_hash_of_one_node(prov, study):
    study(2, -1)
    good, failed = squares(prov)
    report = prov.json("inspect-hash", good)
    assert report["hash"] == report["stored_hash"] == prov.json("show", good)["hash"]
    assert report["objects"].keys() == {
        *("type", "attributes", "repository", "computer_uuid", "inputs", "cache_version", "extra")
    }
    assert report["ignored"]["attributes"]["note"] == "unhashed"
    page = lines(prov("inspect-hash", good))
    assert {"stored hash agrees", "valid source yes", f"hash {report['hash']}"} <= set(page)
    assert re.fullmatch(
        rf"x {report['objects']['inputs']['x'][:12]} \d+ float 2.0", page[page.index("inputs") + 1]
    )
    assert page.index('note "unhashed"') > page.index("Ignored")
    assert any(line.startswith("valid source no: ") for line in lines(prov("inspect-hash", failed)))


def test_inspect_hash_of_two_prints_only_what_differs(prov, study):
    study(2, 3, 2)
    two, three, clone = squares(prov)
    assert lines(prov("inspect-hash", two, three))[3:] == [
        "inputs > x > attributes > value",
        "- 2.0",
        "+ 3.0",
    ]
    assert prov.json("inspect-hash", two, three) == [
        {"path": ["inputs", "x", "attributes", "value"], "a": 2.0, "b": 3.0}
    ]
    assert prov.json("inspect-hash", two, clone) == []
    assert "The hashes are the same." in lines(prov("inspect-hash", two, clone))


def test_inspect_hash_shows_changed_lines_and_missing_keys(prov):
    for text in ("one\ntwo\n", "one\n2\n"):
        prov("add", prov.write("deck", text))
    assert lines(prov("inspect-hash", 1, 2))[-2:] == ["- line 2: two", "+ line 2: 2"]
    prov("add", "--value", "{}", "--value", '{"k": null}')
    assert lines(prov("inspect-hash", 3, 4))[-3:] == ["attributes > k", "- (none)", "+ null"]


@pytest.mark.parametrize("named", [False, True])
def test_rehash_repairs_a_stored_hash(prov, study, named):
    study(2)
    (square,) = squares(prov)
    (database,) = (prov.dir / ".prov").glob("*.db")
    with contextlib.closing(sqlite3.connect(database)) as db, db:
        db.execute("UPDATE node SET hash = zeroblob(32) WHERE id = ?", [square])
    assert "differs; 'prov rehash'" in prov("inspect-hash", square).stdout
    assert prov.json("rehash", *[square] * named) == {"changed": 1}
    assert prov("rehash").stdout == "0 hashes changed\n"
    assert study(2) == []


def test_invalidating_a_clone_bans_its_execution(prov, study):
    study(2, 3)
    study(2, 3)
    original, _, clone, _ = squares(prov)
    result = prov("invalidate", clone, "--reason", "bad potential")
    assert result.stderr == "prov: invalidated 2 nodes\n"
    assert [int(line.split()[0]) for line in lines(result)[1:]] == [original, clone]
    assert "bad potential" in prov("show", original).stdout
    assert prov.json("show", original)["valid_cache"] is False
    assert "nothing to invalidate" in prov("invalidate", clone).stderr
    assert study(2, 3) == ["square 2"]


def test_revalidate_undoes_it_and_keeps_the_record(prov, study):
    study(2)
    (square,) = squares(prov)
    prov("invalidate", square, "-m", "doubt")
    assert ids(prov.json("revalidate", square, "--dry-run")) == [square]
    assert ids(prov.json("revalidate", square)) == [square]
    assert study(2) == []
    assert re.search(r"doubt\n +undone ", prov("show", square).stdout)


@pytest.mark.parametrize(
    ("words", "reruns"),
    [
        (["-p", "demo.square"], ["square 2"]),
        (["-p", "demo.square", "--descendants"], ["square 2", "halve 4"]),
        (["--computer", "cluster"], ["halve 4"]),
        (["--since", "1h"], ["square 2", "halve 4"]),
        (["--until", "1h"], []),
        (["1"], ["square 2", "halve 4"]),
        (["last", "--only"], []),
    ],
)
def test_a_dry_run_lists_what_invalidate_then_changes(prov, study, words, reruns):
    study(2)
    study(2)
    planned = ids(prov.json("invalidate", *words, "--dry-run"))
    assert all(node["valid_cache"] for node in prov.json("list"))
    assert ids(prov.json("invalidate", *words)) == planned
    assert ids(node for node in prov.json("list") if not node["valid_cache"]) == planned
    assert study(2) == reruns


def test_invalidate_changes_nothing_if_one_node_is_unknown(prov, study):
    study(2)
    prov.fails("invalidate", "last", "999", says="999")
    assert study(2) == []
