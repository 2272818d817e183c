"""Commands, jobs and workflows through a real sshd and a real Slurm."""

import json
import os
import pwd

import pytest
from decks import COPPER_POTENTIAL, RYDBERG, SILICON_ENERGIES
from harness import SOURCE, wait_until
from running import Runner


def on(line, *flags):
    return ["run", "--on", "hpc", *flags, "--", "sh", "-c", line]


def at_gate(prov):
    return f"until [ -e {prov.root}/gate ]; do sleep 0.05; done"


def states(prov):
    return [item["job"]["state"] for item in prov.json("status") if item["job"]]


def test_a_command_goes_there_and_back_and_is_then_served(prov, cluster):
    before = len(cluster.jobs())
    words = on(
        "cat - data/* > out/all; echo $SLURM_JOB_PARTITION; echo late >&2",
        "-i",
        "data",
        "-o",
        "out/all",
        "--stdin",
        "head",
    )
    prov.write("sub/head", "0")
    for text, submitted in [("1", 1), ("1", 1), ("2", 2)]:
        prov.write("sub/data/a", text)
        result = prov(*words, cwd="sub")
        assert (result.stdout, prov.read("sub/out/all"), len(cluster.jobs()) - before) == (
            "main\n",
            "0" + text,
            submitted,
        )
        assert result.stderr.startswith("late\n")
        (prov.dir / "sub/out/all").unlink()
    assert prov(*on("exit 3"), status=3)
    assert (cluster.root / "sshd.log").read_text().count("Accepted") == 1


def test_options_reach_slurm_and_only_some_are_hashed(prov, cluster):
    def run(*options):
        before = len(cluster.jobs())
        flags = [
            f"-O{option}"
            for option in ("nodes=1", "processes=2", "threads=3", "unhashed=threads", *options)
        ]
        printed = prov(*on("echo $SLURM_NTASKS $OMP_NUM_THREADS; srun true", *flags)).stdout
        assert printed == "2 3\n"
        return len(cluster.jobs()) - before

    assert run("memory=100M", "time_limit=01:30:00", "queue=main", "account=a b", "priority=7") == 1
    assert cluster.jobs("%m %l %C %a %y")[-1] == "100M 1:30:00 6 a b 7"
    assert run("memory=200M", "time_limit=2h", "threads=5") == 0
    assert run("directives=--comment=two words") == 1
    assert cluster.jobs("%k")[-1] == "two words"


def test_replacing_a_program_or_file_there_is_a_miss(prov, cluster):
    data = prov.root / "data"
    for version, text in [(1, "a"), (2, "a"), (2, "b")]:
        cluster.install("tool", f'echo {version} $(cat "$1")')
        data.write_text(text)
        for outcome in ("miss", "hit"):
            result = prov("run", "--on", "hpc", "--", "tool", data)
            assert (result.stdout, outcome in result.stderr) == (f"{version} {text}\n", True)
    prov.fails(
        "run", "--on", "hpc", "--", "absent", status=127, says="'absent' was not found on 'hpc'"
    )
    cluster.install("tool", "echo '#' >> \"$0\"; exit")
    assert "changed while it ran" in prov("run", "--on", "hpc", "--", "tool").stderr


def test_a_library_there_is_part_of_the_identity(prov, cluster):
    prov.write("main.c", "int f(void); int main(void) { return f(); }")
    for status in (3, 4):
        prov.sh(
            f"echo 'int f(void) {{ return {status}; }}' | cc -shared -xc - -o {cluster.bin}/libf.so"
        )
        if status == 3:
            prov.sh(f"cc main.c -o {cluster.bin}/tool -L{cluster.bin} -lf -Wl,-rpath,{cluster.bin}")
        prov("run", "--on", "hpc", "--ok-status", "3,4", "--", "tool", status=status)


def test_a_large_input_is_sent_once(prov, cluster):
    prov.write("big", os.urandom(3 << 20))
    stamps = set()
    for flag in "cl":
        assert (
            prov("run", "--on", "hpc", "--", "wc", f"-{flag}", "big").stdout
            == prov.run(["wc", f"-{flag}", "big"]).stdout
        )
        stamps |= {path.stat().st_ino for path in (prov.root / "scratch/contents").iterdir()}
    assert len(stamps) == 1


def test_odd_text_arrives_unchanged(prov, cluster):
    odd = "a 'b\" $(touch X) `c` \\n !%j\n#SBATCH --partition=closed\n\udcff*"
    prov("computer", "set", "hpc", "--work-dir", prov.root / "it's $a %j dir")
    (cluster.root / ".bashrc").write_text("echo Welcome\n")
    prov.write(odd, "in")
    result = prov(
        *on(
            'cp -- "$0" "$0.out"; printf %s "$0$V"',
            "-o",
            f"{odd}.out",
            "--env",
            f"V={odd}",
            "-l",
            "x\n#SBATCH -p closed",
        ),
        odd,
    )
    assert (result.stdout, prov.read(f"{odd}.out")) == (odd * 2, "in")
    for option, says in [
        ("queue=a\nb", "one line"),
        ("directives=--array=1-9", "cannot be a directive"),
        ("queue=main; id", "partition"),
    ]:
        prov.fails(*on("true", f"-O{option}"), status=125, says=says)
    assert prov.json("status") == []


@pytest.mark.parametrize(
    ("change", "check", "says"),
    [
        (["--host", "nowhere"], "login", "cannot reach 'nowhere'"),
        (["--host", "stranger"], "login", "the login was refused"),
        (["--host", "impostor"], "login", "its host key is unknown"),
        (["--work-dir", "/proc/none"], "work folder", "--work-dir"),
        (["-Oqueue=wrong"], "job", "nvalid partition"),
    ],
)
def test_a_wrong_set_up_is_named_and_leaves_no_job(prov, cluster, change, check, says):
    before = len(cluster.jobs())
    prov("computer", "set", "hpc", "--retries", 1, *change)
    last = prov.json("computer", "test", "hpc", status=1)[-1]
    assert (last["check"], last["ok"], says in last["message"]) == (check, False, True), last
    result = prov.fails(*on("true"), status=125, says=says)
    assert ("trying again" in result.stderr) == ("nowhere" in change)
    assert (len(cluster.jobs()), prov.json("status")) == (before, [])


def test_a_detached_command_is_attached_to_or_collected(prov, cluster):
    before = len(cluster.jobs())
    lines = [f"{at_gate(prov)}; echo {name} > {name}" for name in "ab"]
    for _ in range(2):
        for line in lines:
            assert "detached" in prov(*on(line, "--detach", "-o", line[-1])).stderr
    first, second = (item["id"] for item in prov.json("status"))
    prov("computer", "set", "hpc", "--host", "nowhere", "--retries", 0)
    prov.fails("wait", says="is not lost")
    prov("computer", "set", "hpc", "--host", "login")
    (prov.root / "gate").touch()
    prov(*on(lines[0], "-o", "a"))
    assert [node["id"] for node in prov.json("wait")] == [second]
    assert [(node["id"], node["exit_status"]) for node in prov.json("list")] == [
        (first, 0),
        (second, 0),
    ]
    assert (prov.read("a"), prov.read("b")) == ("a\n", "b\n")
    assert "hit" in prov(*on(lines[1], "--detach", "-o", "b")).stderr
    assert len(cluster.jobs()) - before == 2


@pytest.mark.parametrize("when", ["during", "after"])
def test_a_killed_prov_picks_its_job_up_again(prov, cluster, when):
    before = len(cluster.jobs())
    words = on(f"{at_gate(prov)}; echo done")
    first = prov.popen(*words)
    wait_until(lambda: states(prov) == ["running"])
    first.kill()
    first.wait()
    if when == "after":
        (prov.root / "gate").touch()
        wait_until(lambda: states(prov) == ["ended"])
    second = prov.popen(*words)
    wait_until(
        lambda: second.poll() is not None or all(item["attended"] for item in prov.json("status"))
    )
    (prov.root / "gate").touch()
    assert (second.communicate()[0], len(cluster.jobs()) - before) == ("done\n", 1)


def test_a_job_that_is_moved_or_cancelled_by_hand_is_followed(prov, cluster):
    prov(*on("echo 1", "--detach", "-Oqueue=closed"))
    cluster.slurm("scontrol", "update", f"job={cluster.jobs('%i')[-1]}", "partition=main")
    prov("wait")
    prov(*on("echo 2", "--detach", "-Oqueue=closed"))
    cluster.slurm("scancel", cluster.jobs("%i")[-1])
    prov.fails("wait", says="was cancelled")
    assert prov.json("show", "last")["exit_status"] == 150


def test_silicon_has_the_same_energies_and_is_submitted_once(prov, cluster, silicon_study):
    before = len(cluster.jobs())
    words = [*silicon_study(prov), "code=pw"]
    prov("code", "add", "pw", "pw.x", "--computer", "hpc")
    workflow = prov.json(*words, "--detach")
    assert (workflow["state"], len(cluster.jobs()) - before) == ("waiting", 7)
    assert [(node["id"], node["exit_status"]) for node in prov.json("wait")] == [
        (workflow["id"], 0)
    ]
    there = prov.json(*words)["outputs"]["fit"]["attributes"]["energies"]
    assert len(cluster.jobs()) - before == 7
    assert [energy / RYDBERG for energy in there] == pytest.approx(SILICON_ENERGIES, abs=1e-6)
    assert there == prov.json(*words[:-1], "code=pw.x")["outputs"]["fit"]["attributes"]["energies"]


@pytest.mark.parametrize("attended", [False, True])
def test_kill_reaches_the_children_of_a_workflow(prov, cluster, silicon_study, attended):
    prov("computer", "set", "hpc", "-Oqueue=closed", "--max-jobs", 3 if attended else 7)
    prov("code", "add", "pw", "pw.x", "--computer", "hpc")
    before = len(cluster.jobs())
    runner = prov.popen(*silicon_study(prov), "code=pw", *([] if attended else ["--detach"]))
    wait_until(lambda: len(prov.json("status")) == 8 and (attended or runner.poll() == 0))
    wait_until(lambda: states(prov).count("queued") == (3 if attended else 7))
    prov("kill", prov.json("status")[0]["id"])
    assert ("was killed" in runner.communicate()[1]) == attended
    assert (set(cluster.jobs()[before:]), prov.json("status")) == ({"CANCELLED"}, [])


# ---- The job runs what was hashed ----


@pytest.fixture
def login_node(prov, cluster):
    """prov runs on the login node, as the computer "here", so Slurm gets its variables."""
    prov.env |= cluster.env
    prov("computer", "add", "here", "--scheduler", "slurm", "--work-dir", prov.root / "w",
         "--poll-interval", 0.2)  # fmt: skip
    return Runner(prov)


def test_a_refusal_names_the_variables_that_sbatch_took(prov, login_node):
    env = {"SBATCH_PARTITION": "nope"}
    prov.fails("run", "--on", "here", "true", env=env, status=125, says="SBATCH_PARTITION=nope")


def test_slurms_variables_change_neither_the_job_nor_its_steps(prov, cluster, login_node):
    hostile = {
        "SBATCH_ARRAY_INX": "1-3", "SBATCH_EXPORT": "NONE", "SBATCH_WAIT": "1", "SBATCH_GPUS": "1",
        "SBATCH_CLUSTERS": "none", "SBATCH_CONSTRAINT": "none", "SRUN_EXPORT_ENV": "NONE",
        "SRUN_CPUS_PER_TASK": "1", "SLURM_LABELIO": "1", "SLURM_NTASKS": "3", "SQUEUE_STATES": "F",
        "SLURM_WORKING_DIR": "/", "SQUEUE_PARTITION": "closed", "SBATCH_PARTITION": "short",
    }  # fmt: skip
    step = "echo $T $OMP_NUM_THREADS $SLURM_JOB_PARTITION ${PWD##*/}"
    size = "scontrol show step $SLURM_JOB_ID.0 | grep -o CPUs=[0-9]*"
    flags = [
        "--on",
        "here",
        "--env",
        "T=300",
        "-Othreads=2",
        "-Oprepend=export SRUN_EXPORT_ENV=NONE",
    ]
    result = login_node.miss(f"srun sh -c '{step}; {size}'", *flags, env=hostile)
    assert (result.stdout, login_node.count) == ("300 2 short project\nCPUs=2\n", 1)


def test_a_program_that_differs_on_the_compute_node_is_not_cached(prov, cluster, login_node):
    for place in ("login", "node"):
        prov.write(f"../{place}/solver", f"#!/bin/sh\necho {place}", executable=True)
    choice = f'PATH={prov.root}/$([ "$SLURM_JOB_ID" ] && echo node || echo login):$PATH'
    for _ in range(2):
        result = login_node.miss("solver", "--on", "here", f"-Oprepend={choice}")
        assert "the job found another 'solver'" in result.stderr


# ---- A job's state ----


def test_a_job_that_can_never_start_is_named_and_can_be_killed(prov, cluster, login_node):
    runner = prov.popen("run", "--on", "here", "-Oqueue=short", "-Otime_limit=1h", "--", "true")
    assert "cannot start as it is (Partition" in runner.stderr.readline()
    status = prov("status")
    assert "queued (Partition" in status.stdout and "can never start" in status.stderr
    prov("kill", "last", env={"SCANCEL_USER": "nobody", "SCANCEL_WCKEY": "x", "SCANCEL_BATCH": "T"})
    assert (cluster.jobs()[-1], runner.wait() != 0) == ("CANCELLED", True)

    prov("run", "--on", "here", "-Oqueue=closed", "--detach", "--", "true")
    wait_until(lambda: prov.json("status")[0]["job"]["reason"] == "PartitionDown")
    assert not prov.json("status")[0]["job"]["stuck"]


def test_users_whose_jobs_are_private_do_not_misread_each_others(prov, cluster, prefix):
    if os.geteuid() != 0:
        pytest.skip("only root can be two users")
    nobody = pwd.getpwnam("nobody")
    prov.env |= cluster.env
    prov.root.chmod(0o755)
    prov.sh(f"rm -r .prov; chgrp {nobody.pw_gid} .; chmod 2775 .; mkdir -m 777 ../other")
    prov("init", "--shared")
    prov("computer", "add", "here", "--scheduler", "slurm", "--work-dir", prov.dir / "w",
         "--poll-interval", 0, "--file-wait", 0)  # fmt: skip
    colleague = {
        "user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": [], "umask": 0o002,
        "env": {"HOME": prov.root / "other", "TMPDIR": prov.root / "other"},
    }  # fmt: skip
    program = prefix / "bin/prov"

    with cluster.configured("PrivateData=jobs"):
        prov("run", "--on", "here", "-d", "--", "sh", "-c", at_gate(prov), umask=0o002)
        wait_until(lambda: states(prov) == ["running"])
        for _ in range(8):
            (item,) = json.loads(prov.run([program, "status", "--json"], **colleague).stdout)
            assert (item["job"]["state"], item["job"]["reason"]) == ("running", None)
        refused = prov.run([program, "kill", item["id"]], status=1, **colleague)
        assert "another user's" in refused.stderr

        waiting = prov.spawn([program, "wait"], **colleague)
        wait_until(lambda: "only to the user" in prov.run([program, "status"], **colleague).stdout)
        (prov.root / "gate").touch()
        assert waiting.wait() == 0, waiting.stderr.read()
    assert prov.json("show", item["id"])["exit_status"] == 0


@pytest.mark.parametrize("master", ["auto", "yes"])
def test_a_control_path_that_does_not_persist_costs_one_login(prov, cluster, master):
    sharing = f"ControlMaster {master}\nControlPath {prov.root}/cm\n"
    config = prov.write("../config", sharing + cluster.ssh_config.read_text())
    prov("computer", "set", "hpc", "--ssh-config", config, "--scheduler", "direct")
    log = cluster.root / "sshd.log"
    before = log.read_text().count("Accepted")
    if master == "yes":
        prov.spawn(["ssh", "-NF", config, "login"])
        wait_until((prov.root / "cm").exists)
    prov(*on("true"))
    assert log.read_text().count("Accepted") - before == 1


def test_the_example_pipeline_runs_there_too(prov, cluster, need):
    need("lmp", str(COPPER_POTENTIAL))
    prov.sh(f"cp {SOURCE}/docs/examples/copper/* {COPPER_POTENTIAL} .")
    before = len(cluster.jobs())
    for edit, submitted in [("", 6), ("", 6), ("# edited\n", 7)]:
        prov.write("plot.py", prov.read("plot.py") + edit)
        prov("make", "--on", "hpc")
        assert len(cluster.jobs()) - before == submitted
    assert json.loads(prov.read("fit.json"))["lattice"] == pytest.approx(3.615, abs=0.003)
    assert prov.read("copper.svg").count("<circle") == 4
