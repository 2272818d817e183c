"""`prov make` beside GNU make, Turborepo and Snakemake on the same graph, and how it scales."""

import json
import os
import subprocess
import time
from pathlib import Path

from _measure import (
    STILL_SECONDS,
    Side,
    main,
    medians,
    project,
    python_peer,
    ratio,
    run,
    speed,
    turborepo,
)

STEPS = 1000


def graph(folder: Path, count: int) -> list[tuple[int, list[str], str]]:
    """A tree, in which each step takes a file of its own and its parent's output."""
    (folder / "in").mkdir(parents=True, exist_ok=True)
    (folder / "out").mkdir()
    steps = []
    for i in range(count):
        (folder / "in" / str(i)).write_text(f"{i}\n")
        inputs = [f"in/{i}"] + ([f"out/{(i - 1) // 4}"] if i else [])
        steps.append((i, inputs, f"cat {' '.join(inputs)} > out/{i}"))
    return steps


def with_prov(count: int) -> Side:
    folder = project(f"prov{count}")
    steps = {
        f"s{i}": {"run": line, "in": inputs, "out": f"out/{i}"}
        for i, inputs, line in graph(folder, count)
    }
    (folder / "prov.json").write_text(json.dumps({"steps": steps}))
    return ["prov", "make", "-j2"], folder


def with_gnu_make() -> Side:
    """Without its built-in rules, whose search would take it twenty times as long."""
    folder = Path("gnu").resolve()
    rules = [f"out/{i}: {' '.join(files)}\n\t{line}\n" for i, files, line in graph(folder, STEPS)]
    goal = " ".join(f"out/{i}" for i in range(STEPS))
    (folder / "Makefile").write_text(f"all: {goal}\n{''.join(rules)}")
    return ["make", "--no-builtin-rules", "-j2"], folder


def with_turborepo() -> Side:
    folder = Path("turbo").resolve()
    steps = graph(folder, STEPS)
    tasks = {
        f"s{i}": {
            "inputs": [f"in/{i}"],
            "outputs": [f"out/{i}"],
            "dependsOn": [f"s{(i - 1) // 4}"] if i else [],
        }
        for i, _, _ in steps
    }
    words, _ = turborepo(folder, {f"s{i}": line for i, _, line in steps}, tasks, "s0")
    # It starts each task through npm, which would make the first run take minutes. Hits start nothing.
    (folder.parent / "npm").write_text('#!/bin/sh\nexec sh -c "$(cat ../scripts/"$2")"\n')
    (folder.parent / "npm").chmod(0o755)
    (folder.parent / "scripts").mkdir()
    for i, _, line in steps:
        (folder.parent / "scripts" / f"s{i}").write_text(line)
    words = [*words, *tasks]
    run(["env", f"PATH={folder.parent}:{os.environ['PATH']}", *words], folder)
    return words, folder


def with_snakemake() -> Side:
    folder = Path("snakemake").resolve()
    graph(folder, STEPS)
    (folder / "Snakefile").write_text(f"""
rule all:
    input: expand("out/{{i}}", i=range({STEPS}))
rule step:
    input: lambda w: [f"in/{{w.i}}"] + ([f"out/{{(int(w.i) - 1) // 4}}"] if int(w.i) else [])
    output: "out/{{i}}"
    shell: "cat {{input}} > {{output}}"
""")
    return [
        str(python_peer("snakemake==9.27.1") / "snakemake"),
        "-j8",
        "--scheduler",
        "greedy",
        "--quiet",
        "all",
    ], folder


def times_of_outputs(side: Side) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in side[1].glob("out/*")}


def first_and_up_to_date() -> None:
    sides = [with_prov(STEPS), with_gnu_make(), with_turborepo(), with_snakemake()]
    first_times = medians(1, *sides)
    ratio("1,000 steps, the first time, against GNU make", 5, *first_times[:2])
    made = [times_of_outputs(side) for side in sides]
    assert [len(outputs) for outputs in made] == [STEPS] * len(sides)

    time.sleep(STILL_SECONDS)
    medians(1, *sides)
    ours, gnu, turbo, snakemake = medians(7, *sides)
    assert made == [times_of_outputs(side) for side in sides], "no step may run again"
    ratio("1,000 steps, up to date, against GNU make", 4, ours, gnu)
    speed("1,000 steps, up to date, against Turborepo", 5, ours, turbo)
    speed("1,000 steps, up to date, against Snakemake", 50, ours, snakemake)


def made_sweep(count: int) -> Path:
    folder = project(f"sweep{count}")
    step = {
        "run": "cat common > out/{{i}}",
        "in": "common",
        "out": "out/{{i}}",
        "each": {"i": {"from": 1, "to": count}},
    }
    (folder / "prov.json").write_text(json.dumps({"steps": {"s": step}}))
    (folder / "common").write_text("1\n")
    subprocess.run(["prov", "make", "-j2"], cwd=folder, check=True)
    return folder


def compare_sizes(what: str, target: float, words: list[str], folders: list[Path]) -> None:
    sides = [(words, folder) for folder in folders]
    time.sleep(STILL_SECONDS)
    medians(1, *sides)
    ratio(f"{what}, 2,000 steps against 200", target, *medians(7, *sides))


def at_ten_times_the_steps() -> None:
    counts = (2000, 200)
    folders = [made_sweep(count) for count in counts]
    compare_sizes("up to date", 12, ["prov", "make", "-j2"], folders)

    for folder, count in zip(folders, counts, strict=True):
        (folder / "common").write_text("2\n")
        listed = subprocess.check_output(["prov", "affected", "--json"], cwd=folder)
        assert len(json.loads(listed)) == count
    compare_sizes("affected after a shared input changes", 13, ["prov", "affected"], folders)


if __name__ == "__main__":
    main(first_and_up_to_date, at_ten_times_the_steps)
