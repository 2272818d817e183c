"""`prov make` with nothing to do, beside Turborepo and Snakemake on the same graph."""

import json
import os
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
        steps.append(
            (i, inputs, f"cat {' '.join(inputs)} > out/{i}; printf x >> ../{folder.name}.tally")
        )
    return steps


def with_prov(count: int) -> Side:
    folder = project(f"prov{count}")
    steps = {
        f"s{i}": {"run": line, "in": inputs, "out": f"out/{i}"}
        for i, inputs, line in graph(folder, count)
    }
    (folder / "prov.json").write_text(json.dumps({"steps": steps}))
    return ["prov", "make", "-j2"], folder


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
    shell: "cat {{input}} > {{output}}; printf x >> ../snakemake.tally"
""")
    return [
        str(python_peer("snakemake==9.27.1") / "snakemake"),
        "-j8",
        "--scheduler",
        "greedy",
        "--quiet",
        "all",
    ], folder


def up_to_date() -> None:
    sides = [with_prov(STEPS), with_prov(10 * STEPS), with_turborepo(), with_snakemake()]
    for _ in range(2):
        medians(1, *sides)
        time.sleep(STILL_SECONDS)
    ours, larger, turbo, snakemake = medians(7, *sides)
    counts = [len(Path(f"{folder}.tally").read_text()) for _, folder in sides]
    assert counts == [STEPS, 10 * STEPS, STEPS, STEPS], "each step must run once"
    speed("1,000 steps against Turborepo", 5, ours, turbo)
    speed("1,000 steps against Snakemake", 50, ours, snakemake)
    ratio("10,000 steps against 1,000", 12, larger, ours)


if __name__ == "__main__":
    main(up_to_date)
