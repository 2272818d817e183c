"""After a power cut the store is sound, and holds all that was promised."""

import contextlib
import shutil

import pytest
from disk import Disk
from harness import SOURCE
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


def cuts_during(disk, after, words, share, later):
    """Runs prov, and yields with a state that a cut could leave in the project `after`.

    It does so at that share of the writes, and then `later` more times.
    """

    def cut():
        shutil.rmtree(after.dir)
        disk.cut(after.dir)
        after("fsck")

    for _ in disk.run(words):
        if disk.random.random() < share:
            cut()
            yield "meanwhile"
    for _ in range(later):
        cut()
        yield "afterwards"


def test_cuts_while_contents_are_compressed(prov, new_project, amount):
    after = new_project()
    again, cuts = Runner(after), 0
    Runner(prov).miss(*job("a"))
    with contextlib.closing(Disk(prov, seed=1)) as disk:
        disk.sync_all()
        for _ in cuts_during(disk, after, ["gc"], amount(0.5, 1), amount(2, 20)):
            cuts += 1
            again.hit(*job("a"))
            assert after.read("a") == "a\n" * 35000
    assert [path.suffix for path in prov.dir.glob(".prov/objects/*/*")] == [".zst"]
    print(cuts, "power cuts while compressing")


def test_cuts_while_a_store_is_upgraded(prov, new_project, amount):
    after, cuts = new_project(), 0
    archive = SOURCE / "tests/project/released/format-1.tar.gz"
    prov.run(["tar", "-xzf", archive, "--no-same-owner", "--strip=1", "study/.prov"])
    graph = prov.json("query", "-s", "uuid,hash")
    with contextlib.closing(Disk(prov, seed=2)) as disk:
        disk.sync_all()
        for _ in cuts_during(
            disk, after, ["config", "run.linger", "8"], amount(0.05, 1), amount(2, 20)
        ):
            cuts += 1
            after("config", "run.linger", "9")
            assert after.json("query", "-s", "uuid,hash") == graph
    print(cuts, "power cuts while upgrading")


def test_cuts_while_a_watched_run_sets_a_file_aside(prov, new_project, amount):
    """It locks its output, and replaces a file of the user's. Its input is not declared."""
    after, cuts = new_project(), 0
    again, line = Runner(after), ("cat se''ed > out", "-o", "out")
    Runner(prov).ignore_variables("LD_PRELOAD", "DISK_EVENTS")
    prov.write("seed", "first")
    prov.write("out", "mine")
    with contextlib.closing(Disk(prov, seed=3)) as disk:
        disk.sync_all()
        for when in cuts_during(disk, after, Runner.words(*line), amount(0.03, 1), amount(2, 20)):
            cuts += 1
            after.write("seed", "first")
            ran = again.ran(*line)
            assert after.read("out") == "first"
            if when == "afterwards":
                assert not ran, again.result.stderr
                (node,) = after.json("query", "label = 'set aside'")
                assert after("cat", node["id"], "out").stdout == "mine"

            after.write("seed", "second")
            again.miss(*line)
    print(cuts, "power cuts while watching")
