"""Calculation jobs and named workflows, with the example plugin and a real shell as its code."""

import shutil
from pathlib import Path

import pytest
from harness import SOURCE, wait_until
from running import AT_GATE, Runner

CODE = '#!/bin/sh\nprintf x >> "$TALLY"\neval "$BEFORE"\nexec sh\n'


@pytest.fixture
def run(prov, build):
    prov.env["PROV_PLUGIN_PATH"] = str(build.example("sum.so").parent)
    prov.write("code", CODE, executable=True)
    return Runner(prov)


def add(run, *words, ran, status=0, plugin="sum.add", code="./code", **options):
    before = run.count
    result = run.prov.json("launch", plugin, f"code={code}", *words, status=status, **options)
    assert run.count - before == ran
    return result


def value(result):
    return result["outputs"]["sum"]["attributes"]["value"]


def folder(result):
    return Path(result["outputs"]["remote_folder"]["attributes"]["remote_path"])


def test_a_job_is_served_until_an_input_or_its_program_changes(prov, run):
    first = add(run, "x=2", "--label", "A", ran=1)
    prov("rehash")
    clone = add(run, "x=2", "y=1", "--label", "B", ran=0)
    assert (value(clone), clone["cached_from"], clone["label"]) == (3, first["uuid"], "B")
    scripts = [prov("cat", job["id"], "_prov_job.sh").stdout for job in (first, clone)]
    assert scripts[0] == scripts[1] != ""
    assert value(add(run, "x=3", ran=1)) == 4
    prov.write("code", CODE + "# edited\n", executable=True)
    add(run, "x=3", ran=1)


def test_inputs_come_from_json_files_and_nodes(prov, run):
    prov.write("inputs.json", '{"x": 2, "y": 5}'.encode("utf-16"))
    first = add(run, "--inputs", "inputs.json", ran=1)
    assert (
        value(add(run, "--inputs", "inputs.json", f"x=@{first['outputs']['sum']['id']}", ran=1))
        == 12
    )


def test_another_computer_misses_and_why_names_it(prov, run):
    add(run, "x=2", ran=1)
    work = prov.root / "it's $a dir"
    prov("computer", "add", "other", "--work-dir", work)
    prov("code", "add", "there", "./code", "--computer", "other")
    assert work in folder(add(run, "x=2", code="there", ran=1)).parents
    assert 'from "localhost" to "other"' in prov.json("why", "last")["message"]
    add(run, "x=2", code="there", ran=0)
    assert [c["name"] for c in prov.json("computer", "list")] == ["localhost", "other"]
    assert [c["label"] for c in prov.json("code", "list")] == ["there"]


def test_options_are_hashed_unless_declared_irrelevant(prov, run):
    prov(
        "computer",
        "add",
        "localhost",
        "--work-dir",
        prov.root / "w",
        "--mpi",
        "env N={{processes}}",
    )
    add(run, "x=1", ran=1)
    add(run, "x=1", "-Oqueue=long", "-Omemory=5", ran=0)
    add(run, "x=1", '-Odirectives=["a"]', ran=1)
    assert "directives" in prov.json("why", "last")["message"]
    add(run, "x=1", '-Odirectives=["b"]', '-Ounhashed=["directives"]', ran=0)
    for count, ran in [(2, 1), (4, 0)]:
        job = add(
            run,
            "x=2",
            f"y={count}",
            f"-Oprocesses={count}",
            '-Ounhashed=["processes","y"]',
            ran=ran,
        )
        assert job["attributes"]["processes"] == count
    assert "env N=2 " in prov("cat", "last", "_prov_job.sh").stdout


def test_a_variable_stays_text_in_the_script(prov, run):
    job = add(
        run, "x=1", "-O", 'env={"V": "a \'$(b)\'\\nc"}', env={"BEFORE": 'printf %s "$V" > v'}, ran=1
    )
    assert (folder(job) / "v").read_text() == "a '$(b)'\nc"


@pytest.mark.parametrize(
    ("before", "status"),
    [("exit 0", 300), ("echo 5; exit 3", 101), ("echo 5; kill -9 $$", 101), ("kill -9 0", 102)],
)
def test_a_failure_is_never_served(run, before, status):
    assert add(run, "x=1", env={"BEFORE": before}, status=1, ran=1)["exit_status"] == status
    assert value(add(run, "x=1", ran=1)) == 2


def test_a_reusable_failure_is_served_with_its_outputs(run):
    for ran in (1, 0):
        job = add(run, "x=-5", status=1, ran=ran)
        assert (job["exit_status"], value(job)) == (400, -4)
        assert job["attributes"]["exit_message"] == "the sum is negative"


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ([], "needs the input 'x'"),
        (["x=1", "z=1"], "no input 'z'"),
        (["x=1.5"], "'x' of 'sum.add' must be a data.int"),
        (["x=1", "-Ocolour=1"], "option 'colour'"),
        (["x=1", "-Oprocesses=0"], "option 'processes'"),
        (["x={"], "malformed JSON"),
    ],
)
def test_bad_inputs_are_refused_before_anything_is_stored(prov, run, words, says):
    prov.fails("launch", "sum.add", "code=./code", *words, says=says)
    assert (run.count, prov.json("stats")["nodes"]) == (0, 0)


def test_a_dry_run_only_writes_the_input_files(prov, run):
    prov("launch", "sum.add", "code=./code", "x=4", "--dry-run")
    assert prov.read("dry-run/sum.in") == "echo $((4 + 1))\n"
    assert (run.count, prov.json("stats")["nodes"]) == (0, 0)


@pytest.mark.parametrize("how", ["clean", "purge"])
def test_a_vanished_folder_is_remade_only_for_a_job_that_needs_it(prov, run, how):
    def parent():
        return f"parent=@{add(run, 'x=1', ran=0)['outputs']['remote_folder']['id']}"

    first = add(run, "x=1", ran=1)
    old = parent()
    assert value(add(run, "x=10", old, ran=1)) == 13
    if how == "clean":
        prov("clean", old.split("@")[1])
        assert prov.json("show", first["outputs"]["remote_folder"]["id"])["extras"] == {
            "cleaned": True
        }
        assert not folder(first).exists()
    else:
        shutil.rmtree(folder(first))
    add(run, "x=10", parent(), ran=0)
    assert value(add(run, "x=20", old, ran=2)) == 23
    assert value(add(run, "x=30", old, ran=1)) == 33
    add(run, "x=20", parent(), ran=0)


def test_a_folder_that_an_unfinished_job_takes_is_not_cleaned(prov, run):
    first = add(run, "x=1", ran=1)
    parent = f"parent=@{first['outputs']['remote_folder']['id']}"
    child = prov.popen("launch", "sum.add", "code=./code", "x=1", parent, env={"BEFORE": AT_GATE})
    try:
        wait_until(lambda: run.count == 2)
        prov.fails("clean", first["id"], says="has not finished")
    finally:
        run.open_gate()
    assert child.wait() == 0


def test_twenty_launches_of_one_job_run_it_once(prov, run):
    launches = [prov.popen("launch", "sum.add", "code=./code", "x=1") for _ in range(20)]
    assert [(len(p.communicate()[0].splitlines()), p.returncode) for p in launches] == [(3, 0)] * 20
    assert run.count == 1


def test_a_workflow_retries_and_resumes_after_a_kill(prov, run):
    gate = f"grep -q '+ 10)' sum.in && {AT_GATE}"
    first = prov.popen("launch", "sum.retry", "code=./code", "x=-50", env={"BEFORE": gate})
    try:
        wait_until(lambda: run.count == 2)
        first.kill()
        first.wait()
        assert [node["state"] for node in prov.json("list")] == ["died", "finished", "died"]
    finally:
        run.open_gate()
    assert value(add(run, "x=-50", plugin="sum.retry", ran=1)) == 50  # the orphan was adopted
    add(run, "x=-50", plugin="sum.retry", ran=0)
    add(run, "x=-50", "--no-cache", plugin="sum.retry", ran=3)


@pytest.mark.unsanitized
def test_the_example_builds_against_an_install_and_its_versions_decide(installed):
    prov, run = installed, Runner(installed)
    prov.write("code", CODE, executable=True)
    prov.env["PROV_PLUGIN_PATH"] = str(prov.dir / "build")

    def rebuild(flags):
        prov.sh(
            f"cmake -B build -S {SOURCE}/docs/examples/plugin -DCMAKE_C_FLAGS='{flags}'; cmake --build build"
        )

    rebuild("-O0")
    add(run, "x=1", ran=1)
    rebuild("-O2")
    assert add(run, "x=1", ran=0)["cached_from"]
    rebuild("-DCACHE_VERSION=2")
    real = add(run, "x=1", ran=1)
    rebuild("-DCACHE_VERSION=2 -DPARSER_CACHE_VERSION=2")
    parsed = add(run, "x=1", ran=0)
    assert (parsed["cached_from"], value(parsed)) == (None, 2)
    assert parsed["attributes"]["outcome"]["reparsed_from"] == real["uuid"]
    assert real["id"] in [node["id"] for node in prov.json("lineage", parsed["id"])]
    assert add(run, "x=1", ran=0)["cached_from"] == parsed["uuid"]
    prov("invalidate", real["id"])
    latest = add(run, "x=1", ran=1)
    assert prov.json("inspect-hash", latest["id"])["source"]["valid"]
    (prov.dir / "build/sum.so").unlink()
    inspected = prov.json("inspect-hash", latest["id"])
    assert inspected["hash"] == inspected["stored_hash"]
    assert "cannot be loaded" in inspected["source"]["message"]
    assert prov("cat", latest["id"], "sum").stdout == "2\n"
    prov.fails("launch", "sum.add", says="sum.so on PROV_PLUGIN_PATH")


@pytest.mark.parametrize(
    ("source", "says"),
    [
        ("const int prov_plugin_interface = 2; const void *prov_plugins[1];", "interface 2"),
        ("int other;", "not a prov plugin"),
        (None, "cannot be loaded"),
    ],
)
def test_a_file_that_is_no_usable_plugin_is_refused_by_name(prov, source, says):
    prov.env["PROV_PLUGIN_PATH"] = str(prov.dir)
    prov.write("bad.so", "text")
    if source:
        prov.run(["cc", "-shared", "-xc", "-", "-o", "bad.so"], input=source)
    assert "bad.so" in prov.fails("launch", "bad.job", says=says).stderr
    assert says in prov("plugin", "list").stdout
    assert "ERROR_SCF_NOT_CONVERGED" in prov("plugin", "show", "qe.pw").stdout


def test_an_audit_runs_a_job_again(prov, run):
    job = add(run, "x=1", ran=1)
    assert (prov.json("audit", job["id"])[0]["verdict"], run.count) == ("reproduced", 2)
    assert (
        "sum changed"
        in prov("audit", "--invalidate", env={"BEFORE": "echo 7; exit"}, status=1).stdout
    )
    add(run, "x=1", ran=1)


def test_an_audit_on_a_computer_compares_arrays_within_a_tolerance(prov):
    prov("computer", "add", "other", "--work-dir", prov.root / "w")
    script = "import numpy, os; numpy.save('a.npy', [1, float(os.environ['X'])])"
    prov("run", "--on", "other", "-o", "a.npy", "--", "python3", "-c", script, env={"X": 2})
    for tolerance, status in [(1e-3, 0), (1e-9, 1)]:
        prov("audit", 1, "--rtol", tolerance, env={"X": 2.000001}, status=status)
