"""Storing a Dict, calling a function and showing a node: beside SQLite, AiiDA and joblib."""

import json
import os
import subprocess
from pathlib import Path

from _measure import BUILD, aiida, main, medians, memory, python_peer, ratio, speed

TIMER = """
import json, statistics, time
def median(work, count):
    times = []
    for i in range(count):
        start = time.perf_counter()
        work(i)
        times.append(time.perf_counter() - start)
    return statistics.median(times)
ran = []
"""
# AiiDA caches only a function that it can import.
ADDING = """
from aiida import engine, orm
ran = []
@engine.calcfunction
def add(x, y):
    ran.append(1)
    return orm.Int(x.value + y.value)
"""
AIIDA = """
from aiida import orm
from aiida.manage.caching import enable_caching
from adding import add, ran
store = lambda i: orm.Dict({"ecutwfc": 18.5, "kpoints": [4, 4, 4], "name": "Si", "step": i}).store()
call = lambda i: add(orm.Int(i), orm.Int(1))
with enable_caching():
    print(json.dumps({"dict": median(store, 200), "miss": median(call, 40), "hit": median(call, 40)}))
assert len(ran) == 40
"""
JOBLIB = """
import joblib
@joblib.Memory("joblib", verbose=0).cache
def add(x, y):
    ran.append(1)
    return x + y
call = lambda i: add(i, 1)
print(json.dumps({"miss": median(call, 5000), "hit": median(call, 5000)}))
assert len(ran) == 5000
"""


def times(*words: str | Path) -> dict[str, float]:
    return dict(json.loads(subprocess.check_output(words).splitlines()[-1]))


def against_peers() -> None:
    here = Path.cwd()
    verdi, python = aiida("profile"), python_peer("joblib==1.6.0") / "python3"
    Path("adding.py").write_text(ADDING)
    Path("with_aiida.py").write_text(TIMER + AIIDA)
    Path("with_joblib.py").write_text(TIMER + JOBLIB)
    os.environ["PYTHONPATH"] = str(here)
    theirs = times(*verdi, "run", "with_aiida.py")
    joblib = times(python, "with_joblib.py")
    ours = times(BUILD / "bench/_store")
    ratio("store a Dict, against a bare insert", 1.5, ours["dict"], ours["bare"])
    speed("store a Dict, against AiiDA", 150, ours["dict"], theirs["dict"])
    speed("function, miss, against AiiDA", 1000, ours["miss"], theirs["miss"])
    speed("function, hit, against AiiDA", 700, ours["hit"], theirs["hit"])
    ratio("function, hit, against joblib", 0.7, ours["hit"], joblib["hit"])
    inspect = ["prov", "--store", "dicts", "inspect-hash", "1"]
    speed(
        "inspect-hash, against verdi node show",
        200,
        *medians(7, (inspect, here), ([*verdi, "node", "show", "1"], here)),
    )
    Path("again").mkdir()
    memory("storing and calling", 64, [str(BUILD / "bench/_store")], here / "again")


if __name__ == "__main__":
    main(against_peers)
