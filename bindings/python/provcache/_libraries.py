"""Telling installed libraries from the user's code, and knowing each library by a digest.

A library is a module or a package directly in a `site-packages` folder. Its digest is that of the
list of its files that the installer left, and of any file that has been edited since. So two
installations of one wheel are one library.
"""

from __future__ import annotations

import base64
import functools
import hashlib
import importlib.util
import os
import re
import sys
import sysconfig
import time
from collections.abc import Iterator
from typing import Any

from . import _core
from ._code import digest_of
from ._forms import Unfit

STANDARD = "(standard)"  # stands for Python's own modules, and for provcache

_IN_SITE = re.compile(r"(.*/(?:site|dist)-packages)/([^/.]+)")
_OWN_FOLDER = os.path.dirname(__file__) + "/"
_STANDARD_FOLDERS = (os.path.dirname(os.__file__) + "/", "<frozen ", _OWN_FOLDER)
_CODE_ENDINGS = (".py", ".so")


@functools.cache
def _library_at(path: str) -> str | None:
    if (found := _IN_SITE.match(path)) and not path.startswith(_OWN_FOLDER):
        return found[2]
    return STANDARD if path.startswith(_STANDARD_FOLDERS) else None


def library_of(namespace: dict[str, Any]) -> str | None:
    """The library that has these globals, or None if they are the user's."""
    path = namespace.get("__file__") or next(iter(namespace.get("__path__", ())), None)
    if isinstance(path, str):
        return _library_at(path)
    top = str(namespace.get("__name__")).partition(".")[0]
    if top in sys.stdlib_module_names:
        return STANDARD
    # An extension may make modules that have no file.
    package = getattr(sys.modules.get(top), "__dict__", namespace)
    return None if package is namespace else library_of(package)


def library_named(module: object) -> str | None:
    """Likewise, from the `__module__` of a class or a function."""
    name = str(module)
    found = sys.modules.get(name) or sys.modules.get(name.partition(".")[0])
    return library_of(vars(found)) if hasattr(found, "__dict__") else None


# ---- When each was loaded ----


def _start_of_process() -> float:
    try:
        with open("/proc/self/stat") as status:
            ticks = int(status.read().rpartition(")")[2].split()[19])
    except OSError:
        return time.time()
    age = time.clock_gettime(time.CLOCK_BOOTTIME) - (ticks + 1) / os.sysconf("SC_CLK_TCK")
    return time.time() - age


class _ImportClock:
    """A finder that finds nothing. It notes when each library is imported."""

    def __init__(self) -> None:
        self.times: dict[str, float] = {}
        self.start = _start_of_process()

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if path is None and name not in sys.modules:
            self.times[name] = time.time()


_clock = _ImportClock()
sys.meta_path.insert(0, _clock)


# ---- Digests ----


def _normal(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()


def _distributions(site: str) -> dict[str, str]:
    """From the name of each to its folder of metadata."""
    folders = sorted(name for name in os.listdir(site) if name.endswith(".dist-info"))
    return {_normal(name.partition("-")[0]): f"{site}/{name}" for name in folders}


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def _records(site: str, top: str) -> list[tuple[str, str]]:
    """The folder and the list of files of each distribution that has a part in this library."""
    folders = _distributions(site)
    own = folders.get(_normal(top))
    mention = re.compile(rf"^{re.escape(top)}[/.]", re.MULTILINE)
    for candidates in ([own] if own else [], folders.values()):
        lists = [(f, _read(f"{f}/RECORD").decode(errors="replace")) for f in candidates]
        if found := [(f, text) for f, text in lists if top in text and mention.search(text)]:
            return found
    return []


def _code_files(path: str) -> Iterator[tuple[str, os.stat_result]]:
    if not os.path.isdir(path):
        yield path, os.stat(path)
        return
    for entry in os.scandir(path):
        if entry.is_dir(follow_symlinks=False) and entry.name != "__pycache__":
            yield from _code_files(entry.path)
        elif entry.name.endswith(_CODE_ENDINGS) and entry.is_file():
            yield entry.path, entry.stat()


def _checksum(path: str) -> str:
    """As an installer lists it."""
    return "sha256=" + base64.urlsafe_b64encode(hashlib.sha256(_read(path)).digest()).decode()[:-1]


def _survey(place: str, top: str) -> tuple[str, float]:
    """The library's version and digest, and the time of its latest change."""
    site = os.path.dirname(place)
    records = _records(site, top)
    rows = [line.rsplit(",", 2) for _, text in records for line in text.splitlines()]
    files = {row[0]: row[1] for row in rows if len(row) == 3 and row[1]}
    files = {n: s for n, s in files.items() if not re.match(r"\.\./|[^/]*\.dist-info/|.*\.pyc$", n)}
    installed = min((os.stat(f"{folder}/RECORD").st_mtime for folder, _ in records), default=0)

    latest = 0.0
    for path, status in _code_files(place):
        name = path[len(site) + 1 :]
        latest = max(latest, status.st_mtime, installed)
        if name not in files or status.st_mtime >= installed:
            files[name] = _checksum(path)
    versions = [os.path.basename(f).removesuffix(".dist-info").split("-")[-1] for f, _ in records]
    return " ".join([*versions, digest_of(ascii(sorted(files.items())).encode())]), latest


def _place(top: str) -> str | None:
    """The file or the folder that importing it would load."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return getattr(sys.modules.get(top), "__file__", None)
    return next(iter(spec.submodule_search_locations or ()), spec.origin) if spec else None


def is_users(top: str) -> bool:
    place = _place(top)
    return top not in sys.stdlib_module_names and bool(place) and not _library_at(f"{place}/")


_identities: dict[str, tuple[str, bool]] = {}  # with whether the library was loaded by then


def identity(top: str) -> str:
    """What importing this name gives: a library's version and digest, or words for anything else."""
    is_loaded = top in sys.modules
    known, was_loaded = _identities.get(top, ("", False))
    if known and (was_loaded or not is_loaded):
        return known

    place = _place(top)
    if not place:
        return "absent"
    if not _IN_SITE.match(place):
        return "not a library"
    known, changed = _survey(place, top)
    if is_loaded and _clock.times.get(top, _clock.start) < changed <= time.time():
        raise Unfit(f"{top} was changed after it was imported; restart Python")
    _identities[top] = (known, is_loaded)
    return known


@functools.cache
def requirements(top: str) -> str:
    """A digest of the versions of all that a library requires."""
    found = _IN_SITE.match(_place(top) or "")
    folders = _distributions(found[1]) if found else {}
    pending = [folder for folder, _ in _records(found[1], top)] if found else []
    reached = set(pending)
    while pending:
        metadata = _read(f"{pending.pop()}/METADATA").decode(errors="replace")
        for name in re.findall(r"^Requires-Dist: *([\w.-]+)(?!.*extra *==)", metadata, re.M):
            folder = folders.get(_normal(name))
            if folder and folder not in reached:
                reached.add(folder)
                pending.append(folder)
    return digest_of(ascii(sorted(map(os.path.basename, reached))).encode())


# ---- Native code ----

_SYSTEM_FOLDERS = tuple(
    os.path.realpath(folder) + "/"
    for folder in [
        *["/lib", "/lib64", "/usr/lib", "/usr/lib64", _OWN_FOLDER, _OWN_FOLDER + "lib"],
        sysconfig.get_config_var("LIBDIR") or "/lib",
        os.path.dirname(os.__file__),
    ]
)
_none_at = -1  # the loader's count when it was last found to have none of the user's


def users_shared_objects() -> list[str]:
    """Those that are loaded, and are neither the system's nor part of a library."""
    global _none_at
    count = _core.loader_changes()
    if count == _none_at:
        return []

    lines = os.fsdecode(_read("/proc/self/maps")).splitlines()
    paths = {line[line.index("/") :] for line in lines if " r-xp " in line and "/" in line}
    paths -= {os.path.realpath(sys.executable)}
    found = [p for p in paths if not p.startswith((*_SYSTEM_FOLDERS, "/memfd:", "/dev/"))]
    found = sorted(path for path in found if not _IN_SITE.match(path))
    if not found:
        _none_at = count
    return found
