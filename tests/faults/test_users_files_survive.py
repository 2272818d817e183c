"""A seeded mix of runs, hits, makes, gc, signals and kills, with a user at work among the outputs.

Every file that the user made is either in place, or was named and comes back under its name. The
one exception is an undeclared output of a command that really runs: the command itself overwrites
that, as it would without prov.
"""

import json
import os
import random
import shutil
import signal
import subprocess
import time

import pytest
from harness import wait_until

NAMES = ["f", "g", "d/a", "d/b", "d/note", "d/sub/a", "d/sub/note", "far/a", "far/note", "beside"]
COMMANDS = [
    ("cp seed f", ["f"]),
    ("mkdir -p d/sub; cp seed d/a; cp seed d/sub/a", ["d"]),
    ("mkdir -p d/sub; cp seed d/sub/a", ["d/sub"]),
    ("mkdir -p d; cp seed d/b; cp seed g", ["d/b", "g"]),
    ("cp seed far/a", ["far"]),
    ("mkdir -p d; cp seed d/a; exit 1", ["d", "f"]),
]
UNDECLARED = [
    ("cp seed f", ["f"]),
    ("cat seed > t; mv t g", ["g"]),
    ("mkdir -p d/sub; cat seed > d/a; cat seed > d/sub/a", ["d/a", "d/sub/a"]),
]
STEPS = {
    "one": {"run": "mkdir -p d; cp seed d/a", "in": ["seed"], "out": ["d"]},
    "two": {"run": "cp d/a f", "in": ["d/a"], "out": ["f"]},
}


class Study:
    def __init__(self, prov, seed):
        self.prov = prov
        self.chance = random.Random(seed)
        self.mine = {}  # the files that the user made and believes to be in place
        self.away = []  # (node, name, text) of those that were set aside
        self.said = ""
        self.tally = prov.root / "tally"
        self.tally.touch()
        self.replaced_by_hits = 0  # the user's files at undeclared outputs
        prov.sh("prov init; mkdir ../scratch; ln -s ../scratch far; printf 0 > seed")
        prov.write("prov.json", json.dumps({"steps": STEPS}))

    def text(self, name):
        path = self.prov.dir / name
        return path.read_text() if path.is_file() else None

    def put(self, name, text):
        self.prov.write(name, text)
        self.mine[name] = text

    # ---- The user ----

    def write(self):
        self.put(self.chance.choice(NAMES), f"mine {self.chance.random()}")

    def copy(self, rename=False):
        source, target = self.chance.sample(NAMES, 2)
        text = self.text(source)
        if text is None or text == self.text(target):
            return
        # Bytes that prov may have left at that very path cannot be told from its own.
        self.put(target, text if target.endswith(("note", "beside")) else text + " edited")
        if rename:
            (self.prov.dir / source).unlink()
            self.mine.pop(source, None)

    def rename(self):
        self.copy(rename=True)

    def remove_folder(self):
        shutil.rmtree(self.prov.dir / "d", ignore_errors=True)
        self.mine = {name: text for name, text in self.mine.items() if not name.startswith("d/")}

    def change_seed(self):
        self.prov.write("seed", self.chance.choice("012"))

    # ---- prov ----

    def words(self):
        if self.chance.random() < 0.25:
            return ["make", "-q"]
        line, outputs = self.chance.choice(COMMANDS)
        named = [self.chance.choice(["d/note", "d/a"])] if self.chance.random() < 0.2 else []
        flags = [f"-o{name}" for name in outputs]
        return ["run", "-q", "-i", "seed", *flags, "--", "sh", "-c", line, *named]

    def run(self):
        self.said += self.prov(*self.words(), status=None).stderr

    def run_undeclared(self, stop_with=None):
        line, written = self.chance.choice(UNDECLARED)
        words = ["run", "-q", "--", "sh", "-c", f"printf x >> {self.tally}; {line}"]
        runs = self.tally.read_text()
        if stop_with:
            self.stop(stop_with, words)
        else:
            self.said += self.prov(*words).stderr

        replaced = [name for name in written if self.mine.get(name) not in (None, self.text(name))]
        if self.tally.read_text() == runs:
            self.replaced_by_hits += len(replaced)
            return
        for name in replaced:
            del self.mine[name]

    def kill_undeclared(self):
        self.run_undeclared(stop_with=signal.SIGKILL)

    def gc(self):
        self.said += self.prov("gc", "--max-size", 0).stderr

    def stop(self, sent, words):
        began = time.monotonic()
        self.prov("stats")
        pause = (time.monotonic() - began) * 4 * self.chance.random()
        process = self.prov.popen(
            *words,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        time.sleep(pause)
        os.killpg(process.pid, sent)
        self.said += process.communicate()[1]
        wait_until(self.is_idle)

    def is_idle(self):
        status = self.prov("status", "--json")
        self.said += status.stderr
        return not any(process["attended"] for process in json.loads(status.stdout))

    def interrupt(self):
        self.stop(signal.SIGINT, self.words())

    def kill(self):
        self.stop(signal.SIGKILL, self.words())

    # ---- The property ----

    def check(self):
        for name, text in list(self.mine.items()):
            if self.text(name) == text:
                continue
            listed = self.prov("aside", "--json", name)
            self.said += listed.stderr
            if self.text(name) == text:
                continue
            assert f"'{name}'" in self.said, f"{name} went without a word: {self.said}"
            self.away.append((json.loads(listed.stdout)[0]["node"], name, text))
            del self.mine[name]
        self.said = ""

    def check_all_come_back(self):
        for node, name, text in self.away:
            self.prov("aside", "--restore", "--replace", "--all", node)
            assert self.text(name) == text


@pytest.mark.parametrize("seed", range(3))
def test_every_file_of_the_users_is_in_place_or_comes_back(prov, amount, seed):
    study = Study(prov, seed)
    actions = (
        [study.write] * 4 + [study.run] * 5 + [study.copy, study.rename, study.change_seed] * 2
    )
    actions += [study.remove_folder, study.gc, study.interrupt, study.kill, study.kill]
    for _ in range(amount(120, 3000)):
        study.chance.choice(actions)()
        study.check()
    assert len(study.away) > 5
    study.check_all_come_back()
    assert (prov.dir / "far").is_symlink()
    prov("fsck")


@pytest.mark.parametrize("seed", range(2))
def test_a_hit_loses_no_file_at_an_undeclared_output(prov, amount, seed):
    study = Study(prov, seed)
    actions = [study.write] * 8 + [study.run_undeclared] * 8 + [study.copy, study.rename] * 2
    actions += [study.run, study.change_seed, study.remove_folder, study.kill_undeclared]
    for step in range(1, amount(120, 3000)):
        study.chance.choice(actions)()
        study.check()
        if step % 100 == 0:
            study.gc()
    assert study.replaced_by_hits > 2
    study.check_all_come_back()
    prov("fsck")
