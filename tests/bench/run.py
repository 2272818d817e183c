"""What `prov run` costs: beside Turborepo and find, on large files, and with tracing."""

import contextlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from decks import SILICON_PSEUDO, silicon

TURBO_VERSION = "2.11.14"
STILL_SECONDS = 2.1  # until then, prov reads a new file every time
MIB = 1 << 20
missed: list[str] = []


def run(words: Sequence[str], folder: Path) -> float:
    """Through posix_spawn(), as subprocess would add a good part of a hit's time to each side."""
    program = shutil.which(words[0]) or words[0]
    quiet = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_RDWR, 0) for fd in range(3)]
    environment = dict(os.environb)
    with contextlib.chdir(folder):
        start = time.perf_counter()
        _, status = os.waitpid(
            os.posix_spawn(program, list(words), environment, file_actions=quiet), 0
        )
    assert status == 0, words
    return time.perf_counter() - start


def compare(what: str, target: float, rounds: int, *pair: tuple[Sequence[str], Path]) -> None:
    """Takes the medians of alternating runs, so that both sides meet the same noise."""
    times = [[run(*side) for side in pair] for _ in range(rounds)]
    ours, theirs = (statistics.median(side) * 1000 for side in zip(*times, strict=True))
    report(f"{what}: {ours:.1f} ms against {theirs:.1f} ms, ratio", ours / theirs, target)


def report(what: str, value: float, target: float) -> None:
    print(f"{what} {value:.3g} (target: at most {target})", flush=True)
    if value > target:
        missed.append(what)


def project(name: str, files: int = 0, size: int = 0) -> Path:
    folder = Path(name).resolve()
    (folder / "in").mkdir(parents=True)
    for i in range(files):
        (folder / "in" / str(i)).write_bytes(os.urandom(size))
    run(["prov", "init"], folder)
    return folder


def ran_once(folder: Path) -> None:
    stats = json.loads(subprocess.check_output(["prov", "stats", "--json"], cwd=folder))
    assert stats["calculations"] - stats["hits"] == 1, stats


def turbo_binary() -> Path:
    peers = Path(os.environ["PROV_BUILD"]) / "peers"
    if not list(peers.glob("node_modules/**/*linux*/bin/turbo")):
        peers.mkdir(exist_ok=True)
        run(["npm", "install", "--prefix", str(peers), f"turbo@{TURBO_VERSION}"], peers)
    return next(peers.glob("node_modules/**/*linux*/bin/turbo"))


def against_turborepo() -> None:
    ours, theirs = project("small", 10, 13_000), Path("turbo").resolve()
    shutil.copytree(ours / "in", theirs / "in")
    line = "cat in/* > out; printf x >> ../tally"
    package = {"name": "b", "packageManager": "npm@10.0.0", "scripts": {"build": line}}
    task = {"inputs": ["in/*"], "outputs": ["out"]}
    (theirs / "package.json").write_text(json.dumps(package))
    (theirs / "package-lock.json").write_text('{"lockfileVersion": 3, "packages": {}}')
    (theirs / "turbo.json").write_text(json.dumps({"tasks": {"build": task}}))
    (theirs / ".gitignore").write_text(".turbo\nout\n")
    run(
        ["sh", "-c", "git init && git add -A && git -c user.name=b -c user.email=b commit -m b"],
        theirs,
    )
    os.environ |= {"TURBO_TELEMETRY_DISABLED": "1", "TURBO_NO_UPDATE_NOTIFIER": "1"}
    pair = [
        (["prov", "run", "-i", "in", "-o", "out", "--", "sh", "-c", line], ours),
        ([str(turbo_binary()), "run", "build", "--cache=local:rw"], theirs),
    ]
    for side in pair:
        run(*side)
    time.sleep(STILL_SECONDS)
    compare("hit, ten inputs, against Turborepo", 0.2, 60, *pair)
    assert Path("tally").read_text() == "xx", "each side must run the task once"


def against_find() -> None:
    folder = project("many", 10_000, 100)
    words = ["prov", "run", "-i", "in", "--", "true"]
    time.sleep(STILL_SECONDS)
    run(words, folder)
    find = ["find", "in", "-printf", "%s %T@\\n"]
    compare("hit, 10,000 inputs, against find", 2, 20, (words, folder), (find, folder))
    ran_once(folder)


def with_large_files() -> None:
    folder = project("large")
    run(["sh", "-c", "head -c 2G /dev/zero > in/big"], folder)
    time.sleep(STILL_SECONDS)
    line = "head -c 1G in/big; head -c 1G in/big | tr '\\0' x > out"
    words = ["prov", "run", "-i", "in", "-o", "out", "--", "sh", "-c", line]
    for what in ("miss", "hit"):
        (folder / "out").unlink(missing_ok=True)
        run(["time", "-f", "%M", "-o", "peak", *words], folder)
        peak = int((folder / "peak").read_text()) / 1024
        report(f"{what}, 2 GiB in, 1 GiB printed, 1 GiB out: MiB of memory", peak, 32)
    ran_once(folder)
    line = "prov run -q -i in -- true; grep rchar /proc/$$/io"
    for _ in range(2):
        read = int(subprocess.check_output(["sh", "-c", line], cwd=folder).split()[1])
    report("hit, unchanged 2 GiB input: MiB read in all", read / MIB, 2)
    shutil.rmtree(folder)


def with_tracing() -> None:
    folder = project("numpy")
    script = [sys.executable, "-c", "import numpy"]
    traced = ["prov", "run", "--trace", "--", *script]
    run(traced, folder)
    compare("traced hit against importing NumPy", 0.2, 20, (traced, folder), (script, folder))
    ran_once(folder)
    if not shutil.which("pw.x"):
        print("skipped: tracing pw.x, which './dev test --all' installs")
        return
    folder = project("silicon")
    shutil.copy(SILICON_PSEUDO, folder)
    (folder / "si.in").write_text(silicon(10.2, cutoff=120))
    os.environ["OMP_NUM_THREADS"] = "1"
    plain = ["pw.x", "-in", "si.in"]
    traced = ["prov", "run", "--trace", "--no-cache", "--", *plain]
    run(traced, folder)
    elsewhere = project("plain")
    shutil.copytree(folder, elsewhere, dirs_exist_ok=True)
    compare("traced pw.x against plain", 1.1, 9, (traced, folder), (plain, elsewhere))


if __name__ == "__main__":
    against_turborepo()
    against_find()
    with_large_files()
    with_tracing()
    sys.exit(1 if missed else 0)
