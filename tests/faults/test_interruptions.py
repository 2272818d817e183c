"""Ctrl-C and kill -9 at any moment leave the user's files in place, or named."""

import json
import os
import random
import signal
import subprocess
import time

import pytest
from harness import wait_until
from running import AT_GATE, snapshot

FILES = 300


def start(prov, *words):
    """As a shell does: in a process group of its own, with Ctrl-C not ignored."""
    return prov.popen(
        *words,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def states(prov):
    return {node.get("state") for node in prov.json("list")}


def fill(prov):
    prov("init")
    for number in range(FILES):
        prov.write(f"data/{number}", str(number))
    return snapshot(prov.dir)


def pipeline(prov, line):
    prov.write("prov.json", json.dumps({"steps": {"a": {"run": line, "out": ["data"]}}}))


@pytest.mark.parametrize("how", ["run", "make"])
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_at_any_moment_leaves_the_files_and_no_dead_process(prov, amount, how, sent):
    # With no shell, which may itself sit out a Ctrl-C that comes as it starts a program.
    pipeline(prov, ["sleep", "600"])
    before = fill(prov)
    words = ["make"] if how == "make" else ["run", "-o", "data", "--", "sleep", "600"]
    chance = random.Random(1)
    for attempt in range(amount(8, 200)):
        process = start(prov, *words)
        if attempt % 2:
            while "set aside" not in process.stderr.readline():
                assert process.poll() is None
        time.sleep(chance.random() ** 3 * 0.05)
        (os.killpg if sent == signal.SIGINT else os.kill)(process.pid, sent)
        process.communicate(timeout=120)
        assert process.returncode != 0
        assert snapshot(prov.dir) == before
    assert "killed" in states(prov) and "died" not in states(prov)
    assert prov.json("aside") == []


def test_ctrl_c_during_a_hit_leaves_no_scratch_file(prov, amount):
    words = ["run", "-o", "d", "--", "sh", "-c", f"mkdir d; cd d; seq {FILES} | xargs touch"]
    prov(*words)
    whole = snapshot(prov.dir)
    for _ in range(amount(5, 100)):
        prov.sh("rm -rf d")
        process = start(prov, *words)
        while process.poll() is None and os.listdir(prov.dir) == [".prov"]:
            pass
        process.send_signal(signal.SIGINT)
        process.communicate()
        assert snapshot(prov.dir) in ({}, whole)


def kill_during(prov, run, line):
    process = run.start(f"{line}; touch ../begun; {AT_GATE}", "-o", "data", "-o", "fit.py")
    wait_until((prov.root / "begun").exists)
    process.kill()
    process.wait()


def test_after_kill_9_the_next_use_puts_files_back_or_names_them(prov, run):
    os.utime(prov.write("fit.py", "source"), (1e9, 1e9))
    before = fill(prov)
    kill_during(prov, run, "echo half > data/7")
    wait_until(lambda: "'prov status' puts them back" in prov("list").stderr)
    said = prov("gc").stderr
    assert "put back" in said and "set aside 'data/7';" in said
    assert (prov.dir / "fit.py").stat().st_mtime == 1e9
    assert prov("status").stderr.count("put back") == 0
    prov("aside", "--restore", "--replace")
    assert snapshot(prov.dir) == before


def test_a_copy_of_the_project_recovers_its_own_files(prov, run):
    prov.write("fit.py", "source")
    before = fill(prov)
    kill_during(prov, run, "true")
    prov.sh("cp -a . ../copy")
    prov("status", cwd=prov.root / "copy")
    assert (snapshot(prov.root / "copy"), snapshot(prov.dir)) == (before, {"data": "folder"})


def test_a_waiter_recovers_the_files_of_the_run_that_it_waited_for(prov, run):
    prov.write("data/raw", "raw")
    holder = run.start(AT_GATE, "-o", "data")
    waiter = start(prov, "run", "-o", "data", "--", "cat", "data/raw")
    assert "waiting for" in waiter.stderr.readline()
    holder.kill()
    assert (waiter.communicate()[0], waiter.returncode) == ("raw", 0)
