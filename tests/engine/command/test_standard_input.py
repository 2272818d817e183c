"""A command that reads a withheld pipe or terminal gets a notice, and no other does."""

import json
import os
import pty
import sys

import pytest
from harness import wait_until
from running import AT_GATE

READ = "read it and got nothing"
UNKNOWN = "gets nothing if it reads it"


@pytest.fixture(params=["terminal", "pipe"])
def withheld(request):
    """A standard input that stays open, with a line waiting that nobody may take."""
    if request.param == "terminal":
        ours, theirs = pty.openpty()
    else:
        theirs, ours = os.pipe()
    os.write(ours, b"typed\n")
    yield theirs
    os.set_blocking(theirs, False)
    assert os.read(theirs, 100) == b"typed\n"
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("mode", [[], ["--no-trace"], ["--trace"]], ids=str)
def test_only_a_reader_gets_the_notice_and_again_on_a_hit(run, withheld, mode):
    kind = "a terminal" if os.isatty(withheld) else "a pipe"
    for line in ("cat", "cat /dev/stdin"):
        for attempt in (run.miss, run.hit):
            result = attempt(line, "-q", *mode, stdin=withheld)
            assert result.stdout == ""
            assert f"is {kind}, and is withheld from the command, which {READ}" in result.stderr
    for attempt in (run.miss, run.hit):
        result = attempt("test -t 0 || echo no terminal", "-q", *mode, stdin=withheld)
        assert (result.stdout, result.stderr) == ("no terminal\n", "")


def test_every_way_of_reading_is_seen(prov, withheld):
    for command in (
        ["wc", "-c"],
        ["tail"],
        ["sort"],
        ["bash", "-c", "read -p 'Go on? ' answer"],
        ["sh", "-c", "cat > copy"],
        ["sh", "-c", "read answer; kill -TERM $$"],
        [sys.executable, "-c", "input()"],
    ):
        assert READ in prov("run", "-q", "--", *command, stdin=withheld, status=None).stderr
    assert prov("run", "-q", "--", sys.executable, "-c", "pass", stdin=withheld).stderr == ""


def test_the_stand_in_stays_empty(run, withheld):
    assert run.miss("echo text >&0; cat /dev/stdin", "--no-trace", stdin=withheld).stdout == ""


def test_a_result_that_cannot_tell_gets_the_notice(run, withheld):
    assert run.miss("test -c /dev/stdin && cat", "-q").stderr == ""
    assert UNKNOWN in run.hit("test -c /dev/stdin && cat", "-q", stdin=withheld).stderr


def test_there_is_no_notice_when_nothing_is_withheld(run, withheld):
    assert READ in run.miss("cat", "-q", stdin=withheld).stderr
    assert run.hit("cat", "-q").stderr == ""
    assert run.miss("cat", "-q", "--stdin", "-", input="text").stderr == ""


def test_a_run_inside_a_run_does_not_hash_the_stand_in(prov, run, withheld):
    run.miss("cat", "--no-trace")
    inner = ["prov", *run.words("cat", "--no-trace")]
    result = prov("run", "--no-trace", "--code-id", "outer", "--", *inner, stdin=withheld)
    assert run.count == 1
    assert "withheld" in result.stderr


def test_a_step_that_reads_is_named(prov, withheld):
    steps = {
        "reader": {"run": "cat > a", "out": ["a"]},
        "other": {"run": "echo > b", "out": ["b"]},
    }
    prov.write("prov.json", json.dumps({"steps": steps}))
    for _ in ("run", "hit"):
        notices = prov("make", "-q", stdin=withheld).stderr
        assert f"withheld from the step 'reader', which {READ}" in notices
        assert "'other'" not in notices
        (prov.dir / "a").unlink()
        (prov.dir / "b").unlink()


def test_a_pipe_is_read_before_the_outputs_are_claimed(prov, run):
    # The writer holds the folder, and prints more than a pipe can hold.
    writer = run.start(f"{AT_GATE}; mkdir -p o; seq 99999 | tee o/a", "-o", "o")
    words = run.words("wc -l > o/n", "--stdin", "-", "-o", "o/n")
    reader = prov.popen(*words, stdin=writer.stdout)
    run.open_gate()

    wait_until(lambda: reader.poll() is not None)
    assert (writer.wait(), reader.wait()) == (0, 0)
    assert prov.read("o/n").strip() == "99999"


def test_a_hermetic_reader_gets_the_notice(prov, need, withheld):
    need("bwrap")
    for _ in ("run", "hit"):
        assert READ in prov("run", "-q", "--hermetic", "--", "cat", stdin=withheld).stderr
        assert prov("run", "-q", "--hermetic", "--", "true", stdin=withheld).stderr == ""


def test_a_run_on_a_computer_cannot_tell_and_gets_the_notice(prov, run, withheld):
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    for attempt in (run.miss, run.hit):
        assert attempt("cat", "-q", "--on", "here", stdin=withheld).stderr.count(UNKNOWN) == 1


def test_the_rest_of_a_partly_read_file_is_withheld_with_a_notice(prov):
    prov.write("table", "header\nrow\n")
    for _ in range(2):
        result = prov.sh("{ read h; prov run -q cat; cat; } < table")
        assert result.stdout == "row\n"
        assert f"read in part, and is withheld from the command, which {READ}" in result.stderr
    assert prov.sh("{ read h; prov run -q --stdin - wc -l; } < table").stdout == "1\n"


@pytest.mark.parametrize("mode", ["", "--no-trace"])
def test_a_run_that_uses_an_inherited_file_is_not_cached(prov, mode):
    for text in "12":
        prov.write("in", text)
        assert prov.sh(f"prov run {mode} sh -c 'cat <&3' 3< in").stdout == text
        assert "descriptor 3" in prov.sh(f"prov run {mode} sh -c 'echo x >&3' 3> out").stderr
        assert prov.read("out") == "x\n"


def test_an_inherited_file_that_is_not_used_costs_no_run(prov):
    line = "prov run date +%N 9> lock"
    assert prov.sh(line).stdout == prov.sh(line).stdout


def test_an_inherited_pipe_is_said_to_be_unwatched(prov):
    for _ in range(2):
        result = prov.sh("prov run sh -c 'cat <&3' 3< <(echo 1)")
        assert "not fully watched: it inherited a pipe as descriptor 3" in result.stderr
