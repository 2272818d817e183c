"""Reads the examples in a page of the manual and runs them; docs/development.md has the rules."""

import re
import shlex
import shutil
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

from harness import SOURCE, Project

PAGES = [
    page for page in [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))] if page.exists()
]
EXAMPLES = SOURCE / "docs" / "examples"

_PART = re.compile(
    r"^ *<!-- test: (?P<verb>\w+) *(?P<argument>.*?) *-->$"
    r"|^(?P<indent> *)(?P<fence>`{3,})(?P<language>\w*)\n(?P<body>.*?)^(?P=indent)(?P=fence)$",
    re.M | re.S,
)
_VARYING = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?)?"  # a time
    r"|(?<![\w.])[0-9a-f]{8,}(?:-[0-9a-f]+)*\b"  # a hash or UUID, or its start
    r"|\b\d+(?:\.\d+)? ?(?:[mµun]?s|min)\b"  # a duration
)
_END = "\x1e"


@dataclass
class Step:
    line: int
    script: str
    shown: list[str] = field(default_factory=list)


@dataclass
class Page:
    path: Path
    steps: list[Step] = field(default_factory=list)
    quotes: list[tuple[int, str, str]] = field(default_factory=list)  # line, text, file or ""
    needs: list[str] = field(default_factory=list)
    self_contained: int = 0  # how many steps come before the first need


def parse(path: Path) -> Page:
    page = Page(path)
    text = path.read_text()
    pending: dict[str, str] = {}
    for part in _PART.finditer(text):
        line = text.count("\n", 0, part.start()) + 1
        verb, argument = part["verb"], part["argument"]
        if verb is None:
            _add_block(page, line, part["language"], textwrap.dedent(part["body"]), pending)
            pending = {}
        elif verb in ("skip", "file", "quotes"):
            assert argument, f"{path.name}:{line}: '{verb}' needs an argument"
            pending[verb] = argument
        elif verb == "run":
            page.steps.append(Step(line, argument))
        else:
            assert verb == "needs", f"{path.name}:{line}: unknown directive '{verb}'"
            page.needs += argument.split()
        if not page.needs:
            page.self_contained = len(page.steps)
    return page


def _add_block(page: Page, line: int, language: str, body: str, marks: dict[str, str]) -> None:
    if "skip" in marks:
        return
    if "quotes" in marks or (language == "c" and "file" not in marks):
        page.quotes.append((line, body, marks.get("quotes", "")))
    if "file" in marks:
        name = shlex.quote(marks["file"])
        save = f'mkdir -p "$(dirname {name})"; printf %s {shlex.quote(body)} >{name}'
        page.steps.append(Step(line, save))
    elif language == "sh" and "quotes" not in marks:
        page.steps.append(Step(line, f"set -e\n{body}set +e"))
    elif language == "console":
        assert body.startswith("$ "), f"{page.path.name}:{line}: a session starts with '$ '"
        for number, text in enumerate(body.splitlines(), line + 1):
            if text.startswith("$ "):
                page.steps.append(Step(number, text[2:]))
                continue
            step = page.steps[-1]
            if not step.shown and (text == ">" or text.startswith("> ")):
                step.script += "\n" + text[2:]
            elif not step.shown and step.script.endswith("\\"):
                step.script += "\n" + text
            else:
                step.shown.append(text)


def _normal(line: str) -> str:
    return " ".join(_VARYING.sub("#", line).split())


def first_missing(shown: list[str], output: str) -> str | None:
    """The first shown line that does not come, in its order, among the lines of `output`."""
    lines = map(_normal, output.splitlines())
    for line in filter(str.strip, shown):
        pattern = ".*".join(re.escape(piece.strip()) for piece in _normal(line).split("..."))
        if pattern != ".*" and not any(re.fullmatch(pattern, other) for other in lines):
            return line
    return None


def run(page: Page, steps: list[Step], project: Project, user: int | None = None) -> None:
    """Run steps in one shell, and compare the status and output of each with the page."""
    end = f'__status=$?; printf "{_END}%d{_END}" $__status; (exit $__status)'
    script = project.root / "page.sh"
    script.write_text("exec 2>&1\n" + "".join(f"{step.script}\n{end}\n" for step in steps))
    env = {"EXAMPLES": shutil.copytree(EXAMPLES, project.root / "examples")}
    env["PROV_BUILD"] = project.build.folder
    if user:
        project.run(["chown", "-R", user, project.root])
    result = project.run(["bash", script], status=None, env=env, timeout=500, user=user, group=user)
    pieces = [*result.stdout.split(_END), "an early exit"]
    for step, output, status in zip(steps, pieces[::2], pieces[1::2], strict=False):
        place = f"{page.path.name}:{step.line}: {step.script}\nprinted:\n{output}\n"
        should_fail = re.search(r"# fails\b", step.script) is not None
        assert status.isdigit() and (status != "0") == should_fail, f"{place}status: {status}"
        missing = first_missing(step.shown, output)
        assert missing is None, f"{place}and not: {missing}"


def is_quoted_from(quote: str, source: str) -> bool:
    """Whether the runs of lines between the `...` lines of a quote all stand in `source`."""
    whole = " ".join(source.split())
    pieces = re.split(r"^\s*(?:\.\.\.|/\* \.\.\. \*/)\s*$", quote, flags=re.M)
    return all(" ".join(piece.split()) in whole for piece in pieces)
