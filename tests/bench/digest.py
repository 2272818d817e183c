"""The digest of a 1 GiB file, beside b3sum on the same processors."""

import hashlib
import os
import statistics
import subprocess
from pathlib import Path

from _measure import BUILD, main, memory, project, run, speed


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
    (folder / "big").touch()
    memory("digest", 64, ours, folder)


if __name__ == "__main__":
    main(against_b3sum)
