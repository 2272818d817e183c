"""What a real Slurm will not do on request, with stand-ins for its commands."""

import pytest
from harness import wait_until
from running import AT_GATE, Runner

# Each call takes the next line of its script; the last line stays.
STAND_IN = """#!/bin/sh
name=${0##*/}
printf x >> "$FAKE/$name.calls"
step=$(head -n 1 "$FAKE/$name")
[ "$(wc -l < "$FAKE/$name")" -le 1 ] || sed -i 1d "$FAKE/$name"
job() { (cd "$(cat "$FAKE/folder")" && SLURM_JOB_ID=7 bash _prov_batch.sh) > /dev/null 2>&1; }
enqueue() { pwd > "$FAKE/folder"; }
state() { echo "7|prov-$(basename "$(cat "$FAKE/folder")")|$1"; }
eval "$step"
"""


@pytest.fixture
def slurm(prov):
    run = Runner(prov)
    prov.env["FAKE"] = str(prov.root)
    prov.env["PATH"] = f"{prov.dir}/bin:{prov.env['PATH']}"
    prov(
        "computer",
        "add",
        "hpc",
        "--scheduler",
        "slurm",
        "--work-dir",
        prov.root / "w",
        "--poll-interval",
        0,
        "--file-wait",
        0,
    )

    def script(sbatch=("enqueue; job; echo 7",), squeue=("state COMPLETED",), sacct=("exit 1",)):
        for name, steps in {
            "sbatch": sbatch,
            "squeue": squeue,
            "sacct": sacct,
            "scancel": [":"],
        }.items():
            prov.write(f"bin/{name}", STAND_IN, executable=True)
            (prov.root / name).write_text("".join(f"{step}\n" for step in steps))
        return run

    return script


def calls(prov, name):
    return len((prov.root / f"{name}.calls").read_text())


@pytest.mark.parametrize(
    ("state", "status", "says"),
    [("OUT_OF_MEMORY", 110, "out of memory"), ("TIMEOUT", 120, "time limit"), ("NODE_FAIL", 140, "node failure"),
     ("'CANCELLED by 0'", 150, "cancelled"), ("FAILED", 102, "scheduler says")],
)  # fmt: skip
@pytest.mark.parametrize("source", ["squeue", "sacct"])
def test_exit_0_needs_a_clean_state_too(slurm, state, status, says, source):
    run = slurm(**{"squeue": [":"], source: [f"state {state}"]})
    assert says in run.miss("true", "--on", "hpc", "--ok-status", status, status=status).stderr
    slurm().settles("true", "--on", "hpc", "--ok-status", status)


@pytest.mark.parametrize(
    ("state", "status"), [("NODE_FAIL", 140), ("'CANCELLED by 0'", 150), ("COMPLETED", 102)]
)
def test_a_job_without_a_result_file_has_failed(slurm, state, status):
    slurm(sbatch=["enqueue; echo 7"], squeue=[f"state {state}"]).hit(
        "true", "--on", "hpc", status=status
    )


def test_a_result_file_of_zero_bytes_is_no_success(slurm):
    # A crash can leave a file with its size but without its contents.
    zeroed = "enqueue; job; head -c 12 /dev/zero > _prov_status; echo 7"
    assert "is lost" in slurm(sbatch=[zeroed]).miss("true", "--on", "hpc", status=102).stderr


def test_silence_is_unknown_for_a_while_and_then_lost(slurm):
    slurm(
        sbatch=["enqueue; echo 7"], squeue=[":"], sacct=[":"] * 5 + ["job; state COMPLETED"]
    ).settles("true", "--on", "hpc")
    run = slurm(sbatch=["enqueue; echo 7"], squeue=[":"], sacct=[":"])
    assert "is lost" in run.hit("echo", "--on", "hpc", status=102).stderr


def test_the_result_file_and_log_decide_without_accounts(slurm):
    slurm(squeue=[":"]).settles("true", "--on", "hpc")
    run = slurm(
        sbatch=["enqueue; job; echo 'Detected 1 oom-kill event' > _prov_slurm.log; echo 7"],
        squeue=[":"],
    )
    run.miss("echo", "--on", "hpc", status=110)


def test_a_failed_query_changes_nothing(slurm):
    run = slurm(sbatch=["enqueue; echo 7"], squeue=["exit 1"] * 9 + ["job; state COMPLETED"])
    assert run.settles("true", "--on", "hpc").stderr.count("still waiting") == 1


def test_a_reused_id_is_not_taken_for_ours(slurm):
    slurm(squeue=["echo '7|other|TIMEOUT'"]).settles("true", "--on", "hpc")


def test_a_requeued_job_starts_clean(prov, slurm):
    polls = [
        "job; state RUNNING",
        "state NODE_FAIL",
        "state PENDING",
        "job; state RUNNING",
        "state COMPLETED",
    ]
    prov.write("in", "a")
    run = slurm(sbatch=["enqueue; echo 7"], squeue=polls)
    assert (
        run.settles(
            "printf b >> in; cat in >> out; cat out", "--on", "hpc", "-i", "in", "-o", "out"
        ).stdout
        == "ab"
    )
    assert (run.count, calls(prov, "sbatch")) == (2, 1)


def test_a_submission_that_seems_to_fail_is_found_by_its_tag(prov, slurm):
    run = slurm(sbatch=["enqueue; exit 1"], squeue=["exit 1", "echo 7", "job; state COMPLETED"])
    run.settles("true", "--on", "hpc")
    assert calls(prov, "sbatch") == 1


def test_a_submission_that_really_failed_for_now_is_repeated(prov, slurm):
    run = slurm(
        sbatch=["echo Socket timed out >&2; exit 1", "enqueue; job; echo 7"],
        squeue=[":", ":", "state COMPLETED"],
    )
    run.settles("true", "--on", "hpc")
    assert (run.count, calls(prov, "sbatch")) == (1, 2)


def test_prov_killed_as_the_job_is_accepted_submits_no_other(prov, slurm):
    run = slurm(sbatch=["enqueue; kill -9 0"], squeue=["echo 7", "job; state COMPLETED"])
    assert prov.popen(*run.words("true", "--on", "hpc")).wait() == -9
    run.settles("true", "--on", "hpc")
    assert calls(prov, "sbatch") == 1


@pytest.mark.parametrize("late", ["_prov_status", "project/out"])
def test_files_that_appear_late_are_waited_for_within_a_bound(prov, slurm, late):
    prov("computer", "set", "hpc", "--file-wait", 100)
    run = slurm(sbatch=[f'enqueue; job; mv {late} "$FAKE/late"; echo 7'])
    waiting = run.start("echo 1 > out", "--on", "hpc", "-o", "out")
    wait_until(lambda: [item["job"]["state"] for item in prov.json("status")] == ["ended"])
    prov.sh(f'mv "$FAKE/late" "$(cat "$FAKE/folder")/{late}"')
    assert (waiting.wait(), prov.read("out")) == (0, "1\n")
    prov("computer", "set", "hpc", "--file-wait", 0.1)
    run.miss("echo 2 > out", "--on", "hpc", "-o", "out", status=125 if "out" in late else 102)


def test_modules_are_loaded_for_the_job_and_its_key(prov, slurm):
    run = slurm()
    prov("computer", "set", "hpc", "--prepend", f'module() {{ PATH={prov.root}/"$2":$PATH; }}')
    for version in "12":
        prov.write("../tools/tool", f"#!/bin/sh\necho {version}", executable=True)
        assert run.settles("tool", "--on", "hpc", "-Omodules=tools").stdout == f"{version}\n"


@pytest.mark.parametrize(
    ("flags", "says"),
    [(["--trace"], "cannot be traced"), (["--secret", "A=1"], "no secrets"), (["-o", "../x"], "outside the project"),
     (["-i", "/none"], "does not exist on 'hpc'"), (["-Otime_limit=soon"], "such as 30m"), (["-Ounhashed=nods"], "spelling")],
)  # fmt: skip
def test_what_cannot_go_to_a_computer_is_refused(slurm, flags, says):
    assert says in slurm().hit("true", "--on", "hpc", *flags, status=125).stderr


@pytest.mark.parametrize("flags", [[], ["--on", "here"]])
def test_kill_ends_a_command_on_this_machine(prov, flags):
    run = Runner(prov)
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    runner = run.start(f'trap "printf y >> $TALLY; exit" TERM; {AT_GATE}', *flags)
    assert [node["state"] for node in prov.json("kill", "last")] == ["killed"]
    assert "was killed" in runner.communicate()[1]
    wait_until(lambda: run.count == 2)


def test_a_late_job_does_not_overwrite_a_newer_output(prov):
    for text, flags in (("old", ["-d"]), ("new", [])):
        prov.write("in", text)
        prov("run", "--on", "localhost", *flags, "-o", "out", "--", "cp", "in", "out", status=None)
    assert "'out' stays" in prov("wait").stderr
    assert prov.read("out") == "new"


def test_undeclared_files_of_a_job_stay_until_it_is_cleaned(prov):
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    prov("run", "--on", "here", "-o", "a", "--", "sh", "-c", "sleep .1; : > a")
    assert not list(prov.root.glob("w/*/*/project"))
    result = prov("run", "--on", "here", "--", "sh", "-c", "sleep .1; : > forgotten")
    assert "'forgotten'" in result.stderr and list(prov.root.glob("w/**/forgotten"))
    prov("clean", "last")
    assert not list(prov.root.glob("w/*/*/project"))
