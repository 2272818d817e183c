"""Runs the built programs as a user would: in a folder of their own, with a home of their own."""

import contextlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

SOURCE = Path(__file__).resolve().parents[2]
SANITIZER_STATUS = 86
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|\.[ch]:\d+:\d+: runtime error:")

Result = subprocess.CompletedProcess[Any]


class Build:
    """A CMake build folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.prov = folder / "bin" / "prov"
        self.sanitized = bool(self.setting("PROV_SANITIZE"))

    def setting(self, name: str) -> str:
        found = re.search(rf"^{name}:\w+=(.*)$", (self.folder / "CMakeCache.txt").read_text(), re.M)
        return found[1] if found else ""

    def example(self, name: str) -> Path:
        return self.folder / "examples" / name

    def program(self, name: str) -> Path:
        return self.folder / "programs" / name

    def shim(self, name: str) -> Path:
        return self.folder / "shims" / f"{name}.so"


class Project:
    """A user's project folder. Calling it runs `prov` there."""

    def __init__(self, build: Build, root: Path) -> None:
        self.build = build
        self.root = root
        self.dir = root / "project"
        self.home = root / "home"
        self._reports = root / "reports"
        self._started: list[subprocess.Popen[Any]] = []
        for folder in (self.dir, self.home, self._reports, root / "tmp"):
            folder.mkdir()
        self._reports.chmod(0o1777)
        sanitizer = f"exitcode={SANITIZER_STATUS}:log_path={self._reports}/report"
        path = [str(build.prov.parent), str(Path(sys.executable).parent), os.environ["PATH"]]
        self.env = {
            "PATH": os.pathsep.join(path),
            "HOME": str(self.home),
            "TMPDIR": str(root / "tmp"),
            "LANG": "C.UTF-8",
            "TZ": "UTC",
            # A preloaded shim comes before the sanitizer's runtime.
            "ASAN_OPTIONS": f"{sanitizer}:verify_asan_link_order=0",
            "UBSAN_OPTIONS": f"{sanitizer}:print_stacktrace=1",
            "TSAN_OPTIONS": f"{sanitizer}:suppressions={SOURCE}/tests/support/tsan.txt",
        }
        # Some processors need these for Debian's OpenBLAS to compute correctly.
        self.env |= {key: value for key, value in os.environ.items() if key.startswith("OPENBLAS_")}

    def __call__(self, *args: object, **options: Any) -> Result:
        return self.run([self.build.prov, *args], **options)

    def json(self, *args: object, **options: Any) -> Any:
        """Run prov with --json, which goes before any `--`, and parse what it prints."""
        end = args.index("--") if "--" in args else len(args)
        return json.loads(self(*args[:end], "--json", *args[end:], **options).stdout)

    def fails(self, *args: object, says: str, status: int = 1, **options: Any) -> Result:
        """Run prov, and expect a failure whose message holds `says`."""
        result = self(*args, status=status, **options)
        assert says in result.stderr, f"{says!r} is not in: {result.stderr}"
        return result

    def sh(self, script: str, **options: Any) -> Result:
        return self.run(["bash", "-ec", script], **options)

    def run(self, argv: Sequence[object], status: int | None = 0, **options: Any) -> Result:
        """Run any program and check its status, unless that is None.

        `env` adds variables, or removes those given as None; `cwd` is relative to the project;
        `text=False` gives bytes. All other options are those of subprocess.run().
        """
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        options.setdefault("timeout", 120)
        words = [_word(arg) for arg in argv]
        result = subprocess.run(words, check=False, **self._options(options))
        stderr = os.fsdecode(result.stderr or "")
        account = f"{shlex.join(words)}\nstdout: {result.stdout!s:.4000}\nstderr: {stderr}"
        self._check_reports()
        assert not SANITIZER_REPORT.search(stderr), account
        assert result.returncode != SANITIZER_STATUS, account
        assert status in (None, result.returncode), f"status {result.returncode}: {account}"
        return result

    def popen(self, *args: object, **options: Any) -> subprocess.Popen[Any]:
        """Start prov without waiting for it."""
        return self.spawn([self.build.prov, *args], **options)

    def spawn(self, argv: Sequence[object], **options: Any) -> subprocess.Popen[Any]:
        """Start any program as a process group, which is killed when the test ends."""
        options.setdefault("stdin", subprocess.DEVNULL)
        words = [_word(arg) for arg in argv]
        process = subprocess.Popen(words, start_new_session=True, **self._options(options))
        self._started.append(process)
        return process

    def write(self, name: str, content: str | bytes, executable: bool = False) -> Path:
        path = self.dir / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if executable:
            path.chmod(0o755)
        return path

    def read(self, name: str) -> str:
        return (self.dir / name).read_text()

    def close(self) -> None:
        for process in self._started:
            # Once a process has been waited for, its id may be someone else's.
            if process.returncode is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            with process:
                assert process.wait() != SANITIZER_STATUS, f"sanitizer report: {process.args!r}"
        self._check_reports()

    def _options(self, options: dict[str, Any]) -> dict[str, Any]:
        changes: Mapping[str, object] = options.pop("env", {})
        env = {key: _word(val) for key, val in {**self.env, **changes}.items() if val is not None}
        cwd = self.dir / options.pop("cwd", ".")
        if options.pop("text", True):
            options |= {"encoding": "utf-8", "errors": "surrogateescape"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return pipes | options | {"env": env, "cwd": cwd}

    def _check_reports(self) -> None:
        for report in self._reports.iterdir():
            text = report.read_text(errors="replace")
            assert not SANITIZER_REPORT.search(text), text


def _word(value: object) -> str:
    return os.fsdecode(value) if isinstance(value, bytes) else str(value)


def wait_until(condition: Callable[[], object], seconds: float = 60) -> None:
    """Poll for something that must happen. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
