"""SIGKILL at random moments: the store stays sound, keeps what it acknowledged, and serves nothing partial."""

import os
import random
import shutil
import signal
import time

import pytest
from harness import SOURCE, wait_until
from running import Runner

FILES = 12
LINE = f'mkdir out; for i in $(seq {FILES}); do yes "$1 $i" | head -c $((i * 20000)) > out/$i; done'


def expected(seed):
    return {str(i): (f"{seed} {i}\n" * (i * 5000))[: i * 20000] for i in range(1, FILES + 1)}


def outputs(prov):
    return {path.name: path.read_text() for path in prov.dir.glob("out/[0-9]*")}


class Work:
    """begin() prepares a round and gives what is to be killed; check() follows the kill."""

    def __init__(self, prov):
        self.prov, self.run, self.seed = prov, Runner(prov), 0

    def command(self):
        return [self.prov.build.prov, *self.run.words(LINE, "-o", "out", args=[self.seed])]

    def clear(self):
        shutil.rmtree(self.prov.dir / "out", ignore_errors=True)

    def check(self, printed):
        self.clear()
        ran = self.run.ran(LINE, "-o", "out", args=[self.seed])
        assert outputs(self.prov) == expected(self.seed)
        return ran


class Storing(Work):
    def begin(self, number):
        self.seed = number
        self.clear()
        return self.command()


class Calling(Work):
    def begin(self, number):
        self.seed = number // 2  # so that every other round clones
        return [self.prov.build.program("steady"), self.seed, 20]

    def check(self, printed):
        finished = {
            row["uuid"] for row in self.prov.json("query", "state = finished", "-s", "uuid")
        }
        assert set(printed.split()) <= finished
        self.prov.run([self.prov.build.program("steady"), self.seed, 20])


class Restoring(Work):
    def begin(self, number):
        # A run that finds the folder there cannot serve one that does not, as its mkdir fails.
        self.clear()
        self.prov.run(self.command())
        self.clear()
        return self.command()

    def check(self, printed):
        assert outputs(self.prov).items() <= expected(self.seed).items()
        assert not super().check(printed), self.run.result.stderr


class Importing(Work):
    def begin(self, number):
        if number == 0:
            self.prov.run(self.command())
            self.prov.run([self.prov.build.program("chain"), 300])
            self.nodes = self.prov.json("export", "-o", "all.aiida")["nodes"]
        shutil.rmtree(self.prov.dir / ".prov", ignore_errors=True)
        self.prov("init")
        return [self.prov.build.prov, "import", "all.aiida"]

    def check(self, printed):
        assert self.prov.json("stats")["nodes"] in (0, self.nodes)
        self.prov("import", "all.aiida")
        assert not super().check(printed), self.run.result.stderr


class Collecting(Work):
    def begin(self, number):
        self.prov.run(self.command())
        return [self.prov.build.prov, "gc", "--max-size", "0"]


class Compressing(Work):
    def begin(self, number):
        self.seed = number
        self.clear()
        self.prov.run(self.command())
        return [self.prov.build.prov, "gc"]

    def check(self, printed):
        assert not super().check(printed), self.run.result.stderr
        self.prov("gc")
        assert {path.suffix for path in self.prov.dir.glob(".prov/objects/*/*")} == {".zst"}


class Upgrading(Work):
    def begin(self, number):
        shutil.rmtree(self.prov.dir / ".prov")
        archive = SOURCE / "tests/project/released/format-1.tar.gz"
        self.prov.run(["tar", "-xzf", archive, "--no-same-owner", "--strip=1", "study/.prov"])
        self.graph = self.prov.json("query", "-s", "uuid,hash")
        return [self.prov.build.prov, "config", "run.linger", "8"]

    def check(self, printed):
        self.prov("config", "run.linger", "9")
        assert self.prov.json("query", "-s", "uuid,hash") == self.graph
        self.prov("fsck")


class Watching(Work):
    """Nothing is declared, so only the record of the run tells what it read and wrote."""

    LINE = "cat se''ed > o''ut"

    def begin(self, number):
        self.prov.write("seed", str(number))
        (self.prov.dir / "out").unlink(missing_ok=True)
        return [self.prov.build.prov, *self.run.words(self.LINE)]

    def check(self, printed):
        for seed in (self.prov.read("seed"), "another"):
            self.prov.write("seed", seed)
            (self.prov.dir / "out").unlink(missing_ok=True)
            self.run.ran(self.LINE)
            assert self.prov.read("out") == seed


KINDS = [Storing, Calling, Restoring, Importing, Collecting, Compressing, Upgrading, Watching]


@pytest.mark.parametrize("kind", KINDS)
def test_kills(prov, amount, kind):
    work, dice, kills, number, span = kind(prov), random.Random(kind.__name__), 0, 0, 0.01
    while kills < amount(6, 200):
        if number % 20 == 0:
            shutil.rmtree(prov.dir / ".prov", ignore_errors=True)
            prov("init")
        process = prov.spawn(work.begin(number))
        time.sleep(dice.uniform(0, span))
        os.kill(process.pid, signal.SIGKILL)
        printed, errors = process.communicate()
        assert process.returncode in (0, -signal.SIGKILL), errors
        # The span settles a little above the time that the work takes.
        span *= 1.1 if process.returncode else 0.7
        kills += process.returncode != 0
        number += 1
        prov("fsck")
        work.check(printed)
    print(kills, "kills while", kind.__name__.lower())


def test_a_run_that_waits_for_the_output_of_a_killed_one_takes_over(prov, amount):
    """The two have different keys, so only the lock on `out` keeps them apart."""
    work, dice = Storing(prov), random.Random(1)
    for number in range(amount(4, 200)):
        if number % 20 == 0:
            shutil.rmtree(prov.dir / ".prov", ignore_errors=True)
            prov("init")
        started = work.run.count
        holder = prov.spawn(work.begin(2 * number))
        wait_until(lambda started=started: work.run.count > started)
        work.seed += 1
        waiter = prov.spawn(work.command())
        time.sleep(dice.uniform(0, 0.1))
        os.kill(holder.pid, signal.SIGKILL)
        holder.communicate()

        errors = waiter.communicate(timeout=60)[1]
        assert waiter.returncode == 0, errors
        assert outputs(prov) == expected(work.seed)
        prov("fsck")
        work.check("")
    print(number + 1, "kills while holding an output")
