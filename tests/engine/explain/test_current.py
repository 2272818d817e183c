"""--current, and the marks on results that are not."""

import json
import shutil

import pytest


@pytest.fixture(autouse=True)
def _store(prov):
    prov("init")


def runs(prov, *options):
    return [node["id"] for node in prov.json("list", *options) if node["kind"] == "calculation"]


def current(prov):
    return runs(prov, "--current")


def shell(prov, line):
    """Runs a line that has one `prov run`, and returns the id of that run."""
    prov.sh(line)
    return runs(prov)[-1]


def successor(prov, node):
    return prov.json("show", node)["superseded_by"]


def table(prov, *options):
    fields = "params.x as x, out.stdout as y"
    rows = prov.json("query", "kind = calculation", "-s", fields, "--sort", "params.x", *options)
    return [(row["x"], row["y"]) for row in rows]


def sweep(prov, points, factor=10, **more):
    step = {"each": {"x": "{{points}}"}, "run": f"expr {{{{x}}}} '*' {factor}"} | more
    prov.write("prov.json", json.dumps({"values": {"points": points}, "steps": {"calc": step}}))


def chain(prov):
    prov.write("in", "1\n")
    return shell(prov, "prov run sort in -o mid"), shell(prov, "prov run cp mid fin")


def test_a_sweep_gives_one_row_for_each_present_point(prov):
    sweep(prov, [1, 2, 3])
    prov("make")
    sweep(prov, [1, 2, 3], factor=100)
    prov("make")
    assert len(table(prov)) == 6
    assert "superseded: 3 of these 6" in prov("query", "params.x").stderr
    assert prov("query", "params.x", "--current").stderr == ""
    assert table(prov, "--current") == [(1, 100), (2, 200), (3, 300)]

    # This make finds all up to date, and so stores no node.
    sweep(prov, [1, 2])
    before = runs(prov)
    steps = prov.json("make")
    assert runs(prov) == before
    assert table(prov, "--current") == [(1, 10), (2, 20)]
    assert [step["node"] for step in steps] == current(prov)
    assert [successor(prov, node) for node in before] == [None] * 3 + [*before[:2], None]


def test_the_last_make_decides_and_a_dry_run_does_not(prov):
    sweep(prov, [1, 2])
    prov("make")
    prov("make", "--set", "points=[2, 3]")
    prov("make", "--dry-run")
    assert table(prov, "--current") == [(2, 20), (3, 30)]


def test_a_make_of_one_step_keeps_the_others(prov):
    sweep(prov, [1, 2])
    prov("make")
    sweep(prov, [1, 2], factor=100)
    prov("make", "calc[x=2]")
    assert table(prov, "--current") == [(1, 10), (2, 200)]


def test_a_step_counts_before_its_make_has_ended(prov):
    for word in ("before", "after"):
        steps = {
            "say": {"run": f"echo {word}"},
            "ask": {"run": "prov list --current >&2", "needs": ["say"], "cache": False},
        }
        prov.write("prov.json", json.dumps({"steps": steps}))
        assert f"echo {word}" in prov("make").stderr.split("ran say")[1].split("ran ask")[0]


def test_a_job_counts_although_no_make_collects_it(prov):
    prov("computer", "add", "hpc", "--work-dir", prov.root / "work")
    sweep(prov, [1])
    prov("make")
    sweep(prov, [1], factor=100)
    prov("make", "--on", "hpc", "--detach")
    prov("wait")
    assert table(prov, "--current") == [(1, 100)]


def test_a_step_that_fails_has_no_current_result(prov):
    sweep(prov, [1])
    prov("make")
    sweep(prov, [1], factor="word")
    prov("make", status=1)
    assert current(prov) == []


def test_the_file_of_a_point_that_is_gone_does_not_count(prov):
    step = {"run": "echo {{x}} | tee {{x}}.txt"}
    sweep(prov, [1, 2], **step)
    prov("make")
    sweep(prov, [1], **step)
    prov("make")
    by_hand = shell(prov, "prov run cp 1.txt copy")
    assert (prov.dir / "2.txt").exists()
    assert table(prov, "--current") == [(1, 1), (None, None)]
    assert by_hand in current(prov)

    (prov.dir / "prov.json").unlink()
    assert len(current(prov)) == 3


def test_files_stand_on_their_makers_and_on_what_those_took(prov):
    first, second = chain(prov)
    shell(prov, "prov run cat fin")
    (prov.dir / "mid").unlink()
    assert current(prov) == [first, second]
    assert runs(prov, "--current", "-n", 1) == [second]
    assert prov.json("show", "in")["id"] in [n["id"] for n in prov.json("list", "-a", "--current")]

    prov.write("fin", "edited\n")
    assert current(prov) == []


def test_a_new_input_supersedes_and_the_old_one_comes_back(prov):
    old = chain(prov)
    prov.write("in", "2\n")
    new = shell(prov, "prov run sort in -o mid")
    assert current(prov) == [*old, new], "fin still stands on the old run"
    newer = shell(prov, "prov run cp mid fin")
    assert current(prov) == [new, newer]
    assert [successor(prov, node) for node in old] == [new, newer]
    assert prov("list").stdout.count("superseded") == 2
    assert [row["id"] for row in prov.json("query", "superseded_by")] == list(old)

    prov.sh("rm mid fin")
    clones = chain(prov)
    assert current(prov) == list(clones)
    assert [successor(prov, node) for node in (*old, new, newer)] == [None, None, *clones]


@pytest.mark.parametrize("again", ["prov run sort in -o mid", "prov run sort -u in -o mid"])
def test_a_file_that_is_made_again_counts_once(prov, again):
    _, second = chain(prov)
    (prov.dir / "mid").unlink()
    remaker = shell(prov, again)
    assert current(prov) == [second, remaker]


@pytest.mark.parametrize(
    ("first", "second", "supersedes"),
    [
        ("cat in", "cat in", True),
        ("cat in", "sort in", False),
        ("cat in > a", "sort in > a", True),
        ("cat in > a", "cat in > b", False),
        ("cp in a", "sort in -o a", True),
        ("cp in a", "cp in b", False),
        ("cat in > a", "cp in a", True),
        ("cp in a", "sh -c 'cp in a; cp in b'", True),
        ("sh -c 'cp in a; cp in b'", "cp in a", False),
        ("tee a < in > x", "tee a b < in > y", False),
        ("--param n=1 cp in a", "--param n=2 cp in a", False),
        ("cp in a", "sh -c 'cp in a; exit 1' || true", False),
    ],
)
def test_what_supersedes(prov, first, second, supersedes):
    prov.write("in", "1\n")
    old = shell(prov, f"prov run {first}")
    prov.write("in", "2\n")
    new = shell(prov, f"prov run {second}")
    assert successor(prov, old) == (new if supersedes else None)
    assert successor(prov, new) is None


def test_invalid_results_are_marked_and_never_current(prov):
    first, second = chain(prov)
    prov("invalidate", second)
    assert current(prov) == [first]
    assert "invalid" in prov("list").stdout
    prov("revalidate", second)
    assert current(prov) == [first, second]


def test_redirected_output_is_a_file_of_the_project(prov):
    whole = shell(prov, "prov run echo 1 > one")
    parts = [shell(prov, f"prov run echo {n} >> all") for n in (2, 3)]
    shell(prov, "prov run echo 4 > ../outside")
    assert current(prov) == [whole, *parts]
    prov.write("all", "2\n")
    assert current(prov) == [whole, parts[0]]


def test_a_copy_of_the_project_has_its_own_current_results(prov):
    first, second = chain(prov)
    shutil.copytree(prov.dir, prov.root / "copy")
    (prov.dir / "fin").unlink()
    assert current(prov) == [first]
    assert [n["id"] for n in prov.json("list", "--current", cwd="../copy")] == [first, second]


def test_graph_report_and_export_leave_out_the_rest_of_an_old_make(prov, new_project):
    steps = {"kept": {"run": "echo kept"}, "changed": {"run": "echo before"}}
    prov.write("prov.json", json.dumps({"steps": steps}))
    prov("make")
    steps["changed"]["run"] = "echo after"
    prov.write("prov.json", json.dumps({"steps": steps}))
    prov("make")
    kept, before, after = (prov.json("show", node)["uuid"] for node in runs(prov))

    graph = prov("graph", "--current").stdout
    assert "superseded" not in graph
    assert "superseded" in prov("graph", "-w", "kind = calculation").stdout

    prov("report", "--current")
    assert [uuid in prov.read("report.html") for uuid in (kept, before, after)] == [1, 0, 1]

    prov("export", "--current", "-o", "current.aiida")
    other = new_project()
    other("import", prov.dir / "current.aiida")
    assert [node["uuid"] for node in other.json("list")] == [kept, after]


@pytest.mark.parametrize(("name", "variable"), [("calc", "radius"), ("eos", "x")])
def test_a_renamed_step_is_found_under_its_present_name(prov, name, variable):
    def define(name, variable, points):
        run = "echo {{V}} > {{V}}.txt; mktemp -p ../".replace("V", variable)
        step = {"each": {variable: points}, "run": run, "out": f"{{{{{variable}}}}}.txt"}
        prov.write("prov.json", json.dumps({"steps": {name: step | {"trace": False}}}))

    define("calc", "x", [1, 2])
    prov("make")
    define(name, variable, [1, 2, 3])
    prov("make", "--dry-run")
    assert len(runs(prov)) == 2
    prov("make")
    assert len(list(prov.root.glob("tmp.*"))) == 3, "only the new point ran"

    rows = prov.json("query", "--current", f"label ~ {name}*", "-s", f"params.{variable} as x")
    assert sorted(row["x"] for row in rows) == [1, 2, 3]

    before = prov.json("list", "--all")
    assert sorted(step["node"] for step in prov.json("make")) == current(prov)
    assert prov.json("list", "--all") == before
    prov("fsck")


def test_a_renamed_step_needs_no_stored_contents(prov):
    for name in ("old", "new"):
        prov.write("prov.json", json.dumps({"steps": {name: {"run": "date +%N > a", "out": "a"}}}))
        prov("make")
        prov("gc", "--max-size", "0")
    (result,) = prov.json("list", "--current")
    assert result["label"] == "new"
    assert result["cached_from"]


def test_steps_that_share_an_execution_are_both_current(prov):
    steps = {"one": {"run": "echo 1"}, "two": {"run": "echo 1", "needs": ["one"]}}
    prov.write("prov.json", json.dumps({"steps": steps}))
    for _ in range(2):
        prov("make")
        assert [node["label"] for node in prov.json("list", "--current")] == ["one", "two"]


def test_a_step_that_is_renamed_and_edited_supersedes_its_old_runs(prov):
    for name in ("e", "f", "g"):
        step = {"each": {"r": [1, 2]}, "run": f"echo {name} {{{{r}}}}"}
        prov.write("prov.json", json.dumps({"steps": {name: step}}))
        prov("make")
    ids = {node["label"]: node["id"] for node in prov.json("list")}
    for r in (1, 2):
        found = [successor(prov, ids[f"{name}[r={r}]"]) for name in "efg"]
        assert found == [ids[f"g[r={r}]"], ids[f"g[r={r}]"], None]


def test_a_make_counts_the_files_of_points_that_it_removes(prov):
    for points in ([1, 2, 3, 4], [1]):
        steps = {
            "calc": {"each": {"x": points}, "run": "echo {{x}} > {{x}}.txt", "out": "{{x}}.txt"},
            "all": {"run": "cat *.txt", "in": "*.txt"},
        }
        prov.write("prov.json", json.dumps({"steps": steps}))
        said = prov("make").stderr
    assert "removed '2.txt' and 2 more" in said
