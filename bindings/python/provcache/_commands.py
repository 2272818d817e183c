"""What the commands `prov run`, `launch`, `make` and `query` do."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from . import _calls, _core, _forms, _science, _store, _values
from ._nodes import COMMAND, Node, failure

Path = str | os.PathLike[str]


class Run(NamedTuple):
    """A command that has run or was served."""

    node: Node
    returncode: int
    stdout: str
    stderr: str


def _words(items: Path | Iterable[Path]) -> list[bytes]:
    return [os.fsencode(i) for i in ([items] if isinstance(items, str | os.PathLike) else items)]


def _assignments(values: Mapping[str, object] | None) -> list[str]:
    return [f"{name}={value}" for name, value in (values or {}).items()]


def _prepare(process: _core.Process, store: str, cache: bool) -> None:
    _calls.link_to_workflow(process, store)
    if not cache:
        _core.disable_cache(process)


def _node_of(process: _core.Process, store: str) -> Node:
    return Node(store, _core.node_summary(_core.process_node(process))[0])


def run(
    arguments: Sequence[Path],
    *,
    inputs: Iterable[Path] = (),
    outputs: Iterable[Path] = (),
    env: Mapping[str, object] | None = None,
    params: Mapping[str, object] | None = None,
    cwd: Path = ".",
    on: str | None = None,
    cache: bool = True,
    check: bool = True,
) -> Run:
    """Run a command, or replay it, as `prov run` does. No shell reads the arguments.

    With `check`, a status other than 0 raises subprocess.CalledProcessError.
    """
    if isinstance(arguments, str):
        raise TypeError("give the program and its arguments as a list, such as ['sh', '-c', line]")
    store = _store.current()
    lists = map(_words, (arguments, inputs, outputs, _assignments(env), _assignments(params)))
    words, read, written, variables, values = lists
    process = _core.command_new(
        _store.handle(store), words, read, written, variables, values, os.fsencode(cwd), on
    )
    _prepare(process, store, cache)

    streams = {1: bytearray(), 2: bytearray()}
    status = _core.run(process, lambda stream, data: streams[stream].extend(data))
    stdout, stderr = (data.decode(errors="replace") for data in streams.values())
    if check and status != 0:
        raise subprocess.CalledProcessError(status, arguments, stdout, stderr)
    return Run(_node_of(process, store), status, stdout, stderr)


def _set_launch_input(process: _core.Process, store: str, label: str, value: Any) -> None:
    stored, is_whole = _calls.load_origin(value, store)
    if isinstance(value, Node):
        _core.launch_set(process, label, json.dumps({"node": value.uuid}))
    elif _science.is_atoms(value) or _forms.is_array(value):
        fresh = _values.to_node(_store.handle(store), value, _forms.Writer())
        is_stored = stored is not None and is_whole and _calls.have_one_hash(fresh, stored)
        _core.set_input(process, label, stored if stored is not None and is_stored else fresh)
    else:
        _core.launch_set(process, label, json.dumps(value, default=os.fspath))


def launch(
    plugin: str, /, *, options: Mapping[str, Any] | None = None, cache: bool = True, **inputs: Any
) -> Node:
    """Run a plugin's calculation or workflow, as `prov launch` does. Raises Error if that fails.

    An input is a node, ASE's Atoms, an array, or what `prov launch` takes as JSON.
    """
    store = _store.current()
    text = None if options is None else json.dumps(dict(options))
    process = _core.launch_new(_store.handle(store), plugin, text)
    for label, value in inputs.items():
        _set_launch_input(process, store, label, value)
    _prepare(process, store, cache)
    _core.run(process, None)

    node = _node_of(process, store)
    facts = node.describe()
    if facts["exit_status"] != 0:
        cause = facts["attributes"].get("exit_message", f"exit status {facts['exit_status']}")
        raise failure(f"{plugin} failed, as node {facts['id']}: {cause}")
    return node


def make(
    *steps: str,
    file: Path | None = None,
    config: str | None = None,
    values: Mapping[str, Any] | None = None,
    jobs: int = 1,
    dry_run: bool = False,
) -> list[dict[str, Any]]:
    """Bring a pipeline up to date, and give what `prov make --json` does. Raises Error on failure."""
    command = [COMMAND, "make", "--json", "--quiet", f"--jobs={jobs}"]
    command += [f"--store={_store.chosen()}"] if _store.chosen() else []
    command += [f"--file={os.fspath(file)}"] if file else []
    command += [f"--config={config}"] if config else []
    command += ["--dry-run"] if dry_run else []
    for name, value in (values or {}).items():
        command.append(f"--set={name}={value if isinstance(value, str) else json.dumps(value)}")

    done = subprocess.run(
        [*command, "--", *steps], capture_output=True, text=True, errors="replace"
    )
    if done.returncode != 0:
        raise failure(done.stderr.strip())
    sys.stderr.write(done.stderr)
    return list(json.loads(done.stdout))


def rows(
    where: str | None = None,
    select: str | Iterable[str] | None = None,
    *,
    sort: str | None = None,
    limit: int = 0,
) -> list[dict[str, Any]]:
    """Find nodes and tabulate their values, in the language of `prov query`."""
    fields = select if select is None or isinstance(select, str) else ", ".join(select)
    store = _store.handle(_store.current())
    return [json.loads(row) for row in _core.query_rows(store, where, fields, sort, limit)]


def query(
    where: str | None = None,
    select: str | Iterable[str] | None = None,
    *,
    sort: str | None = None,
    limit: int = 0,
) -> Any:
    """As rows(), but gives a pandas DataFrame."""
    try:
        import pandas
    except ImportError:
        raise ImportError("provcache.query() needs pandas; provcache.rows() does not") from None
    return pandas.DataFrame(rows(where, select, sort=sort, limit=limit))
