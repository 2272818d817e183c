"""Running the command: its status, its streams, its signals and its descendants."""

import os
import pty
import signal
import subprocess
from pathlib import Path

import pytest
from harness import wait_until
from running import AT_GATE


def test_a_failure_is_history_unless_its_status_is_named(prov, run):
    for _ in range(2):
        assert run.miss("echo no; exit 3", status=3).stdout == "no\n"
    assert "failed with exit status 3" in run.result.stderr
    run.settles("echo no; exit 3", "--ok-status", "3", status=3)
    run.miss("echo no; exit 3", status=3)
    assert prov("cat", "last").stdout == "no\n"


def test_a_time_out_runs_again_with_a_longer_limit(prov, run):
    line = ["--", "timeout", "{{T}}", "sh", "-c", f'printf x >> "$TALLY"; {AT_GATE}']
    prov("run", "--unkeyed", "T=0.05", *line, status=124)
    run.open_gate()
    before = run.count
    for _ in range(2):
        prov("run", "--unkeyed", "T=60", *line)
    assert run.count == before + 1


def test_streams_come_back_byte_for_byte_in_their_order(run):
    line = 'for i in $(seq 200); do echo "out $i"; echo "err $i" >&2; done; printf "\\0\\377"'
    expected = b"".join(b"out %d\nerr %d\n" % (i, i) for i in range(1, 201)) + b"\0\xff"
    assert run.settles(line, "-q", stderr=subprocess.STDOUT, text=False).stdout == expected
    apart = run.hit(line, "-q", text=False)
    assert apart.stderr == b"".join(b"err %d\n" % i for i in range(1, 201))


def test_a_flood_on_both_streams_is_kept_whole(run):
    line = "seq 3000000 & for i in $(seq 20000); do echo $i; done > /dev/stderr; wait"
    first = run.settles(line, "-q")
    assert first.stdout.split() == [str(i) for i in range(1, 3000001)]
    assert first.stderr.split() == run.result.stderr.split() == [str(i) for i in range(1, 20001)]


def test_output_passes_through_while_the_command_runs(run):
    process = run.start(f"echo early; {AT_GATE}", "-q")
    assert process.stdout.readline() == "early\n"
    run.open_gate()
    assert process.wait() == 0


def test_a_closed_pipe_harms_no_entry(prov, run):
    line = "prov run -q -- sh -c 'printf x >> $TALLY; seq 500000'"
    for _ in range(2):
        assert prov.sh(f"{line} | head -1").stdout == "1\n"
    assert prov.sh(f"{line} | wc -l").stdout == "500000\n"
    assert run.count == 1


def test_endless_output_stops_when_its_reader_leaves(prov):
    assert prov.sh("prov run -- yes | head -1").stdout == "y\n"
    assert not prov.json("inspect-hash", "last")["source"]["valid"]


def test_a_failure_to_write_the_output_is_reported(prov):
    result = prov.sh("prov run -- echo a > /dev/full", status=125)
    assert "No space left" in result.stderr


def test_the_command_sees_a_pipe_even_from_a_terminal(run):
    line = "if [ -t 0 ] || [ -t 1 ]; then echo terminal; else echo pipe; fi"
    controller, terminal = pty.openpty()
    run.miss(line, "-q", stdin=terminal, stdout=terminal)
    assert os.read(controller, 99) == b"pipe\r\n"
    assert run.hit(line).stdout == "pipe\n"
    os.close(controller)
    os.close(terminal)


def test_long_hashing_shows_progress_only_on_a_terminal(prov, run):
    os.truncate(prov.write("big", ""), 400 << 20)
    prov("init")
    prov("config", "run.copy_limit", "0")
    controller, terminal = pty.openpty()
    process = prov.popen(*run.words("true", "-i", "big"), stderr=terminal, env={"TERM": "xterm"})
    shown = b""
    while b"miss" not in shown:
        shown += os.read(controller, 4096)
    assert process.wait() == 0
    assert b"big" in shown and b"%" in shown
    os.close(controller)
    os.close(terminal)
    assert "%" not in run.hit("true", "-i", "big").stderr


def test_a_delayed_write_in_the_background_is_waited_for(prov, run):
    run.miss("(sleep 0.2; echo late > out) >/dev/null 2>&1 &", "-o", "out")
    (prov.dir / "out").unlink()
    run.hit("(sleep 0.2; echo late > out) >/dev/null 2>&1 &", "-o", "out")
    assert prov.read("out") == "late\n"


def test_a_process_that_stays_behind_prevents_caching(prov, run):
    prov("init")
    prov("config", "run.linger", "0")
    try:
        for _ in range(2):
            assert "still running" in run.miss(f"({AT_GATE}) &").stderr
    finally:
        run.open_gate()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_reaches_the_command_and_spoils_the_run(prov, run, number):
    line = f"trap 'echo caught; exit 0' TERM INT HUP; echo ready; {AT_GATE}"
    process = run.start(line, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    assert process.stdout.readline() == "ready\n"
    process.send_signal(number)
    assert process.communicate()[0] == "caught\n"
    assert process.returncode in (128 + number, -number)
    assert prov.json("show", "last")["state"] == "killed"
    run.open_gate()
    run.settles(line)


def test_a_command_that_a_signal_ends_gives_the_shells_status(run):
    for _ in range(2):
        run.miss("kill -SEGV $$", status=139)


def test_killing_prov_kills_the_whole_tree(prov, run):
    process = run.start(f"({AT_GATE}) & echo $!; wait")
    child = int(process.stdout.readline())
    process.kill()
    process.wait()
    wait_until(lambda: not Path(f"/proc/{child}").exists())
    wait_until(lambda: prov.json("show", "last")["state"] == "died")


def test_a_script_without_a_first_line_runs_in_the_shell(prov):
    prov.write("plain", 'echo "$1"\n', executable=True)
    assert prov("run", "--", "./plain", "a b").stdout == "a b\n"


def test_a_dry_run_answers_and_changes_nothing(prov, run):
    prov.write("in", "a")
    words = ("cp in out", "-i", "in", "-o", "out")
    run.miss(*words)
    (prov.dir / "out").unlink()
    nodes = prov.json("stats")["nodes"]
    assert prov.json(*run.words(*words, "--dry-run"))["hit"]
    prov.write("in", "b")
    assert "'in' changed" in prov.json(*run.words(*words, "--dry-run"))["message"]
    assert (run.count, prov.json("stats")["nodes"]) == (1, nodes)
    assert not (prov.dir / "out").exists()


@pytest.mark.usefixtures("unwatched")
def test_no_cache_runs_and_its_result_serves_later(run):
    run.miss('cat "$TALLY"')
    assert run.miss('cat "$TALLY"', "--no-cache").stdout == "xx"
    assert run.hit('cat "$TALLY"').stdout == "xx"
