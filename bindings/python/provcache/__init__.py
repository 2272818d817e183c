"""Cache Python functions in a prov store, and record how each result was made.

    @provcache.calculation
    def energy(atoms, cutoff=6.0): ...

A call is served from the cache only while its arguments, its code, its globals, its libraries and
the files that it used are all unchanged. docs/python.md is the manual.
"""

from ._commands import Run, launch, make, query, rows, run
from ._core import VERSION, Error
from ._decorators import calculation, workflow
from ._forms import register
from ._nodes import Node, load, node, why
from ._store import use_store

__version__ = VERSION

__all__ = [
    "Error",
    "Node",
    "Run",
    "calculation",
    "launch",
    "load",
    "make",
    "node",
    "query",
    "register",
    "rows",
    "run",
    "use_store",
    "why",
    "workflow",
]
