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
        assert said.count("takes 'mid' from node 1, which is invalidated") == 1
    prov.sh(make)
    assert "invalidated" not in prov.sh(read).stderr


def test_the_warning_comes_before_the_work(prov):
    prov.sh("prov run echo 7 > a; prov run echo 8 > b; prov invalidate a b")
    said = prov.sh("prov run -i a -i b sh -c 'echo working >&2'").stderr
    assert said.index("and 1 more from invalidated nodes") < said.index("working")


def test_an_invalidated_first_input_warns(prov):
    prov.sh("echo 1 > potential; prov run cat potential; prov invalidate potential -m wrong")
    assert "invalidated (wrong)" in prov.sh("prov run sort potential").stderr


@pytest.mark.parametrize("failing", ["'echo 7; exit 3' > bad", "'echo 7 > bad; exit 3'"])
def test_the_output_of_a_failed_run_warns_and_is_not_current(prov, failing):
    prov.sh(f"prov run sh -c {failing} || true")
    prov.sh("prov run --ok-status 1 expr 0 > good || true")
    assert (
        "takes 'bad' from node 1, which did not exit with 0"
        in prov.sh("prov run cp bad fin").stderr
    )
    assert "takes" not in prov.sh("prov run cat good").stderr
    assert [node["exit_status"] for node in prov.json("list", "--current")] == [1, 0]


def runs_in(nodes):
    return [node["id"] for node in nodes if node["kind"] == "calculation"]


@pytest.mark.parametrize("is_read", [False, True])
@pytest.mark.parametrize(
    "writer",
    ["prov run seq 4 > log 2>&1", "prov run -q seq 5 >> log; prov run -q seq 6 >> log"],
    ids=["both streams", "gathered"],
)
def test_a_file_stands_for_the_runs_that_printed_its_parts(prov, writer, is_read):
    prov.sh(writer)
    writers = runs_in(prov.json("list"))
    if is_read:
        prov.sh("prov run cp log fin")
    else:
        prov.fails("cat", "log", says="what runs printed into it is in node")
    everything = runs_in(prov.json("list"))

    assert runs_in(prov.json("lineage", "log")) == writers
    assert "first input" not in prov("lineage", "log").stdout
    assert runs_in(prov.json("impact", "log")) == everything[len(writers) :]
    assert all(f"#{node} " in prov("graph", "log").stdout for node in writers)
    assert runs_in(prov.json("invalidate", "log", "--descendants")) == everything


@pytest.mark.parametrize("writer", ["prov run seq 2 > tmp", "prov run sh -c 'seq 2 > tmp'"])
def test_a_moved_output_keeps_its_maker_after_it_is_read(prov, writer):
    prov.sh(f"{writer}; mv tmp fin; prov run wc fin > w")
    reader = last_run(prov)
    assert runs_in(prov.json("lineage", "fin")) == [1]
    assert runs_in(prov.json("impact", "fin")) == [reader]
    assert runs_in(prov.json("invalidate", "fin", "--descendants")) == [1, reader]


def test_a_first_input_is_not_made_by_the_run_that_copied_it(prov):
    prov.sh("echo 1 > in; prov run sh -c 'cp i? out'")
    assert "a first input: no recorded" in prov("lineage", "in").stdout


def test_an_edited_file_names_its_earlier_versions(prov):
    prov.sh("mkdir sub; echo other > sub/model; prov run cat sub/model")
    versions = []
    for text in ("1", "2"):
        prov.sh(f"echo {text} > model; prov run sh -c 'cat mode?'")
        versions.append(prov.json("show", "model")["id"])
    prov.write("model", "3\n")
    for command in (["impact"], ["invalidate", "--descendants"]):
        prov.fails(*command, "model", says=f"nodes {versions[1]}, {versions[0]} (newest first)")
    assert depends(prov, last_run(prov), versions[1])


def test_listings_name_redirected_files_and_mark_invalid_outputs(prov):
    prov.sh("prov run seq 2 > mid; prov run sort -r mid > fin")
    assert "file mid" in prov("lineage", "fin").stdout
    said = prov("impact", "mid").stdout
    assert "file fin" in said
    assert "trace.json" not in said

    prov("invalidate", "fin")
    rows = prov("list", "--all").stdout.splitlines()
    marked = {row.split()[-1] for row in rows if " file " in row and "invalid" in row}
    assert marked == {"fin", "trace.json"}
