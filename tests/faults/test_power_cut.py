"""After a power cut the store is sound, and holds all that was promised."""

import contextlib
import shutil

import pytest
from disk import Disk
from running import Runner


def job(name):
    return f"yes {name} | head -c 70000 > {name}; echo {name}", "-o", name, "--no-trace"


@pytest.mark.parametrize("durability", ["normal", "full"])
def test_cuts_at_any_moment(prov, new_project, amount, durability):
    after, other = new_project(), new_project()
    again = Runner(after)
    Runner(other).miss(*job("c"))
    other("export", "-o", "c.aiida")
    ran, added, cuts = [], [], 0

    def check():
        nonlocal cuts
        cuts += 1
        shutil.rmtree(after.dir)
        disk.cut(after.dir)
        after("init", status=None)
        after("fsck")
        for name in ran:
            assert again.hit(*job(name)).stdout == f"{name}\n"
            assert after.read(name) == f"{name}\n" * 35000
        for value in added:
            assert after.json("query", f"value = {value}")

    def step(*words):
        for _ in disk.run(words):
            if disk.random.random() < amount(0.04, 1):
                check()

    def settle():
        for _ in range(amount(2, 20)):
            check()

    with contextlib.closing(Disk(prov, seed=len(durability))) as disk:
        step("init")
        if durability == "full":
            step("config", "durability", "full")
        for name in "aba":
            step(*Runner.words(*job(name)))
            ran = sorted({*ran, name})
            settle()
        step("add", "--value", "42")
        added += [42] if durability == "full" else []
        settle()
        step("import", other.dir / "c.aiida")
        ran.append("c")
        settle()
        ran.clear()
        step("gc", "--max-size", "0")
        settle()
        step(*Runner.words(*job("a")))
        ran.append("a")
        settle()
    print(cuts, "power cuts")
