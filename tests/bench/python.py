"""Decorated functions, against joblib and cash-lib."""

import itertools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

from _measure import BUILD, main, python_peer, ratio, report

for peer in ("joblib==1.6.0", "cash-lib==0.13.0"):
    sys.path += map(str, python_peer(peer).parent.glob("lib/*/site-packages"))
sys.path.insert(0, str(BUILD / "python"))
subprocess.run(["prov", "init"], check=True, capture_output=True)

import cash  # noqa: E402
import joblib  # noqa: E402
import numpy  # noqa: E402
import provcache  # noqa: E402


def add(a: int, b: int) -> int:
    return a + b


def first(values: Any) -> float:
    return float(values[0])


def medians(rounds: int, *sides: Callable[[], object]) -> list[float]:
    """Of alternating calls, after one of each."""

    def timed(side: Callable[[], object]) -> float:
        start = time.perf_counter()
        side()
        return time.perf_counter() - start

    times = [[timed(side) for side in sides] for _ in range(rounds + 1)]
    return [statistics.median(side) for side in zip(*times[1:], strict=True)]


def calls() -> None:
    memory = joblib.Memory("joblib", verbose=0)
    ours, joblibs, cashs = provcache.calculation(add), memory.cache(add), cash.cache(add)
    hits = medians(2000, lambda: ours(1, 2), lambda: joblibs(1, 2), lambda: cashs(1, 2))
    ratio("a hit of a small function, against joblib", 2, hits[0], hits[1])
    ratio("a hit of a small function, against cash-lib", 1, hits[0], hits[2])

    values = numpy.frombuffer(os.urandom(100_000_000), "uint8").copy()
    our_first, joblibs_first = provcache.calculation(first), memory.cache(first)
    large = medians(7, lambda: our_first(values), lambda: joblibs_first(values))
    ratio("a hit with an argument of 100 MB, against joblib", 1, large[0], large[1])

    unwatched, fresh = provcache.calculation(watch=False)(add), itertools.count(3)
    misses = medians(200, lambda: ours(1, next(fresh)), lambda: unwatched(1, next(fresh)))
    report("what watching adds to a miss, in ms:", (misses[0] - misses[1]) * 1000, 5)


main(calls)
