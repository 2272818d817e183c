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
def test_runs_that_shared_an_undeclared_output_are_not_served(prov, run, declared):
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
    one = words("one", *(declared or ["--trace"]))
    two = ["run", "--trace", "--", "sh", "-c", "echo two > f; date +%N"]
    first = prov.popen(*one)
    wait_until((prov.root / "one").exists)
    prov(*two)
    run.open_gate()
    assert first.wait() == 0
    assert "at the same time" in prov.json("why", 1)["not_cached"]
    for again, text in ((one, "one\n"), (two, "two\n")):
        assert "miss" in prov(*again).stderr
        assert prov.read("f") == text


# ---- A file that an argument names, and that another run left ----

APPEND = 'mkdir -p out; echo mine >> "$1"'


def test_another_runs_output_that_an_argument_names_is_an_input_and_then_settles(prov, run):
    def after(text):
        prov.sh(f"prov run -o out/a -- sh -c 'mkdir -p out; echo {text} > out/a'")
        return run.ran(APPEND, "-o", "out", args=["out/a"]), prov.read("out/a")

    assert after("one") == (True, "one\nmine\n")
    assert after("two") == (True, "two\nmine\n")
    assert after("one") == (False, "one\nmine\n")
    run.settles(APPEND, "-o", "out", args=["out/a"])
    assert prov.read("out/a") == "mine\n"


def test_a_step_is_not_cached_with_what_was_written_while_it_waited(prov, run):
    step = {"run": ["sh", "-c", APPEND, "sh", "out/a"], "out": ["out"]}
    prov.write("prov.json", json.dumps({"steps": {"a": step}}))
    prov.write("out/a", "before\n")
    holder = run.start(f"{AT_GATE}; echo other > out/a", "-i", "out/a", "-o", "out/a")
    waiter, _ = start_waiter(prov, ["make"])
    run.open_gate()
    assert (holder.wait(), waiter.wait(), prov.read("out/a")) == (0, 0, "other\nmine\n")

    prov.write("out/a", "before\n")
    prov("make")
    assert prov.read("out/a") == "before\nmine\n"


@pytest.mark.usefixtures("unwatched")
def test_a_run_is_not_cached_with_what_an_identical_one_left_on_failing(prov, run):
    """The two wait for each other by their key, as they ask for different outputs."""
    prov.write("f", "before\n")
    line = f'{AT_GATE}; test -z "$FAIL" || {{ echo half > f; exit 1; }}; echo mine >> f'
    holder = run.start(line, "-i", "f", env={"FAIL": "yes"})
    waiter = prov.popen(*run.words(line, "-i", "f", "-o", "f"))
    assert "waiting" in waiter.stderr.readline()
    run.open_gate()
    assert (holder.wait(), waiter.wait(), prov.read("f")) == (1, 0, "half\nmine\n")

    prov.write("f", "before\n")
    run.miss(line, "-i", "f", "-o", "f")
    assert prov.read("f") == "before\nmine\n"


def test_a_crowd_with_overlapping_outputs_caches_only_its_own_bytes(prov, amount):
    """Each run signs its output in several steps, so bytes from another run would show."""
    count = amount(3, 40)
    prov("init")
    prov.write(
        "sign.sh",
        'mkdir -p "out/$1"\nfor step in 1 2 3; do echo "$2" >> "out/$1/f"; sleep 0.01; done\n',
    )
    # What each run declares, and the folder that it writes in. No argument names a file there.
    places = [("out", "a"), ("out/a/f", "a"), ("out/a/f", "a"), ("out/b", "b")]

    def command(number, turn):
        declared, folder = places[number]
        return f"prov run -q -o {declared} -- sh sign.sh {folder} run-{number}-{turn}"

    turns = f"$(seq {count}) $(seq {count})"
    users = [
        prov.spawn(["sh", "-ec", f"for i in {turns}; do {command(number, '$i')}; done"])
        for number in range(len(places))
    ]
    for user in users:
        errors = user.communicate()[1]
        assert user.returncode == 0, errors

    hits = prov.json("stats")["hits"]
    for number, (_, folder) in enumerate(places):
        for turn in range(1, count + 1):
            prov.sh(f"rm -rf out; {command(number, turn)}")
            files = {path.parent.name: path.read_text() for path in prov.dir.glob("out/*/*")}
            assert files == {folder: f"run-{number}-{turn}\n" * 3}
    assert prov.json("stats")["hits"] == hits + len(places) * count
