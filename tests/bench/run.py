"""What `prov run` costs: beside Nx, Turborepo, ccache and find, on large files, and for watching."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from _measure import (
    MIB,
    STILL_SECONDS,
    Side,
    commit_all,
    main,
    medians,
    memory,
    node_peer,
    project,
    ran_once,
    ratio,
    report,
    run,
    speed,
    stats,
    turborepo,
)
from decks import SILICON_PSEUDO, silicon

LINE = "cat in/* > out; printf x >> ../tally"


def compare(what: str, target: float, rounds: int, *pair: Side) -> None:
    ratio(what, target, *medians(rounds, *pair))


def with_nx(folder: Path) -> Side:
    modules = node_peer("nx@24.1.1")
    target = {
        "command": LINE,
        "cache": True,
        "inputs": ["{projectRoot}/in/*"],
        "outputs": ["{projectRoot}/out"],
    }
    (folder / "node_modules").symlink_to(modules)
    (folder / "package.json").write_text('{"name": "b"}')
    (folder / "nx.json").write_text('{"neverConnectToCloud": true, "analytics": false}')
    (folder / "project.json").write_text(json.dumps({"name": "b", "targets": {"build": target}}))
    (folder / ".gitignore").write_text(".nx\nout\nnode_modules\n")
    commit_all(folder)
    return [str(modules / ".bin/nx"), "run", "b:build"], folder


def with_ccache(folder: Path) -> Side:
    os.environ["CCACHE_DIR"] = str(folder / "cache")
    (folder / "one.c").write_text("int one(void) { return 1; }\n")
    return ["ccache", "gcc", "-c", "one.c"], folder


def small_hits() -> None:
    folder = project("small", 10, 13_000)
    copies = [
        shutil.copytree(folder / "in", Path(name, "in").resolve()).parent
        for name in ("turbo", "nx", "ccache")
    ]
    ours = ["prov", "run", "-i", "in", "-o", "out", "--", "sh", "-c", LINE], folder
    turbo = turborepo(
        copies[0], {"build": LINE}, {"build": {"inputs": ["in/*"], "outputs": ["out"]}}, "build"
    )
    nx, ccache = with_nx(copies[1]), with_ccache(copies[2])
    for _ in range(2):
        medians(1, ours, turbo, nx, ccache)
        time.sleep(STILL_SECONDS)
    speed("hit, ten inputs, against Nx", 100, *medians(11, ours, nx))
    speed("hit, ten inputs, against Turborepo", 6, *medians(100, ours, turbo))
    compare("hit, ten inputs, against ccache", 1.25, 200, ours, ccache)
    memory("hit, ten inputs", 64, *ours)
    assert Path("tally").read_text() == "xxx", "each side must run the task once"
    assert "\ncache_miss\t1\n" in subprocess.check_output(["ccache", "--print-stats"], text=True)


def trivial_miss() -> None:
    """Each run writes a new file, as the points of a sweep do."""
    folder = project("miss")
    bare = project("bare")

    def line(point: int) -> list[str]:
        return ["sh", "-c", f"echo {point} > out.{point}"]

    times = [
        (run(["prov", "run", "--", *line(point)], folder), run(line(point), bare))
        for point in range(200)
    ]
    assert stats(folder)["calculations"] == 200 and stats(folder)["hits"] == 0
    ours, theirs = (statistics.median(side) for side in zip(*times, strict=True))
    ratio("miss of a trivial command, against the bare one", 4, ours, theirs)


def against_find() -> None:
    folder = project("many", 10_000, 100)
    words = ["prov", "run", "-i", "in", "--", "true"]
    time.sleep(STILL_SECONDS)
    run(words, folder)
    find = ["find", "in", "-printf", "%s %T@\\n"]
    compare("hit, 10,000 inputs, against find", 2, 20, (words, folder), (find, folder))
    memory("hit, 10,000 inputs", 64, words, folder)
    ran_once(folder)


def with_large_files() -> None:
    folder = project("large")
    # With a hole it is not mapped, and so all that is read of it is counted.
    run(["sh", "-c", "head -c 2G /dev/zero > in/big; truncate -s +1M in/big"], folder)
    time.sleep(STILL_SECONDS)
    line = "head -c 1G in/big; head -c 1G in/big | tr '\\0' x > out"
    words = ["prov", "run", "-i", "in", "-o", "out", "--", "sh", "-c", line]
    for what in ("miss", "hit"):
        (folder / "out").unlink(missing_ok=True)
        memory(f"{what}, 2 GiB in, 1 GiB printed, 1 GiB out", 32, words, folder)
    ran_once(folder)
    line = "prov run -q -i in -- true; grep rchar /proc/$$/io"
    for _ in range(2):
        read = int(subprocess.check_output(["sh", "-c", line], cwd=folder).split()[1])
    report("hit, unchanged 2 GiB input: MiB read in all", read / MIB, 2)
    shutil.rmtree(folder)


def watching_numpy() -> None:
    folder = project("numpy")
    script = [sys.executable, "-c", "import numpy"]
    watched = ["prov", "run", "--", *script]
    run(watched, folder)
    compare("watched hit against importing NumPy", 0.1, 20, (watched, folder), (script, folder))
    ran_once(folder)

    forced = ["prov", "run", "--no-cache", "--", *script]
    compare("watched import of NumPy against plain", 1.3, 20, (forced, folder), (script, folder))


def watching_pw() -> None:
    if not shutil.which("pw.x"):
        print("skipped: watching pw.x, which './dev test --all' installs")
        return
    folder = project("silicon")
    shutil.copy(SILICON_PSEUDO, folder)
    (folder / "si.in").write_text(silicon(10.2, cutoff=120))
    os.environ["OMP_NUM_THREADS"] = "1"
    plain = ["pw.x", "-in", "si.in"]
    watched = ["prov", "run", "--no-cache", "--", *plain]
    run(watched, folder)
    elsewhere = project("plain")
    shutil.copytree(folder, elsewhere, dirs_exist_ok=True)

    # On a shared machine, pw.x's own time varies by more than the target. Noise only ever adds.
    times = [(run(watched, folder), run(plain, elsewhere)) for _ in range(9)]
    fastest = (min(side) for side in zip(*times, strict=True))
    ratio("watched pw.x against plain, the fastest of each", 1.05, *fastest)


if __name__ == "__main__":
    main(small_hits, trivial_miss, against_find, with_large_files, watching_numpy, watching_pw)
