"""Random scripts give the same output and files through `prov run` as they do without it.

A scenario is one script (support/scripts.py), run several times. Between runs the user edits, copies
and moves the project, and changes the environment. Each run is made twice from the same files, at the
same paths: first without prov, then with it. The two may differ only in these documented ways:

- a hit does not write a log, and names it;
- a declared output is cleared before the run;
- the names of the project's folder and of the home folder are not seen.

PROV_SEEDS=FIRST:END chooses the scenarios, so that one that fails can be run alone.
"""

import collections
import os
import random
import re
import shutil
import stat
import tempfile
from pathlib import Path

import scripts

RUNS_IN_A_SCENARIO = 3
SCENARIOS_IN_A_STORE = 250
SCENARIOS_TO_COMPARE = 50  # with fewer, the counts are chance
FAILURES_SHOWN = 10
FOLDER = ("folder",)


def file(text, executable=False):
    return ("file", text, executable)


def link(target):
    return ("link", str(target))


def program(text):
    return file(f"#!/bin/sh\necho {text}\n", True)


# ---- Trees of files, as {absolute path: entry} ----


def read_file(path):
    """Through a descriptor, which is several times as quick as a Python file."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        info = os.fstat(descriptor)
        return file(os.read(descriptor, info.st_size).decode(), bool(info.st_mode & stat.S_IXUSR))
    finally:
        os.close(descriptor)


def read_tree(folder):
    tree = {}
    for item in os.scandir(folder):
        if item.name == ".prov":
            continue
        if item.is_symlink():
            tree[item.path] = link(os.readlink(item.path))
        elif item.is_dir():
            tree[item.path] = FOLDER
            tree |= read_tree(item.path)
        else:
            tree[item.path] = read_file(item.path)
    return tree


def put(path, entry):
    """Replaces whatever is at the path. An entry of None leaves nothing."""
    path = Path(path)
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()

    if entry == FOLDER:
        path.mkdir()
    elif entry and entry[0] == "link":
        path.symlink_to(entry[1])
    elif entry:
        path.write_text(entry[1])
        path.chmod(0o755 if entry[2] else 0o644)


def changes(old, new):
    return {path: new.get(path) for path in sorted(old | new) if old.get(path) != new.get(path)}


def apply(changed):
    for path, entry in changed.items():
        put(path, entry)


def without_folder_names(text):
    return re.sub(r"(study|home)\d+", r"\1", text)


# ---- One scenario ----

EDITS = [None, None, FOLDER, file("1\n"), file("2\n"), file("2\n"), file(""), file("1\n", True)]
EDITS += [link("a"), link("b"), link("d")]


class Scenario:
    def __init__(self, prov, place, seed, counts):
        self.prov = prov
        self.chance = random.Random(seed)
        self.counts = counts
        self.world = place / "world"
        self.tally = place / f"tally{seed}"
        self.project = self.world / "study0" / "project"
        self.studies = 1
        self.story = []
        self.outcomes = []

        places = {"world": self.world, "first": self.project}
        self.script = scripts.generate(self.chance, str(self.tally), places)
        self.argument = self.chance.choice(["a", "b", "d/a", "../beside", "word"])
        self.is_traced = self.chance.random() < 0.3
        self.declared = self.chance.choice([None, None, "a", "b", "c", "d/a"])
        self.env = {
            "HOME": f"{self.world}/home0",
            "TMPDIR": f"{self.world}/tmp",
            "PATH": f"{self.world}/bin0:/usr/bin:/bin",
            "PYTHONPATH": f"{self.world}/bin0",
            "PYTHONDONTWRITEBYTECODE": "1",
            "PROV_STORE": str(place / "store"),
            "XDG_CONFIG_HOME": str(place / "config"),
            "NAME": "a",
        }
        self.lay_out()
        if self.chance.random() < 0.1:
            self.env["PROV_STORE"] = None
            prov("init", cwd=self.project, env=self.env)
        for _ in range(self.chance.randrange(3)):
            self.edit()
        self.start = read_tree(self.project.parent)

    def lay_out(self):
        put(self.world, FOLDER)
        self.tally.touch()
        around = dict.fromkeys(["study0", "home0", "home1", "tmp", "far", "bin0", "bin1"], FOLDER)
        around |= dict.fromkeys(["study0/beside", "home0/notes", "home1/notes"], file("1\n"))
        around |= {"study0/project": FOLDER, "far/a": file("1\n")}
        around |= {f"bin{n}/tool": program(n) for n in "01"}
        around |= {f"bin{n}/extra.py": file(f"K = {n}\n") for n in "01"}
        inside = {
            self.script.name: file(self.script.text),
            "a": file("1\n"),
            "b": file("2\n"),
            "d": FOLDER,
            "d/a": file("1\n"),
            "link": link(self.chance.choice(["a", self.project / "a"])),
            "dirlink": link("d"),
            "farlink": link(self.world / "far"),
            "helper.sh": file("echo 0\n"),
            "helper.py": file("K = 0\n"),
        }
        apply({self.world / name: entry for name, entry in around.items()})
        apply({self.project / name: entry for name, entry in inside.items()})

    # ---- The user ----

    def change(self, path, entry):
        path = Path(os.path.realpath(path.parent)) / path.name
        if path.parent.is_dir():
            self.story.append(f"put {entry} at {path}")
            put(path, entry)

    def edit(self):
        name = self.chance.choice(self.script.paths * 3 + ["a", "d/a", "d/new", "e", "../beside"])
        values = self.env | {"PWD": self.project, "1": self.argument}
        name = re.sub(r"\$(\w+)", lambda found: str(values[found[1]]), name)
        self.change(self.project / name, self.chance.choice(EDITS))

    def edit_code(self):
        number = self.chance.randrange(2)
        path, entry = self.chance.choice(
            [
                (self.project / "helper.sh", file(f"echo {number}\n")),
                (self.project / "helper.py", file(f"K = {number}\n")),
                (self.project / "extra.py", file("K = 'shadow'\n")),
                (self.world / "bin0/tool", program(number)),
            ]
        )
        self.change(path, entry)

    def change_variable(self):
        folder = f"{self.world}/bin{self.chance.randrange(2)}"
        choices = {
            "SCALE": self.chance.choice(["1", "2", "", None]),
            "NAME": self.chance.choice(["a", "b", "d/a"]),
            "HOME": f"{self.world}/home{self.chance.randrange(2)}",
            "PATH": f"{folder}:/usr/bin:/bin",
            "PYTHONPATH": folder,
            "TERM": self.chance.choice(["xterm", "screen"]),
        }
        for name in self.chance.sample(sorted(choices), 2):
            self.story.append(f"set {name} to {choices[name]}")
            self.env[name] = choices[name]

    def start_again(self):
        self.story.append("put the study back as it began")
        study = self.project.parent
        first = f"{self.world}/study0"
        start = {path.replace(first, str(study)): entry for path, entry in self.start.items()}
        apply(changes(read_tree(study), start))

    def relocate(self):
        old_study = self.project.parent
        study = self.world / f"study{self.studies}"
        self.studies += 1
        way = self.chance.choice(["copy", "copy", "move", "copy, and remove the old project"])
        self.story.append(f"{way}: {old_study} to {study}")
        if way == "move":
            old_study.rename(study)
        else:
            shutil.copytree(old_study, study, symlinks=True)
        if way.endswith("project"):
            shutil.rmtree(self.project)
        self.project = study / "project"

    def act(self):
        actions = [self.edit] * 5 + [self.start_again] * 3 + [self.relocate] * 2
        actions += [self.change_variable] * 2 + [self.edit_code]
        for action in self.chance.choices(actions, k=self.chance.choice([0, 1, 1, 1, 2])):
            action()

    # ---- Running ----

    def run_without_prov(self, before, output=None):
        """Gives what it printed and the files that it left, and puts the files back."""
        if output:
            put(self.project / output, None)
        printed = self.prov.run([*self.script.words, self.argument], **self.options(), status=None)
        after = read_tree(self.world)
        apply(changes(after, before))
        return printed, after

    def options(self):
        return {"cwd": self.project, "env": self.env}

    def is_plain_file(self, tree, name):
        return tree.get(str(self.project / name), FOLDER)[0] == "file"

    def choose_output(self, before):
        """Only an ordinary file, or none yet: links, folders and arguments have their own rules."""
        name = self.declared
        if not name or name == self.argument or self.chance.random() < 0.3:
            return None
        path = self.project / name
        if before.get(str(path.parent)) != FOLDER or path.is_symlink() or path.is_dir():
            return None
        if os.path.realpath(self.project / self.argument) == str(path):
            return None
        return name

    def choose_flags(self, before, output):
        flags = ["--trace"] if self.is_traced else []
        if output:
            flags += ["-o", output]
        if output != "b" and self.is_plain_file(before, "b") and self.chance.random() < 0.1:
            flags += ["-i", "b"]
        return flags

    def is_unwritten_log(self, path, before, expected):
        if self.is_traced and Path(path).is_relative_to(self.project):
            return False
        _, old_text, *_ = before.get(path, file(""))
        if expected.get(path, FOLDER)[0] != "file":
            return False
        if not re.fullmatch(f"{re.escape(old_text)}({scripts.ADDED_LINE}\n)+", expected[path][1]):
            return False
        named = self.prov.json("why", "last", **self.options())["logs"]
        return Path(path).name in [Path(log).name for log in named]

    def run(self):
        before = read_tree(self.world)
        output = self.choose_output(before)
        plain, expected = self.run_without_prov(before, output)
        if output and not self.is_plain_file(expected, output):
            output = None
            plain, expected = self.run_without_prov(before)

        words = ["run", *self.choose_flags(before, output), "--", *self.script.words, self.argument]
        tally = self.tally.stat().st_size
        result = self.prov(*words, **self.options(), status=None)
        is_hit = self.tally.stat().st_size == tally
        self.story.append(f"prov {' '.join(words)}\n    {result.stderr.strip()}")

        found = read_tree(self.world)
        wrong = {
            path: f"{found.get(path)}, and not {expected.get(path)}"
            for path in changes(found, expected)
            if not is_hit
            or found.get(path) != before.get(path)
            or not self.is_unwritten_log(path, before, expected)
        }
        printed = without_folder_names(plain.stdout)
        assert not wrong
        assert without_folder_names(result.stdout) == printed
        assert result.returncode == plain.returncode
        self.count(is_hit, (printed, without_folder_names(str(changes(before, expected)))))

    def count(self, is_hit, outcome):
        """A run was needless if an earlier one printed the same and made the same changes."""
        if is_hit:
            self.counts["hits"] += 1
        elif outcome in self.outcomes:
            self.counts["needless runs"] += 1
        else:
            self.counts["needed runs"] += 1
        self.outcomes.append(outcome)

    def play(self):
        self.run()
        for _ in range(RUNS_IN_A_SCENARIO - 1):
            self.act()
            self.run()


def chosen_seeds(amount, build):
    count = amount(50 if build.sanitized else 200, 10_000)
    first, _, end = os.environ.get("PROV_SEEDS", f"0:{count}").partition(":")
    return range(int(first), int(end))


def test_output_and_files_are_those_of_a_run_without_prov(prov, need, amount):
    need("/usr/bin/python3")
    seeds = chosen_seeds(amount, prov.build)
    counts = collections.Counter()
    failed = []

    # In memory, the store does not wait for a disk.
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    for first in seeds[::SCENARIOS_IN_A_STORE]:
        with tempfile.TemporaryDirectory(prefix="prov-", dir=memory) as place:
            for seed in range(first, min(first + SCENARIOS_IN_A_STORE, seeds.stop)):
                scenario = Scenario(prov, Path(place).resolve(), seed, counts)
                try:
                    scenario.play()
                except AssertionError as error:
                    failed.append(seed)
                    steps = scenario.script.text.removeprefix(scripts.PYTHON_START)
                    print(
                        f"\n==== seed {seed}", steps, *scenario.story, error, sep="\n", flush=True
                    )
        assert len(failed) < FAILURES_SHOWN, f"stopped at seed {seed}: {failed}"

    print(f"\nscenarios {seeds.start} to {seeds.stop - 1}: {dict(counts)}")
    assert not failed
    if len(seeds) >= SCENARIOS_TO_COMPARE:
        assert counts["hits"] > counts["needless runs"]
