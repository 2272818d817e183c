"""Many runs on one store, and a store in trouble."""

import os
import resource
import signal

from harness import wait_until
from running import AT_GATE


def test_identical_runs_execute_once_and_a_waiter_takes_over(prov, run):
    line = f"{AT_GATE}; echo result | tee out"
    first = run.start(line, "-o", "out")
    waiters = [prov.popen(*run.words(line, "-o", "out")) for _ in range(7)]
    for waiter in waiters:
        assert "waiting" in waiter.stderr.readline()
    assert run.count == 1
    first.kill()
    wait_until(lambda: run.count == 2)
    run.open_gate()
    assert [(w.stdout.read(), w.wait()) for w in waiters] == [("result\n", 0)] * 7
    assert (run.count, prov.read("out")) == (2, "result\n")


def test_200_different_runs_at_once_all_succeed(prov, run):
    count = 40 if prov.build.sanitized else 200
    runs = [prov.popen(*run.words(f"echo {i} > {i}", "-q", "-o", i)) for i in range(count)]
    assert [(p.communicate()[1], p.returncode) for p in runs] == [("", 0)] * count
    assert run.count == prov.json("stats")["calculations"] == count


def test_the_store_is_free_during_a_long_command(prov, run):
    process = run.start(AT_GATE)
    assert prov.json("show", "last")["state"] == "running"
    run.settles("echo other")
    run.open_gate()
    assert process.wait() == 0


def test_a_full_disk_leaves_no_entry_and_the_output_in_place(prov, run):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    prov("init")
    (prov.root / "big").write_bytes(os.urandom(3 << 20))
    line = "ln ../big out"
    result = run.miss(line, "-o", "out", status=125, preexec_fn=limit_file_size)
    assert "ulimit -f" in result.stderr
    assert (prov.dir / "out").stat().st_size == 3 << 20
    assert not os.listdir(prov.dir / ".prov/tmp")
    run.settles(line, "-o", "out")


def test_a_kill_while_saving_leaves_no_entry(prov, run):
    line = "head -c 300M /dev/zero > out"
    process = run.start(line, "-o", "out")
    drafts = prov.dir / ".prov/tmp"
    wait_until(lambda: (drafts.is_dir() and os.listdir(drafts)) or process.poll() is not None)
    process.kill()
    process.wait()
    finished = prov.json("show", "last")["state"] == "finished"
    assert prov.json(*run.words(line, "-o", "out", "--dry-run"))["hit"] == finished


def test_a_group_store_ignores_a_restrictive_umask(prov, run):
    prov("init", "--shared", umask=0o077)
    run.miss("seq 50000 > out", "-o", "out", umask=0o077)
    for path in (prov.dir / ".prov").rglob("*"):
        wanted = 0o070 if path.is_dir() else 0o040 if "objects" in path.parts else 0o060
        assert path.stat().st_mode & wanted == wanted, path
