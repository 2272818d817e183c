"""Redirected output joins runs into one graph, and a run on an invalidated result warns."""

import json

import pytest

READERS = {
    "argument": "prov run --no-trace cp mid fin",
    "declared": "prov run --no-trace -i mid -o fin -- sh -c 'cp m?d fin'",
    "watched": "prov run sh -c 'cp m?d fin'",
    "standard input": "prov run tee fin < mid",
    "pipeline": "prov make",
}


@pytest.fixture(autouse=True)
def _store(prov):
    prov("init")
    prov.write("prov.json", json.dumps({"steps": {"read": {"run": "cp mid fin"}}}))


def last_run(prov):
    return [node["id"] for node in prov.json("list") if node["kind"] == "calculation"][-1]


def depends(prov, reader, node):
    return reader in [found["id"] for found in prov.json("impact", node)]


@pytest.mark.parametrize("reader", READERS)
def test_invalidation_reaches_the_reader(prov, reader):
    prov.sh("prov run echo 7 > mid")
    prov.sh(READERS[reader])
    first = last_run(prov)
    assert depends(prov, first, 1)

    prov("invalidate", 1, "--descendants", "-m", "faulty")
    said = prov.sh(READERS[reader]).stderr
    assert said.count("from node 1, which is invalidated (faulty)") == 1
    assert last_run(prov) != first
    assert prov.json("show", last_run(prov))["cached_from"] is None


@pytest.mark.parametrize(
    "writer",
    [
        "prov run echo 7 > mid; rm mid; prov run echo 7 > mid",
        "echo heading > mid; prov run echo 7 >> mid; echo end >> mid",
        "for n in 7 8; do prov run echo $n; done > mid",
        "prov run sh -c 'echo a >&2; seq 5000; echo b >&2' > mid 2>&1",
        "prov run -q sh -c 'echo 7 >&2' 2> mid",
        "prov run echo 7 > mid; prov run echo 8 > mid; echo 7 > mid",
    ],
    ids=["hit", "appended", "loop", "both streams", "standard error", "put back"],
)
def test_ways_of_redirecting(prov, writer):
    prov.sh(f"{writer}; prov run cp mid fin")
    assert depends(prov, last_run(prov), 1)


@pytest.mark.parametrize("folder", ["../elsewhere", "link"])
def test_a_file_outside_the_project(prov, folder):
    prov.sh("mkdir ../elsewhere; ln -s ../elsewhere link")
    prov.sh(f"prov run echo 7 > {folder}/mid; prov run -i {folder}/mid cat {folder}/mid")
    assert depends(prov, last_run(prov), 1)


@pytest.mark.parametrize(
    "writer",
    [
        "prov run echo 7; echo 7 > mid",
        "prov run echo 7 > other; echo 7 > mid",
        "prov run echo 7 > mid; echo 8 > mid",
        "prov run echo 7 > mid; prov run expr 7 > mid",
        "prov run echo 7 > mid; prov run -o mid sh -c 'echo 7 > mid'",
    ],
    ids=["not redirected", "another file", "edited", "printed again", "made again"],
)
def test_equal_bytes_or_an_equal_name_make_no_link(prov, writer):
    prov.sh(f"{writer}; prov run cp mid fin")
    assert not depends(prov, last_run(prov), 1)


def test_the_links_are_not_hashed(prov):
    prov.sh("echo 0 > mid; echo 7 >> mid; prov run cp mid fin")
    prov.sh("echo 0 > mid; prov run echo 7 >> mid")
    assert "hit" in prov("run", "cp", "mid", "fin").stderr


def test_a_file_names_the_run_that_printed_it_and_not_its_copy(prov):
    prov.sh("prov run echo 7 > mid; prov run cp mid fin")
    assert [node["id"] for node in prov.json("invalidate", "mid")] == [1]


def test_a_run_and_a_hit_warn_until_the_input_is_made_again(prov):
    make = "prov run -o mid sh -c 'echo 7 > mid'"
    read = "prov run cat mid"
    prov.sh(make)
    prov("invalidate", 1)
    for outcome in ("miss", "hit"):
        said = prov.sh(read).stderr
        assert outcome in said
        assert said.count("takes 'file_mid' from node 1, which is invalidated") == 1
    prov.sh(make)
    assert "invalidated" not in prov.sh(read).stderr


def test_the_warning_comes_before_the_work(prov):
    prov.sh("prov run echo 7 > a; prov run echo 8 > b; prov invalidate a b")
    said = prov.sh("prov run -i a -i b sh -c 'echo working >&2'").stderr
    assert said.index("and 1 more from invalidated nodes") < said.index("working")


def test_an_invalidated_first_input_warns(prov):
    prov.sh("echo 1 > potential; prov run cat potential; prov invalidate potential -m wrong")
    assert "invalidated (wrong)" in prov.sh("prov run sort potential").stderr
