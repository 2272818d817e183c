"""Nodes of the graph, as users see them."""

from __future__ import annotations

import html
import json
import os
import subprocess
from typing import Any

from . import _core, _origins, _store, _values
from ._forms import Unfit

COMMAND = os.path.join(os.path.dirname(__file__), "bin", "prov")

_SHOWN_MAX = 200
_GRAPH_DEPTH = 8
_BOOKKEEPING = ("prov_trace", "trace")


def failure(message: str, code: int = _core.EFAILED) -> _core.Error:
    error = _core.Error(message)
    error.code = code
    return error


class Node:
    """A stored value, calculation or workflow. Each property reads it afresh from the store."""

    def __init__(self, store: str, uuid: str) -> None:
        self.store = store
        self.uuid = uuid

    def _load(self) -> _core.Node:
        return _core.node_load(_store.handle(self.store), self.uuid)

    def _linked(self, incoming: bool, *kinds: str) -> list[tuple[str, Node]]:
        links = _core.node_links(self._load(), incoming)
        return [(label, Node(self.store, uuid)) for kind, label, uuid in links if kind in kinds]

    def describe(self) -> dict[str, Any]:
        """All that `prov show --json` gives of the node itself."""
        return dict(json.loads(_core.node_describe(self._load())))

    @property
    def id(self) -> int:
        return int(self.describe()["id"])

    @property
    def type(self) -> str:
        """Such as "data.float" or "calculation.function"."""
        return _core.node_summary(self._load())[1]

    @property
    def hash(self) -> str:
        return str(_core.node_summary(self._load())[2])

    @property
    def value(self) -> Any:
        """What a data node holds. A file gives its bytes."""
        if not self.type.startswith("data."):
            raise failure(f"node {self.id} is not data; look among its outputs", _core.EINVAL)
        try:
            value = _values.from_node(self._load())
        except Unfit as error:
            raise failure(f"node {self.id} cannot be loaded, as {error}") from None
        _origins.remember(value, self.store, self.uuid)
        return value

    def read(self, name: str) -> bytes:
        """One of the node's files. A Python calculation has `source.py`."""
        return _core.node_read(self._load(), os.fsencode(name))

    @property
    def creator(self) -> Node | None:
        """The calculation that made this data."""
        return next((node for _, node in self._linked(True, "create")), None)

    @property
    def inputs(self) -> dict[str, Node]:
        return dict(self._linked(True, "input_calc", "input_work"))

    @property
    def outputs(self) -> dict[str, Node]:
        links = self._linked(False, "create", "return")
        return {label: node for label, node in links if label not in _BOOKKEEPING}

    @property
    def calls(self) -> list[Node]:
        """What a workflow called, in order."""
        called = [node for _, node in self._linked(False, "call_calc", "call_work")]
        return sorted(called, key=lambda node: node.id)

    @property
    def was_hit(self) -> bool:
        """Whether this calculation, or the one that made this data, was served from the cache."""
        return bool(self._explain()["hit"])

    def why(self) -> str:
        """Why this calculation, or the one that made this data, ran or was served."""
        answer = self._explain()
        message, reason = str(answer["message"]), answer["not_cached"]
        # The message gives the reason already if an earlier call had the same.
        if not reason or reason in message:
            return message
        return f"{message}; not cached: {reason}"

    def _explain(self) -> dict[str, Any]:
        return dict(json.loads(_core.node_why(self._load())))

    def lineage(self) -> list[Node]:
        """This node, and all that it was made from. The nearest come first."""
        return [Node(self.store, uuid) for uuid in _core.node_lineage(self._load())]

    def invalidate(self, reason: str | None = None, *, descendants: bool = False) -> None:
        """Stop this result from being served, and if asked, all that was made from it."""
        _core.node_invalidate(self._load(), reason, descendants)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and other.uuid == self.uuid

    def __hash__(self) -> int:
        return hash(self.uuid)

    def __repr__(self) -> str:
        facts = self.describe()
        return f"<provcache.Node {facts['id']}: {facts['process_type'] or facts['type']}>"

    def _repr_html_(self) -> str:
        facts = self.describe()
        rows = {key: facts.get(key) for key in ("id", "type", "process_type", "state", "hash")}
        if facts["kind"] == "data":
            rows["attributes"] = json.dumps(facts["attributes"])[:_SHOWN_MAX]
        if facts["kind"] == "calculation" or self.creator:
            rows["why"] = self.why()
        cells = "".join(
            f"<tr><th>{key}</th><td style='text-align:left'>{html.escape(str(value))}</td></tr>"
            for key, value in rows.items()
            if value is not None
        )
        return f"<table>{cells}</table>{self._draw()}"

    def _draw(self) -> str:
        """Its graph, or without Graphviz, its lineage as a list."""
        options = ["--store", self.store, "--format", "svg", "--depth", str(_GRAPH_DEPTH)]
        drawing = subprocess.run([COMMAND, "graph", *options, self.uuid], capture_output=True)
        svg = drawing.stdout.decode(errors="replace")
        if drawing.returncode == 0 and "<svg" in svg:
            return svg[svg.index("<svg") :]
        items = "".join(f"<li>{html.escape(repr(n))}</li>" for n in self.lineage()[:_SHOWN_MAX])
        return f"<ul>{items}</ul>"


def node(result: Any) -> Node:
    """The node of a value that a calculation returned, or of the result that it is an item of."""
    origin = _origins.find_latest(result)
    if origin is None:
        raise failure(
            "no calculation of this program has stored that value; pass the very object that one "
            "returned, or use provcache.load()",
            _core.ENOTFOUND,
        )
    return Node(origin.store, origin.uuid)


def load(name: int | str) -> Node:
    """The node with an id, with the start of a UUID, or for "last" the newest process."""
    store = _store.current()
    return Node(store, _core.node_summary(_core.node_load(_store.handle(store), str(name)))[0])


def why(result: Any) -> str:
    """Why the calculation that returned this value ran, or what it was served from."""
    return node(result).why()
