"""Running scripts that use provcache, and comparing them with the same scripts uncached."""

import compileall
import shutil
import sys
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

import pytest
from harness import Project

# A function proves that it ran by a write to a descriptor, which a hit does not replay.
PRELUDE = """\
import os
import provcache
from provcache import calculation, workflow
def ran(name="f"):
    os.write(2, f"<ran {name}>\\n".encode())
"""

UNCACHED = """\
def calculation(function=None, **options):
    return function or (lambda function: function)
workflow = calculation
def register(*arguments):
    pass
"""


class Outcome(NamedTuple):
    stdout: str
    stderr: str
    runs: list[str]


def files_of(folder: Path) -> dict[str, bytes]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    named = {str(path.relative_to(folder)): path for path in paths}
    return {name: path.read_bytes() for name, path in named.items() if ".prov" not in name}


class Scripts:
    """A project whose Python can import provcache."""

    def __init__(self, project: Project) -> None:
        package = project.build.folder / "python"
        if not (package / "provcache" / "_core.abi3.so").exists():
            pytest.skip("the build has no Python module, which needs Python's headers")
        compileall.compile_dir(package / "provcache", maxlevels=0, quiet=1)
        self.project = project
        self.path = [str(package)]
        # A compiled module hides an edit that keeps the size and the second.
        project.env |= {"PYTHONDONTWRITEBYTECODE": "1", "OMP_NUM_THREADS": "1"}
        project.write("../uncached/provcache.py", UNCACHED)

    def write(self, name: str, text: str) -> None:
        prelude = PRELUDE if name == "main.py" else ""
        self.project.write(name, prelude + textwrap.dedent(text))

    def edit(self, name: str, old: str, new: str) -> None:
        text = self.project.read(name)
        assert old in text
        self.project.write(name, text.replace(old, new))

    def environment(self, first: list[str] | None = None) -> dict[str, str]:
        return {"PYTHONPATH": ":".join([*(first or []), *self.path])}

    def run(self, text: str | None = None, *arguments: str, **options: Any) -> Outcome:
        """Runs main.py, after writing it if a text is given."""
        if text is not None:
            self.write("main.py", text)
        options["env"] = self.environment() | options.get("env", {})
        done = self.project.run([sys.executable, "main.py", *arguments], **options)
        runs = [line[5:-1] for line in done.stderr.splitlines() if line.startswith("<ran ")]
        return Outcome(done.stdout, done.stderr, runs)

    def compare(self, text: str | None = None, *arguments: str) -> Outcome:
        """As run(), and it must print and leave what it does uncached, in a copy of the project."""
        if text is not None:
            self.write("main.py", text)
        twin = self.project.root / "twin"
        shutil.rmtree(twin, ignore_errors=True)
        shutil.copytree(self.project.dir, twin, ignore=shutil.ignore_patterns(".prov"))
        without = self.environment([str(self.project.root / "uncached")])
        expected = self.run(None, *arguments, env=without, cwd=twin)

        outcome = self.run(None, *arguments)
        assert outcome.stdout == expected.stdout, outcome.stderr
        assert files_of(self.project.dir) == files_of(twin), outcome.stderr
        return outcome

    def settle(self, text: str | None = None) -> None:
        """Runs the script, and proves that a second run is served."""
        assert self.compare(text).runs
        again = self.compare()
        assert not again.runs, again.stderr + self.why()

    def why(self) -> str:
        return str(self.project.json("why", "last")["message"])
