"""Files of 1 GiB: digesting them beside b3sum, and keeping them beside a synced copy."""

import hashlib
import os
import shutil
import statistics
import subprocess
import time
from pathlib import Path

from _measure import BUILD, STILL_SECONDS, main, memory, project, ratio, run, speed, stats


def expected(file: Path) -> str:
    root = hashlib.blake2b(digest_size=32, person=b"prov-file-tree-1")
    with file.open("rb") as stream:
        while piece := stream.read(65536):
            root.update(hashlib.blake2b(piece, digest_size=32).digest())
    return root.hexdigest()


def against_b3sum() -> None:
    folder = project("digest")
    run(["sh", "-c", "head -c 1G /dev/urandom > big; sync big"], folder)
    ours = [str(BUILD / "bench/_digest"), "big"]
    assert subprocess.check_output(ours, cwd=folder, text=True).strip() == expected(folder / "big")
    processors = sorted(os.sched_getaffinity(0))
    for count in sorted({1, min(len(processors), 8)}):
        os.sched_setaffinity(0, processors[:count])
        times = []
        for _ in range(9):
            (folder / "big").touch()  # or prov would remember it
            times.append(
                (run(ours, folder), run(["b3sum", f"--num-threads={count}", "big"], folder))
            )
        speed(
            f"1 GiB on {count} threads, against b3sum",
            1,
            *map(statistics.median, zip(*times, strict=True)),
        )
    os.sched_setaffinity(0, processors)
    (folder / "big").touch()
    memory("digest", 64, ours, folder)
    shutil.rmtree(folder)


def with_a_changed_input() -> None:
    """Just past `run.copy_limit`, so that it is recorded by its digest alone."""
    folder = project("input")
    run(["sh", "-c", "head -c 1025M /dev/urandom > big"], folder)
    ours = ["prov", "run", "-i", "big", "--", "true"]
    times = []
    for number in range(5):
        with (folder / "big").open("r+b") as file:
            file.write(bytes([number]))
            file.flush()
            os.fsync(file.fileno())
        time.sleep(STILL_SECONDS)
        times.append((run(ours, folder), run(["b3sum", "big"], folder)))

    counts = stats(folder)
    assert (counts["calculations"], counts["hits"]) == (len(times), 0), counts
    ratio(
        "a run with a changed input of 1 GiB, against b3sum",
        1.1,
        *map(statistics.median, zip(*times, strict=True)),
    )
    shutil.rmtree(folder)


def with_a_large_output() -> None:
    """Each round has other bytes of the same size, as the runs of a simulation have."""
    folder = project("output")
    source = folder.parent / "noise"
    run(["sh", "-c", 'head -c 64M /dev/urandom > "$0"', str(source)], folder)
    line = f'for i in $(seq 16); do echo "$0"; cat {source}; done > out'

    def afresh(words: list[str]) -> float:
        run(["sh", "-c", "rm -f out copy; sync -f ."], folder)
        return run(words, folder)

    times = []
    for number in map(str, range(3)):
        ours = ["prov", "run", "-o", "out", "--", "sh", "-c", line, number]
        theirs = ["sh", "-c", f"{line}; cp --reflink=never out copy; sync copy", number]
        times.append((afresh(ours), afresh(theirs)))

    assert stats(folder)["content_bytes"] > len(times) << 30
    ratio(
        "a run that writes 1 GiB, against the bare command and a synced copy",
        1.2,
        *map(statistics.median, zip(*times, strict=True)),
    )
    shutil.rmtree(folder)


if __name__ == "__main__":
    main(against_b3sum, with_a_changed_input, with_a_large_output)
