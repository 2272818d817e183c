"""Two runs never write one output at once."""

import json
import subprocess

import pytest
from harness import wait_until
from running import AT_GATE


def start_waiter(prov, words, **options):
    """Starts prov, and gives it with the notice that it prints on finding another run in its way."""
    process = prov.popen(*words, stderr=subprocess.PIPE, **options)
    for line in process.stderr:
        if "waiting for process" in line:
            return process, line
    raise AssertionError("it did not wait")


@pytest.mark.parametrize(
    ("first", "second"), [("d/f", "d/f"), ("d", "d/f"), ("d/f", "d"), ("d/f", "alias/f")]
)
def test_the_second_run_waits_and_says_for_whom(prov, run, first, second):
    prov.sh("mkdir d; ln -s d alias")
    slow = f"echo one > d/f; {AT_GATE}"
    holder = run.start(slow, "-o", first)
    waiter, notice = start_waiter(prov, run.words("echo two > d/f", "-o", second))
    assert f"process {holder.pid}," in notice and "echo one" in notice
    assert (run.count, prov.read("d/f")) == (1, "one\n")
    run.open_gate()
    assert (holder.wait(), waiter.wait(), prov.read("d/f")) == (0, 0, "two\n")
    run.hit(slow, "-o", first)
    assert prov.read("d/f") == "one\n"


def test_outputs_side_by_side_do_not_wait(prov, run):
    prov.sh("mkdir d")
    holder = run.start(f"echo 1 > d/a; {AT_GATE}", "-o", "d/a")
    assert "waiting" not in run.miss("echo 2 > d/ab", "-o", "d/ab").stderr
    run.open_gate()
    assert holder.wait() == 0


@pytest.mark.parametrize("way", ["hit", "traced hit", "checkout", "pipeline", "other store"])
def test_every_writer_waits(prov, run, way):
    flags = ["--trace"] if way == "traced hit" else ["-o", "f"]
    line = "echo two > f"
    prov("run", *flags, "--", "sh", "-c", line)
    prov.write("prov.json", json.dumps({"steps": {"a": {"run": "echo  two > f", "out": ["f"]}}}))
    words = {
        "checkout": ["checkout", 1, "-o", "f", "--replace"],
        "pipeline": ["make"],
        "other store": ["--store", "../other", "run", *flags, "--", "sh", "-c", line],
    }.get(way, ["run", *flags, "--", "sh", "-c", line])
    slow = f"echo one > f; {AT_GATE}"
    holder = run.start(slow, "-o", "f")
    wait_until((prov.dir / "f").exists)
    waiter, _ = start_waiter(prov, words)
    run.open_gate()
    assert (holder.wait(), waiter.wait(), prov.read("f")) == (0, 0, "two\n")
    run.hit(slow, "-o", "f")
    assert prov.read("f") == "one\n"


def test_a_waiter_reads_its_inputs_after_its_turn_comes(prov, run):
    prov.write("n", "")
    line = f"{AT_GATE}; printf x >> n"
    holder = run.start(line, "-i", "n", "-o", "n")
    waiter, _ = start_waiter(prov, run.words(line, "-i", "n", "-o", "n"))
    run.open_gate()
    assert (holder.wait(), waiter.wait(), prov.read("n")) == (0, 0, "xx")


@pytest.mark.parametrize("launcher", ["", "env -u PROV_OUTER_RUNS"])
def test_a_run_inside_a_run_may_write_within_its_output(prov, run, launcher):
    inner = f"{launcher} prov run -o d/a -- sh -c 'echo 1 > d/a'"
    run.settles(f"mkdir -p d; {inner}", "-o", "d")
    assert prov.read("d/a") == "1\n"


@pytest.mark.parametrize("declared", [[], ["-o", "f"]])
def test_runs_that_shared_an_undeclared_output_are_not_served(prov, declared):
    def words(text, *flags):
        return [
            "run",
            *flags,
            "--",
            "sh",
            "-c",
            f"echo {text} > f; touch ../{text}; {AT_GATE}; date +%N",
        ]

    prov("init")
    prov.env |= {"GATE": str(prov.root / "gate"), "TALLY": str(prov.root)}
    one = words("one", *(declared or ["--trace"]))
    two = ["run", "--trace", "--", "sh", "-c", "echo two > f; date +%N"]
    first = prov.popen(*one)
    wait_until((prov.root / "one").exists)
    prov(*two)
    (prov.root / "gate").touch()
    assert first.wait() == 0
    assert "at the same time" in prov.json("why", 1)["not_cached"]
    for again, text in ((one, "one\n"), (two, "two\n")):
        assert "miss" in prov(*again).stderr
        assert prov.read("f") == text
