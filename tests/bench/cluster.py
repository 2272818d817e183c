"""A packed sweep on a private Slurm, against the same lines run by xargs in one job."""

import json
import os
import statistics
import subprocess
import time
from pathlib import Path

import _measure as measure
import servers

STEPS = 200
LANES = 2
ROUNDS = 3
POLL_SECONDS = 0.2


def by_prov(cluster: servers.Cluster, number: int) -> float:
    folder = measure.project(f"prov{number}")
    step = {
        "run": "echo {{i}} > out/{{i}}",
        "out": "out/{{i}}",
        "each": {"i": {"from": 1, "to": STEPS}},
        "options": {"pack": LANES},
    }
    (folder / "prov.json").write_text(json.dumps({"steps": {"s": step}}))
    add = f"prov computer add hpc --host login --scheduler slurm --poll-interval {POLL_SECONDS}"
    places = ["--ssh-config", str(cluster.ssh_config), "--work-dir", f"{folder}.work"]
    measure.run([*add.split(), *places], folder)

    seconds = measure.run(["prov", "make", "--on", "hpc"], folder)
    assert len(os.listdir(folder / "out")) == STEPS
    return seconds


def by_xargs(cluster: servers.Cluster, number: int) -> float:
    """One login, which polls as often as prov. `sbatch --wait` would round the time up."""
    folder = Path(f"xargs{number}").resolve()
    (folder / "out").mkdir(parents=True)
    lines = f"seq {STEPS} | xargs -P {LANES} -I @ sh -c 'echo @ > out/@'"
    (folder / "job").write_text(f"#!/bin/sh\n{lines}\n")
    wait = f"while squeue -h | grep -q .; do sleep {POLL_SECONDS}; done"
    submit = f"cd {folder} && sbatch --quiet --cpus-per-task={LANES} job && {wait}"

    start = time.perf_counter()
    subprocess.run(["ssh", "-F", cluster.ssh_config, "login", submit], check=True)
    seconds = time.perf_counter() - start
    assert len(os.listdir(folder / "out")) == STEPS
    return seconds


def packed_sweep() -> None:
    with servers.cluster() as cluster:
        times = [(by_prov(cluster, i), by_xargs(cluster, i)) for i in range(ROUNDS)]
    ours, theirs = (statistics.median(side) for side in zip(*times, strict=True))
    measure.ratio(f"{STEPS} packed steps, against xargs in one job", 3, ours, theirs)


measure.main(packed_sweep)
