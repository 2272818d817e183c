"""What the benchmarks share: timing whole processes, installing peers, and judging ratios."""

import contextlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

BUILD = Path(os.environ["PROV_BUILD"])
PEERS = BUILD.parent / "peers"
STILL_SECONDS = 2.1  # until then, prov reads a new file every time
MIB = 1 << 20
Side = tuple[Sequence[str], Path]
missed: list[str] = []

os.environ |= {
    "TURBO_TELEMETRY_DISABLED": "1",
    "TURBO_NO_UPDATE_NOTIFIER": "1",
    "NX_NO_CLOUD": "true",
    "NX_DAEMON": "false",
    "NX_ISOLATE_PLUGINS": "false",
}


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


def peak(words: Sequence[str], folder: Path) -> tuple[float, float]:
    """The seconds that a run takes, and the MiB of memory."""
    seconds = run(["time", "-f", "%M", "-o", str(folder.parent / "peak"), *words], folder)
    return seconds, int((folder.parent / "peak").read_text()) / 1024


def medians(rounds: int, *sides: Side) -> list[float]:
    """Of alternating runs, so that all sides meet the same noise."""
    times = [[run(*side) for side in sides] for _ in range(rounds)]
    return [statistics.median(side) for side in zip(*times, strict=True)]


def report(what: str, value: float, target: float, bound: str = "most") -> None:
    met = value <= target if bound == "most" else value >= target
    print(f"{what} {value:.3g} (target: at {bound} {target}){'' if met else ' MISSED'}", flush=True)
    if not met:
        missed.append(what)


def ratio(what: str, target: float, ours: float, theirs: float) -> None:
    report(
        f"{what}: {ours * 1000:.4g} ms against {theirs * 1000:.4g} ms, ratio", ours / theirs, target
    )


def speed(what: str, target: float, ours: float, theirs: float) -> None:
    report(
        f"{what}: {ours * 1000:.4g} ms against {theirs * 1000:.4g} ms, times as fast:",
        theirs / ours,
        target,
        "least",
    )


def memory(what: str, mib: float, words: Sequence[str], folder: Path) -> None:
    report(f"{what}: MiB of memory", peak(words, folder)[1], mib)


def project(name: str, files: int = 0, size: int = 0) -> Path:
    folder = Path(name).resolve()
    (folder / "in").mkdir(parents=True)
    for i in range(files):
        (folder / "in" / str(i)).write_bytes(os.urandom(size))
    run(["prov", "init"], folder)
    return folder


def stats(folder: Path) -> Any:
    return json.loads(subprocess.check_output(["prov", "stats", "--json"], cwd=folder))


def ran_once(folder: Path) -> None:
    counts = stats(folder)
    assert counts["calculations"] - counts["hits"] == 1, counts


def python_peer(package: str) -> Path:
    """The folder of programs of an environment that holds this package alone."""
    folder = PEERS / package
    if not (folder / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "-q", package], check=True)
        (folder / "installed").touch()
    return folder / "bin"


def node_peer(package: str) -> Path:
    """Likewise, the folder of its modules."""
    folder = PEERS / package
    if not (folder / "installed").exists():
        folder.mkdir(parents=True, exist_ok=True)
        run(["npm", "install", "--prefix", str(folder), package], folder)
        (folder / "installed").touch()
    return folder / "node_modules"


def aiida(name: str) -> list[str]:
    """verdi, with a new profile that needs no server or broker."""
    os.environ["AIIDA_PATH"] = str(Path(name).resolve())
    verdi = [str(python_peer("aiida-core==2.8.0") / "verdi")]
    setup = (
        "profile setup core.sqlite_dos -n --profile-name p --email a@example.org --no-use-rabbitmq"
    )
    run([*verdi, *setup.split()], Path.cwd())
    return verdi


def commit_all(folder: Path) -> None:
    run(
        ["sh", "-c", "git init && git add -A && git -c user.name=b -c user.email=b commit -m b"],
        folder,
    )


def turborepo(folder: Path, scripts: dict[str, str], tasks: dict[str, Any], goal: str) -> Side:
    """Its native binary, in a git checkout, where it is fastest."""
    package = {"name": "b", "packageManager": "npm@10.0.0", "scripts": scripts}
    (folder / "package.json").write_text(json.dumps(package))
    (folder / "package-lock.json").write_text('{"lockfileVersion": 3, "packages": {}}')
    (folder / "turbo.json").write_text(json.dumps({"tasks": tasks}))
    (folder / ".gitignore").write_text(".turbo\nout\n")
    commit_all(folder)
    binary = next(node_peer("turbo@2.11.14").glob("**/*linux*/bin/turbo"))
    return [str(binary), "run", goal, "--cache=local:rw", "--output-logs=none"], folder


def main(*parts: Callable[[], None]) -> None:
    for part in parts:
        part()
    sys.exit(1 if missed else 0)
