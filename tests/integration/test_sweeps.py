"""Arrays and packs through a real sshd and a real Slurm. `./dev faults` runs the long forms."""

import json
import random
import subprocess
import time

import pytest
from harness import wait_until


class Sweep:
    """A pipeline that squares numbers on the cluster, and notes each execution and each sbatch."""

    def __init__(self, prov, cluster):
        self.prov, self.cluster = prov, cluster
        self.tally, self.calls = prov.root / "tally", prov.root / "calls"
        self.tally.touch()
        self.calls.touch()
        self.watch_sbatch()

    def watch_sbatch(self, first=":"):
        self.cluster.install(
            "sbatch", f'echo "$*" >> {self.calls}\n{first}\nexec /usr/bin/sbatch "$@"'
        )

    def write(self, count, line=":", **options):
        # The tally is named by a variable, so that it is no part of the key.
        run = f'echo {{{{i}}}} >> "$SCRATCH_TALLY"; {line}; echo $(({{{{i}}}} * {{{{i}}}})) > out/{{{{i}}}}'
        options["prepend"] = f"export SCRATCH_TALLY={self.tally} ROOT={self.prov.root}"
        step = {"run": run, "out": "out/{{i}}", "each": {"i": {"from": 1, "to": count}}}
        step |= {"on": "hpc", "options": options}
        self.prov.write("prov.json", json.dumps({"steps": {"square": step}}))

    @property
    def executions(self):
        return sorted(int(word) for word in self.tally.read_text().split())

    @property
    def submissions(self):
        return self.calls.read_text().splitlines()

    def check_each_ran_once(self, count):
        numbers = list(range(1, count + 1))
        assert self.executions == numbers
        assert [int(self.prov.read(f"out/{i}")) for i in numbers] == [i * i for i in numbers]


@pytest.fixture
def sweep(prov, cluster):
    return Sweep(prov, cluster)


def test_equal_steps_go_up_together_as_one_array_and_fail_alone(prov, cluster, sweep):
    cluster.install("tar", f'echo "$1" >> {prov.root}/tars; exec /usr/bin/tar "$@"')
    sweep.write(6, '[ {{i}} != 4 ] || [ -e "$ROOT/mended" ] || exit 3')
    assert "5 ran" in prov("make", "-k", status=1).stderr
    assert ["--array=0-5" in line for line in sweep.submissions] == [True]
    assert (prov.root / "tars").read_text().count("-x") == 1

    (prov.root / "mended").touch()
    prov.sh("rm out/*")
    assert "5 cached" in prov("make").stderr
    assert sweep.executions == [1, 2, 3, 4, 4, 5, 6]
    assert len(list(prov.root.glob("scratch/*/*/_prov_job.sh"))) == 1  # of the one that failed


@pytest.mark.parametrize(("limit", "arrays"), [(3, [True, True, False]), (0, [False] * 7)])
def test_the_sites_limit_on_arrays_is_kept(prov, cluster, sweep, limit, arrays):
    sweep.write(7)
    with cluster.configured(f"MaxArraySize={limit}"):
        prov("make")
    sweep.check_each_ran_once(7)
    assert ["--array" in line for line in sweep.submissions] == arrays


def test_an_array_that_is_over_the_submit_limit_is_split(prov, sweep):
    sweep.watch_sbatch("""last=$(echo "$*" | sed -n 's/.*--array=0-\\([0-9]*\\).*/\\1/p')
        if [ $(($(squeue -hr | wc -l) + ${last:-0})) -ge 4 ]; then
            echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1
        fi""")
    sweep.write(9)
    prov("make")
    sweep.check_each_ran_once(9)


def test_one_task_of_an_array_is_killed_and_the_others_go_on(prov, cluster, sweep):
    sweep.write(3, 'until [ -e "$ROOT/gate" ]; do sleep 0.05; done')
    prov("make", "--detach")
    wait_until(lambda: len(sweep.executions) == 3)
    nodes = [item["id"] for item in prov.json("status") if item["job"]]
    prov("kill", nodes[1])
    assert cluster.jobs()[-3:] == ["RUNNING", "CANCELLED", "RUNNING"]
    (prov.root / "gate").touch()
    assert [node["exit_status"] for node in prov.json("wait", nodes[0], nodes[2])] == [0, 0]


def test_a_computer_that_is_gone_is_tried_once_for_a_whole_sweep(prov, sweep):
    sweep.write(4, queue="closed")
    prov("make", "--detach")
    prov("computer", "set", "hpc", "--host", "nowhere", "--retries", 1, "--poll-interval", 0)
    said = prov.fails("wait", says="is not lost").stderr
    assert said.count("trying again") == 2  # once to list the jobs, and once to wait for them


def test_a_pack_runs_as_many_at_once_as_it_has_room_for(prov, cluster, sweep):
    meet = 'until [ -e "$ROOT/gate" ]; do sleep 0.05; done'
    threads = "[ $OMP_NUM_THREADS.$(srun printenv SLURM_CPUS_PER_TASK) = 2.2 ] || exit 9"
    sweep.write(
        5, f"{threads}; {meet}; [ {{{{i}}}} != 2 ] || exit 3", pack=3, threads=2, memory="9M"
    )
    runner = prov.popen("make", "-k")
    wait_until(lambda: len(sweep.executions) >= 3)
    assert (cluster.jobs("%C %m")[-1], sweep.executions) == ("6 27M", [1, 2, 3])
    (prov.root / "gate").touch()
    assert "4 ran" in runner.communicate()[1]
    assert (sweep.executions, len(sweep.submissions)) == ([1, 2, 3, 4, 5], 1)


def test_a_large_packed_sweep_takes_few_submissions(prov, sweep, amount):
    count = amount(252, 2000)  # each needs more than one pack
    sweep.write(count, pack=amount(1, 2))
    prov("make", timeout=3600)
    sweep.check_each_ran_once(count)
    assert len(sweep.submissions) == 1
    assert not list(prov.root.glob("scratch/*/*/_prov_job.sh"))


@pytest.mark.parametrize("options", [{}, {"pack": 3}], ids=["array", "pack"])
def test_each_point_runs_once_through_kills(prov, cluster, sweep, amount, options):
    count, chance = amount(24, 300), random.Random(5)
    sweep.write(count, **options)
    prov("computer", "set", "hpc", "--max-jobs", count // 2)
    outputs = prov.dir / "out"

    # Each moment is a place in the life of a sweep. The kill comes at a seeded time after it.
    moments = [
        lambda: list(prov.root.glob("scratch/*/*/_prov_job.sh")),
        lambda: list(prov.root.glob("scratch/*/*/_prov_claim")),
        lambda: sweep.submissions,
        lambda: sweep.executions,
        *[
            lambda at=at: len(list(outputs.glob("*"))) >= at
            for at in sorted(chance.sample(range(1, count), amount(3, 12)))
        ],
    ]
    for number, moment in enumerate(moments):
        runner = prov.popen("make", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_until(lambda: runner.poll() is not None or moment(), 600)  # noqa: B023
        if number == 3:
            cluster.cut_connections()
        time.sleep(chance.random() / 20)
        runner.kill()
        runner.wait()
    prov("make", timeout=1200)
    sweep.check_each_ran_once(count)


def test_a_program_keeps_to_max_jobs_and_to_the_poll_interval(prov, cluster, build):
    count, interval = 12, 0.5
    polls, sizes = prov.root / "polls", prov.root / "sizes"
    cluster.install("squeue", f'printf x >> {polls}; exec /usr/bin/squeue "$@"')
    cluster.install("sbatch", f'/usr/bin/sbatch "$@" && /usr/bin/squeue -hr | wc -l >> {sizes}')
    prov("computer", "set", "hpc", "--poll-interval", interval, "--max-jobs", 5)
    started = time.monotonic()
    prov.run([build.program("sweep"), "hpc", count])
    assert [prov.read(f"out/{i}") for i in range(count)] == [f"{i * i}\n" for i in range(count)]
    assert max(int(size) for size in sizes.read_text().split()) <= 5
    assert len(polls.read_text()) <= (time.monotonic() - started) / interval + 1


def test_what_a_pack_finished_before_its_time_limit_is_kept(prov, sweep, amount):
    if amount(True, False):
        pytest.skip("Slurm's shortest time limit is a minute; ./dev faults runs this")
    prov("computer", "set", "hpc", "--file-wait", 1)
    sweep.write(5, "[ {{i}} != 3 ] || sleep 600", pack=1, time_limit="1m")
    said = prov("make", "-k", status=1, timeout=600).stderr
    assert ("4 ran" in said, "time limit" in said) == (True, True)
    assert sweep.executions == [1, 2, 3, 3, 4, 5]


# The first point ends at once, and the others wait.
HELD = '[ {{i}} = 1 ] || until [ -e "$ROOT/gate" ]; do sleep 0.05; done'


def start_held(prov, sweep, **options):
    """Gives the make, and the unfinished nodes by their labels, once the third point runs."""
    sweep.write(3, HELD, **options)
    runner = prov.popen("make", "-k")
    wait_until(lambda: len(sweep.executions) == 3)
    return runner, {item["label"]: item for item in prov.json("status")}


@pytest.mark.parametrize("options", [{}, {"pack": 2}], ids=["array", "pack"])
def test_a_make_goes_on_without_a_killed_point(prov, sweep, options):
    runner, nodes = start_held(prov, sweep, **options)
    assert "square[i=2]" in prov("status").stdout
    prov("kill", nodes["square[i=2]"]["id"])
    time.sleep(0.5)  # the make must meet the kill while the third point runs
    (prov.root / "gate").touch()
    said = runner.communicate()[1]
    assert (runner.returncode, "2 ran" in said, "interrupted" in said) == (1, True, False)
    assert prov.read("out/3") == "9\n"


def test_a_cancelled_pack_is_not_waited_for(prov, cluster, sweep):
    prov("computer", "set", "hpc", "--file-wait", 600)
    runner, nodes = start_held(prov, sweep, pack=2)
    job = nodes["square[i=2]"]["job"]["id"]
    subprocess.run(["ssh", "-F", cluster.ssh_config, "login", "scancel", job], check=True)
    said = runner.communicate(timeout=120)[1]
    assert ("1 ran" in said, "was cancelled" in said) == (True, True)


def test_a_killed_make_keeps_the_packed_points_that_had_finished(prov, sweep):
    runner, nodes = start_held(prov, sweep, pack=2)
    assert "1 of the jobs" in prov("kill", nodes["square[i=2]"]["caller"]).stderr
    runner.communicate()
    prov("wait")
    assert prov.read("out/1") == "1\n"
    (prov.root / "gate").touch()
    prov("make")
    assert sweep.executions == [1, 2, 2, 3, 3]


def test_a_job_that_is_taken_over_is_not_said_to_have_died(prov, sweep):
    runner, _ = start_held(prov, sweep, pack=2)
    runner.kill()
    runner.wait()
    (prov.root / "gate").touch()
    said = prov("make").stderr
    assert ("took over the job" in said, "died" in said) == (True, False)
    sweep.check_each_ran_once(3)
