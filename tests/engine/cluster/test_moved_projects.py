"""A job's outputs go to the project that waits for it, wherever that has been moved or copied."""

import pytest
from harness import wait_until
from running import AT_GATE

LINE = f"{AT_GATE}; echo made > o"
FLAGS = ("--on", "localhost", "-o", "o")


def detach(prov, run):
    prov(*run.words(LINE, "--detach", *FLAGS))
    wait_until(lambda: run.count == 1)


@pytest.mark.parametrize("way", ["wait", "repeat"])
def test_a_copy_gets_the_outputs_and_leaves_the_job_to_the_original(prov, run, way):
    detach(prov, run)
    prov.sh("cp -a . ../copy; echo mine > o")
    run.open_gate()
    prov(*(["wait"] if way == "wait" else run.words(LINE, *FLAGS)), cwd="../copy")
    assert (prov.read("../copy/o"), prov.read("o")) == ("made\n", "mine\n")

    assert "set aside 'o'" in prov("wait").stderr
    assert (prov.read("o"), run.count) == ("made\n", 1)
    assert list(prov.dir.glob(".prov/work/*/*/project")) == []


def test_a_copy_of_a_finished_job_outlives_the_original(prov, run):
    detach(prov, run)
    run.open_gate()
    wait_until(lambda: list(prov.dir.glob(".prov/work/*/*/_prov_status")))
    prov.sh("cp -a . ../copy; prov wait; rm o")
    prov("wait", cwd="../copy")
    assert (prov.read("../copy/o"), (prov.dir / "o").exists()) == ("made\n", False)


@pytest.mark.parametrize("way", ["wait", "repeat"])
def test_a_moved_project_gets_the_outputs(prov, run, way):
    detach(prov, run)
    prov.dir = prov.dir.rename(prov.root / "moved")
    prov("status")
    run.open_gate()
    prov(*(["wait"] if way == "wait" else run.words(LINE, *FLAGS)))
    assert (prov.read("o"), run.count) == ("made\n", 1)
    assert list(prov.dir.glob(".prov/work/*/*/project")) == []


def test_a_store_that_moves_alone_leaves_the_project_where_it_is(prov, run):
    prov.env["PROV_STORE"] = str(prov.root / "store")
    detach(prov, run)
    prov.sh("mkdir ../far; mv ../store ../far/store")
    run.open_gate()
    prov("wait", env={"PROV_STORE": prov.root / "far/store"})
    assert prov.read("o") == "made\n"
