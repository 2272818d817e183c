"""What a real Slurm will not do on request, with stand-ins for its commands."""

import json
import shutil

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
            "scontrol": ["exit 1"],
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


def test_accounts_that_say_running_for_ever_do_not_hold_up_a_job(slurm):
    slurm(squeue=[":"], sacct=["state RUNNING"]).settles("true", "--on", "hpc")


def test_a_poll_asks_only_for_the_users_own_jobs(prov, slurm):
    slurm(squeue=['echo "$@" >> "$FAKE/asked"; state COMPLETED']).miss("true", "--on", "hpc")
    asked = (prov.root / "asked").read_text()
    assert "--user=" in asked and "--jobs" not in asked


@pytest.mark.parametrize("limit", ["QOSMaxSubmitJobPerUserLimit", "AssocGrpSubmitJobsLimit"])
def test_a_submit_limit_means_waiting_for_room(prov, slurm, limit):
    prov("computer", "set", "hpc", "--retries", 0)
    run = slurm(sbatch=[f"echo sbatch: error: {limit} >&2; exit 1"] * 2 + ["enqueue; job; echo 7"])
    said = run.settles("true", "--on", "hpc").stderr
    assert (said.count(f"{limit}; waiting for room"), calls(prov, "sbatch")) == (1, 3)


def test_a_job_that_does_not_stop_is_not_called_killed(prov, slurm):
    run = slurm(sbatch=["enqueue; echo 7"], squeue=["state RUNNING"])
    prov(*run.words("true", "--on", "hpc", "--detach"))
    prov.write("bin/sleep", "#!/bin/sh\n", executable=True)
    prov.fails("kill", "last", says="it is still RUNNING")
    slurm(squeue=["job; state COMPLETED"])
    assert ([node["exit_status"] for node in prov.json("wait")], run.count) == ([0], 1)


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


def test_what_is_hashed_holds_whatever_is_prepended(prov, slurm):
    prepend = "export OMP_NUM_THREADS=9 T=1 U=1 A_PATH=/more:$A_PATH B_PATH=/other"
    prov("computer", "set", "hpc", "--prepend", prepend)
    line = 'echo $OMP_NUM_THREADS $T "${U-unset}" $A_PATH $B_PATH'
    flags = ["--on", "hpc", "--env=T=300", "--env=U", "--env=A_PATH=/a", "--env=B_PATH=/b"]
    assert slurm().settles(line, *flags, "-Othreads=2").stdout == "2 300 unset /more:/a /b\n"
    assert slurm().settles(line, *flags).stdout.startswith("9 ")


def test_the_profile_that_is_read_for_modules_hides_no_program(prov, slurm):
    prov.write("bin/nproc", "#!/bin/sh\necho mine", executable=True)
    prov("computer", "set", "hpc", "--prepend", "module() { :; }")
    assert slurm().settles("nproc", "--on", "hpc", "-Omodules=gcc").stdout == "mine\n"


def test_the_path_on_which_slurm_is_found_does_not_reach_the_job(prov, slurm):
    run = slurm()
    bare = prov.root / "bare"
    bare.mkdir()
    tools = (
        "sh bash tar env sed awk grep find ls cat cp mv rm ln mkdir head tail id uname stat date"
    )
    for tool in [*tools.split(), "sha256sum", "sort", "wc", "basename", "readlink"]:
        (bare / tool).symlink_to(shutil.which(tool))
    for folder in ("../bare", "bin"):
        prov.write(f"{folder}/solver", f"#!/bin/sh\necho {folder}", executable=True)
    (prov.home / ".bash_profile").write_text(f"PATH={prov.dir}/bin:{bare}\n")
    assert run.settles("solver", "--on", "hpc", env={"PATH": bare}).stdout == "../bare\n"


# ---- Arrays and packs ----

TASK = "SLURM_ARRAY_TASK_ID={} job"


def sweep(prov, line, count, **options):
    step = {"run": f'echo {{{{i}}}} >> "$TALLY"; {line}', "each": {"i": {"from": 1, "to": count}}}
    prov.write("prov.json", json.dumps({"steps": {"s": step | {"on": "hpc", "options": options}}}))


def executions(run):
    return sorted(int(word) for word in run.tally.read_text().split())


def statuses(prov):
    return sorted(
        node["exit_status"] for node in prov.json("list") if node["kind"] == "calculation"
    )


def test_tasks_that_never_started_are_found_in_the_accounts(prov, slurm):
    accounts = "state COMPLETED | sed s/^7/7_0/; state CANCELLED | sed 's/^7/7_[1,2-3]/'"
    slurm(sbatch=[f"enqueue; {TASK.format(0)}; echo 7"], squeue=[":"], sacct=[accounts])
    sweep(prov, "true", 4)
    prov("make", status=1)
    assert statuses(prov) == [0, 150, 150, 150]


def test_a_site_that_refuses_arrays_gets_single_jobs(prov, slurm):
    refuse = 'case $* in *--array*) echo "not here" >&2; exit 1 ;; esac; enqueue; job; echo 7'
    run = slurm(sbatch=[refuse], squeue=[":"])
    sweep(prov, "true", 3)
    prov("make")
    assert (executions(run), calls(prov, "sbatch")) == ([1, 2, 3], 4)
    assert not list(prov.root.glob("w/*/*/_prov_job.sh"))


def test_options_that_are_refused_are_not_tried_for_each_step(prov, slurm):
    slurm(sbatch=["echo invalid partition >&2; exit 1"], squeue=[":"])
    sweep(prov, "true", 20)
    assert "invalid partition" in prov("make", status=1).stderr
    assert (calls(prov, "sbatch"), prov.json("status")) == (2, [])


# Ends the pack as Slurm does: SIGCONT for all, and then SIGTERM for the children first.
CUT_SHORT = """#!/bin/bash
setsid bash _prov_batch.sh > /dev/null 2>&1 &
until [ -s "$FAKE/sleeper" ]; do sleep 0.01; done
pkill -CONT -s $!
kill "$(cat "$FAKE/sleeper")"
sleep 0.5
pkill -TERM -s $!
rm "$FAKE/sleeper"
"""
ENDLESS = """sh -c 'echo $$ > "$FAKE/sleeper"; exec sleep 60'"""


def test_a_time_limit_costs_a_pack_only_the_step_that_needs_more(prov, slurm, need):
    need("pkill")
    cut = f"enqueue; {prov.write('../cut', CUT_SHORT, executable=True)}; echo 7"
    polls = ["state TIMEOUT", "state TIMEOUT", "state COMPLETED"]
    run = slurm(sbatch=[cut, cut, "enqueue; job; echo 7"], squeue=polls)
    sweep(prov, f"[ {{{{i}}}} != 3 ] || {ENDLESS}; true", 5, pack=1)
    assert "time limit" in prov("make", status=1).stderr
    assert (executions(run), statuses(prov)) == ([1, 2, 3, 3, 4, 5], [0, 0, 0, 0, 120])


def test_a_requeued_pack_repeats_only_what_it_had_not_finished(prov, slurm, need):
    need("pkill")
    cut = prov.write("../cut", CUT_SHORT, executable=True)
    run = slurm(sbatch=[f'enqueue; {cut}; : > "$FAKE/again"; job; echo 7'])
    sweep(prov, f'[ {{{{i}}}} != 3 ] || [ -e "$FAKE/again" ] || {ENDLESS}', 4, pack=1)
    prov("make")
    assert executions(run) == [1, 2, 3, 3, 4]


def test_nothing_is_cached_from_a_pack_that_ran_out_of_memory(prov, slurm):
    run = slurm(squeue=["state OUT_OF_MEMORY"])
    sweep(prov, "[ {{i}} != 2 ] || kill -9 $$", 3, pack=3)
    for _ in range(2):
        prov("make", status=1)
    assert (executions(run), statuses(prov)) == ([1, 1, 2, 2, 3, 3], [0, 0, 0, 0, 110, 110])


def test_one_step_of_a_pack_is_killed_and_the_others_go_on(prov):
    run = Runner(prov)
    prov("computer", "add", "hpc", "--work-dir", prov.root / "w")
    sweep(prov, f"echo $$ > {prov.root}/pid{{{{i}}}}; {AT_GATE}", 4, pack=2)
    prov("make", "--detach")
    wait_until(lambda: executions(run) == [1, 2] and (prov.root / "pid1").exists())
    nodes = [item["id"] for item in prov.json("status") if item["job"]]
    prov("kill", nodes[3])
    prov("kill", nodes[0])
    assert not prov.sh("cat /proc/$(cat ../pid1)/cmdline", status=None).stdout
    run.open_gate()
    assert [node["exit_status"] for node in prov.json("wait", *nodes[1:3])] == [0, 0]
    assert executions(run) == [1, 2, 3]


def test_steps_that_differ_only_in_a_launchers_arguments_share_a_probe(prov):
    run, counts = Runner(prov), []
    prov("computer", "add", "hpc", "--work-dir", prov.root / "w", "--prepend",
         f'[ -e _prov_job.sh ] || printf x >> {prov.root}/probes')  # fmt: skip
    for count in (2, 12):
        (prov.root / "probes").write_text("")
        sweep(prov, f"nice expr {count} + {{{{i}}}}", count, pack=2)
        prov("make")
        counts.append(len((prov.root / "probes").read_text()))
    assert (counts[0], len(executions(run))) == (counts[1], 14)

    # The key is that of a step which is probed alone.
    line = 'echo 1 >> "$TALLY"; nice expr 12 + 1'
    assert "hit" in prov("run", "--on", "hpc", "--", "sh", "-c", line).stderr


def test_a_program_that_only_the_jobs_of_a_sweep_find_is_not_cached(prov):
    run = Runner(prov)
    prov.write("../node/solver", "#!/bin/sh\n", executable=True)
    prov("computer", "add", "hpc", "--work-dir", prov.root / "w", "--prepend",
         f"[ ! -e _prov_job.sh ] || PATH={prov.root}/node:$PATH")  # fmt: skip
    sweep(prov, "nice solver {{i}}", 2, pack=1)
    for _ in range(2):
        assert prov("make").stderr.count("found a program 'solver'") == 2
    assert executions(run) == [1, 1, 2, 2]


def test_a_file_that_many_steps_take_is_sent_once_more_at_most(prov):
    prov("computer", "add", "hpc", "--work-dir", prov.root / "w")
    prov.write("table", "x" * 100000)
    step = {
        "run": "wc -c < table > n{{i}}",
        "in": "table",
        "out": "n{{i}}",
        "each": {"i": [1, 2, 3]},
    }
    prov.write("prov.json", json.dumps({"steps": {"s": step}}))
    prov("make", "--on", "hpc", "--detach")
    assert len(list(prov.root.glob("w/contents/*"))) == 1
    assert len(list(prov.root.glob("w/*/*/_prov_in"))) <= 1  # it goes once its job is collected
    prov("make", "--on", "hpc")
    assert [prov.read(f"n{i}") for i in "123"] == ["100000\n"] * 3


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


def test_a_file_that_a_job_left_is_named_whenever_its_result_is_used(prov):
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    step = {"run": "sleep 0.02; echo 1 > a; echo 2 > b", "out": ["a"], "on": "here"}
    prov.write("prov.json", json.dumps({"steps": {"s": step}}))
    assert "also made 'b'" in prov("make").stderr
    assert "also made 'b'" in prov("make").stderr
    prov.sh("rm a")
    assert "also made 'b'" in prov("make").stderr

    step["out"].append("b")
    prov.write("prov.json", json.dumps({"steps": {"s": step}}))
    assert "also made" not in prov("make").stderr
    assert prov.read("b") == "2\n"
