"""A result that was deleted or replaced does not come back into use by any way."""

import json

import pytest

# What it prints depends on a variable that prov is told to ignore.
LINE = 'echo "$ANSWER"'


@pytest.fixture(autouse=True)
def _ignore_the_answer(run):
    run.ignore_variables("ANSWER")


def answer(text):
    return {"env": {"ANSWER": text}}


def last(prov):
    return prov.json("show", "last")["id"]


def take_out_of_use(prov, way, node, printed):
    """`printed` is what that node printed."""
    if way == "free":
        # Only this result is to go, so all that is older is pinned meanwhile.
        prov("annotate", "-w", f"id < {node}", "--pin")
        assert prov.json("gc", "--max-size", 0)["freed_bytes"] >= len(printed)
    elif way == "delete":
        prov("delete", node, "--yes")
    else:
        prov(*way.split(), node)


WAYS = {
    "invalidate": "invalid",
    "invalidate --only": "invalid",
    "free": "evicted",
    "delete": "superseded",
}


@pytest.mark.parametrize("way", WAYS)
def test_a_replaced_result_does_not_return(prov, run, way):
    run.miss(LINE, **answer("old"))
    run.miss(LINE, "--no-cache", **answer("new"))
    take_out_of_use(prov, way, last(prov), "new")

    assert run.settles(LINE, **answer("newest")).stdout == "newest\n"
    assert prov.json("why", prov.json("show", "last")["cached_from"])["reason"] == WAYS[way]


@pytest.mark.parametrize("way", ["invalidate", "delete"])
def test_a_result_that_was_only_repeated_still_serves(prov, run, way):
    run.miss(LINE, **answer("same"))
    run.miss(LINE, "--no-cache", **answer("same"))
    take_out_of_use(prov, way, last(prov), "same")
    assert "served from node 1," in run.hit(LINE).stderr


@pytest.mark.parametrize("way", ["invalidate", "delete"])
def test_one_task_of_an_array_does_not_replace_another(prov, run, way):
    for task in "12":
        run.miss('echo "$TASK"', env={"TASK": task})
    take_out_of_use(prov, way, last(prov), "2")
    assert run.hit('echo "$TASK"', env={"TASK": "1"}).stdout == "1\n"
    run.miss('echo "$TASK"', env={"TASK": "2"})


@pytest.mark.unsanitized
@pytest.mark.parametrize("way", ["invalidate", "free", "delete"])
@pytest.mark.parametrize("same_input", [False, True])
def test_a_traced_run_replaces_only_one_that_read_the_same(prov, run, way, same_input):
    line = f"cat input; {LINE}"
    prov.write("input", "a")
    run.miss(line, "--trace", **answer("old"))
    if not same_input:
        prov.write("input", "b")
    run.miss(line, "--trace", "--no-cache", **answer("new"))
    take_out_of_use(prov, way, last(prov), "new")

    prov.write("input", "a")
    assert run.ran(line, "--trace", **answer("old")) == same_input


def test_a_pipeline_does_not_go_back_to_a_replaced_result(prov):
    prov.write("prov.json", json.dumps({"steps": {"s": {"run": f"{LINE} > out", "out": "out"}}}))
    prov("make", **answer("old"))
    prov("make", "--no-cache", **answer("new"))
    prov("invalidate", "last")
    prov("make", **answer("newest"))
    assert prov.read("out") == "newest\n"


def test_an_import_does_not_bring_back_a_replaced_result(prov, run):
    run.miss(LINE, **answer("old"))
    prov("export", "-o", "../old.aiida")
    prov.sh("rm -r .prov")
    run.miss(LINE, **answer("new"))
    prov("delete", "last", "--yes")
    prov("import", "../old.aiida")
    run.miss(LINE)


def test_clones_of_a_deleted_result_serve_only_once_revalidated(prov, run):
    run.settles(LINE, **answer("old"))
    clone = last(prov)
    prov("delete", 1, "--yes")
    preview = prov.json(*run.words(LINE, "-n"), status=None)
    assert (preview["hit"], preview["reason"]) == (False, "deleted")

    assert [node["id"] for node in prov.json("revalidate", clone)] == [clone]
    assert run.hit(LINE).stdout == "old\n"


def test_an_import_brings_back_a_deleted_record_but_does_not_serve_it(prov, run):
    run.miss(LINE)
    prov("export", "-o", "../all.aiida")
    prov("delete", 1, "--yes")
    assert prov.json("import", "../all.aiida")["nodes"] == 3
    assert "was deleted" in run.settles(LINE).stderr


def test_deleting_a_clone_says_that_the_original_stays(prov, run):
    run.settles(LINE)
    assert "node 1, which stays in the cache" in prov("delete", "last", "--yes").stderr
    run.hit(LINE)


@pytest.mark.parametrize(("pinned", "named"), [(1, 1), (1, 2), (2, 1)])
def test_a_pin_stops_a_deletion_that_reaches_it(prov, run, pinned, named):
    run.miss(LINE)
    prov("annotate", pinned, "--pin")
    assert f"node {pinned} is pinned" in prov("delete", named, "--dry-run").stderr
    prov.fails("delete", named, says="--unpin")
    prov.fails("delete", named, "--yes", says="--unpin")
    assert prov.json("stats")["nodes"] == 3

    prov("annotate", pinned, "--unpin")
    prov("delete", named, "--yes")
    assert prov.json("stats")["nodes"] == 0


@pytest.mark.parametrize("banned", [1, 2], ids=["the calculation", "its output"])
def test_a_hit_names_the_clone_that_served_for_a_banned_node(prov, run, banned):
    run.settles(LINE)
    clone = last(prov)
    assert prov.json("why", clone)["source"]["served_by"] is None
    prov("invalidate", "--only", banned)

    said = f"served from node {clone}, a clone of node 1, which is invalidated"
    assert said in prov(*run.words(LINE, "-n")).stdout
    assert said in run.hit(LINE).stderr
    assert prov.json("why", "last")["source"]["served_by"] == clone
