"""A remembered digest is never used for a file whose bytes have changed."""

import mmap
import time

STILL_SECONDS = 2.2  # until then, prov reads a new file every time


def test_writes_through_a_memory_map_are_seen(prov, run):
    with prov.write("data", "0").open("r+b") as file, mmap.mmap(file.fileno(), 1) as memory:
        memory[0:1] = b"1"
        time.sleep(STILL_SECONDS)
        assert run.settles("cat data").stdout == "1"
        memory[0:1] = b"2"
        assert run.miss("cat data").stdout == "2"
