"""A seeded mix of runs, hits, makes, gc, signals and kills, with a user at work among the outputs.

Every file that the user made is either in place, or was named and comes back under its name.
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

    def gc(self):
        self.said += self.prov("gc", "--max-size", 0).stderr

    def stop(self, sent):
        began = time.monotonic()
        self.prov("stats")
        pause = (time.monotonic() - began) * 4 * self.chance.random()
        process = self.prov.popen(
            *self.words(),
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
        self.stop(signal.SIGINT)

    def kill(self):
        self.stop(signal.SIGKILL)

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
