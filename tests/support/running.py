"""Runs shell lines through `prov run`, and tells by a side effect whether they really ran."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from harness import Project, Result, wait_until


class Runner:
    def __init__(self, project: Project) -> None:
        self.prov = project
        # Named by a variable and only added to, so that the tally is a log and no input.
        self.tally = project.root / "tally"
        self.tally.touch()
        project.env["TALLY"] = str(self.tally)
        # It is among prov's own files, which watching passes over.
        gate = project.root / "gates" / ".config" / "prov" / "gate"
        gate.parent.mkdir(parents=True, exist_ok=True)
        project.env["GATE"] = str(gate)
        self.result: Result

    @property
    def count(self) -> int:
        return len(self.tally.read_text())

    @staticmethod
    def words(line: str, *flags: object, args: Sequence[object] = ()) -> list[object]:
        return ["run", *flags, "--", "sh", "-c", f'printf x >> "$TALLY"; {line}', "sh", *args]

    def ran(self, line: str, *flags: object, args: Sequence[object] = (), **options: Any) -> bool:
        before = self.count
        self.result = self.prov(*self.words(line, *flags, args=args), **options)
        return self.count > before

    def miss(self, line: str, *flags: object, **options: Any) -> Result:
        assert self.ran(line, *flags, **options), f"did not run: {self.result.stderr}"
        return self.result

    def hit(self, line: str, *flags: object, **options: Any) -> Result:
        assert not self.ran(line, *flags, **options), f"ran: {self.result.stderr}"
        return self.result

    def settles(self, line: str, *flags: object, **options: Any) -> Result:
        """A miss, and then a hit that prints the same. Gives the miss."""
        first = self.miss(line, *flags, **options)
        assert self.hit(line, *flags, **options).stdout == first.stdout
        return first

    def start(self, line: str, *flags: object, **options: Any) -> Any:
        """Start a run, and wait until the command has begun."""
        before = self.count
        process = self.prov.popen(*self.words(line, *flags), **options)
        wait_until(lambda: self.count > before)
        return process

    def ignore_variables(self, *names: str) -> None:
        """Also those of the tally and the gate, so that another project's runs can serve."""
        self.prov("init", status=None)
        self.prov("config", "run.ignored_variables", ",".join(["TALLY", "GATE", *names]))

    def open_gate(self) -> None:
        Path(self.prov.env["GATE"]).touch()


# It also gives up once the test's folder is gone, so that no shell outlives the tests.
AT_GATE = 'until [ -e "$GATE" ] || [ ! -d "${GATE%/*}" ]; do sleep 0.01; done'


def snapshot(folder: Path) -> dict[str, object]:
    """All that a tree holds, apart from stores."""
    found: dict[str, object] = {}
    for path in folder.rglob("*"):
        name = str(path.relative_to(folder))
        if ".prov" in path.relative_to(folder).parts:
            continue
        if path.is_symlink():
            found[name] = ("link", str(path.readlink()))
        elif path.is_dir():
            found[name] = "folder"
        else:
            found[name] = (path.read_bytes(), bool(path.stat().st_mode & 0o100))
    return found
