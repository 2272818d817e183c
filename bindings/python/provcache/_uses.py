"""What a call of a function uses: recording that while it runs, and checking it for a later call.

A record is a list of facts. Each has a kind, a module, a name and the digest that it had:

    function      the decorated function, with its closure and its defaults
    global        a global that code which ran refers to
    names         the names in a module that was used as a whole
    library       an installed library; or a module that could not be imported
    requirements  the versions of all that a library requires
    aspect        the subclasses, signatures or docstrings of what those lead to, if code asks
    class         a class of the user's that the facts above, or the arguments, lead to
    code          a function that ran, among those that they lead to

A profile function tells which code runs on the calling thread. If the call hands work to other
threads, processes or tasks, all the code that it can reach is taken to have run.
"""

from __future__ import annotations

import difflib
import importlib
import importlib.util
import json
import os
import sys
import types
from collections.abc import Callable
from typing import Any, NamedTuple

from . import _code, _core, _introspection, _libraries, _printing
from ._describe import Describer, Namespace, code_name, is_special, namespace_name, random_function
from ._forms import Unfit

RECORD_FILE = "uses.json"
SOURCE_FILE = "source.py"

_ABSENT = "absent"
_SOURCE_HEADING = "# ---- "
_LINE_SHOWN_MAX = 150
_IMPORT_MACHINERY = {("sys", "path"), ("sys", "modules"), ("sys", "meta_path")}
_USES_ALL_GLOBALS = {"globals", "eval", "exec", "f_globals"}
_IMPORTS_BY_NAME = {"import_module", "__import__"}
_READS_VARIABLES = {"environ", "environb", "getenv"}
_READS_FILE_TIMES = {
    *["getatime", "getctime", "getmtime", "st_atime", "st_ctime", "st_mtime", "st_birthtime"],
    *["st_atime_ns", "st_ctime_ns", "st_mtime_ns", "ST_ATIME", "ST_CTIME", "ST_MTIME"],
}
_SETS_SEED = {"seed", "setstate", "set_state"}
_STARTS_PROCESSES = {"multiprocessing", "joblib", "loky", "distributed", "ray", "mpi4py"}
_HANDS_OVER = {"concurrent", "queue", "asyncio", "dask", "anyio", "trio", *_STARTS_PROCESSES}


class Fact(NamedTuple):
    kind: str
    module: str = ""
    name: str = ""

    def __str__(self) -> str:
        if self.kind == "aspect" and self.name in _introspection.ASPECTS:
            return _introspection.ASPECTS[self.name].words
        name = self.name if self.module == "__main__" else f"{self.module}.{self.name}"
        return {
            "function": "the closure or a default of the function",
            "global": f"the global {name}",
            "names": f"the set of names in {self.module}",
            "library": f"the library {self.name}",
            "requirements": f"a library that {self.name} requires",
            "class": f"the class {name}",
            "code": name,
        }.get(self.kind, "something that it used")


class Survey:
    """Finds the present digests of facts."""

    def __init__(self, describer: Describer, function: Any) -> None:
        self.describer = describer
        self._function = function

    def digest(self, fact: Fact) -> str:
        try:
            return self._digest(fact)
        except Unfit as error:
            if fact.kind == "library":
                raise
            raise Unfit(f"{fact} cannot be hashed, as {error}") from None

    def _digest(self, fact: Fact) -> str:
        if fact.kind == "function":
            return self.describer.digest_function(self._function)
        if fact.kind == "library":
            return _libraries.identity(fact.name)
        if fact.kind == "requirements":
            return _libraries.requirements(fact.name)
        if fact.kind == "aspect":
            return _introspection.digest(fact.name, self.describer)
        if fact.kind == "class":
            self.describer.describe_classes()
            return " ".join(self.describer.classes.get(f"{fact.module}:{fact.name}", [_ABSENT]))
        if fact.kind == "code":
            return " ".join(_code.analyse(f.__code__).digest for f in self.functions(fact))

        namespace = self.describer.namespace(fact.module)
        if namespace is not None and fact.kind == "names":
            return self.describer.digest(_own_names(namespace))
        if namespace is None or fact.name not in namespace:
            return _ABSENT
        value = namespace[fact.name]
        if isinstance(value, types.ModuleType) and self.describer.can_find(vars(value)):
            return f"module {namespace_name(vars(value))}"  # what is used of it has its own facts
        if type(value) in (float, bool) or (type(value) is int and value.bit_length() < 64):
            return f"= {value!r}"
        return self.describer.digest(value)

    def functions(self, fact: Fact) -> list[types.FunctionType]:
        """Those that a fact about code stands for. Lambdas share a name."""
        self.describer.describe_classes()
        return [
            function
            for function in self.describer.functions
            if _code.name_of(function.__code__) == fact.name
            and namespace_name(function.__globals__) == fact.module
        ]


def _own_names(namespace: Namespace) -> list[str]:
    """Which of a package's modules are loaded depends on what else the program has done."""
    inside = f"{namespace.get('__name__')}."
    return sorted(
        name
        for name, value in list(namespace.items())
        if not is_special(name)
        and not (isinstance(value, types.ModuleType) and value.__name__ == inside + name)
    )


def _imported_name(statement: _code.Import, namespace: Namespace) -> str:
    name = "." * statement.level + statement.module
    try:
        return importlib.util.resolve_name(name, namespace.get("__package__"))
    except ImportError:
        return statement.module


# ---- Recording ----


class Recorder:
    """Gathers the facts of one call. Each gets its digest before the code that uses it runs."""

    def __init__(self, describer: Describer, function: Any, outer: Recorder | None) -> None:
        """`function` is None if a version stands for the code."""
        self.doubt: str | None = None  # why the result cannot be cached
        self.variables: set[str] = set()
        self.calls: set[str] = set()  # the UUIDs of the calculations that it called
        self.hands_over = False
        self.starts_processes = False
        self.outer = outer
        self._function = function
        self._survey = Survey(describer, function)
        self._facts: dict[Fact, str] = {}
        self._ran: dict[int, tuple[types.CodeType, Namespace]] = {}
        self._imports: list[tuple[str, tuple[str, ...]]] = []  # of modules that are not loaded
        self._aspects: set[str] = set()  # those that its code asks about
        self._functions_followed = 0
        self._emptied: set[int] = set()

    def start(self) -> None:
        if self._function is not None:
            self._guard(self._add, Fact("function"))

    def _guard(self, step: Callable[..., object], *arguments: Any) -> None:
        """Takes a step out of sight of the watch. A failure must not reach the user's code."""
        was_hidden = _core.set_hidden(0, True)
        try:
            step(*arguments)
            self._follow()
        except Unfit as error:
            self.doubt = self.doubt or str(error)
        except Exception as error:
            self.doubt = self.doubt or f"what it uses could not be followed: {error!r}"
        finally:
            _core.set_hidden(0, was_hidden)

    def _tell_all(self, step: Callable[..., object], *arguments: Any) -> None:
        """What an inner calculation uses, those around it use too."""
        recorder: Recorder | None = self
        while recorder and recorder._function is not None:
            recorder._guard(step, recorder, *arguments)
            recorder = recorder.outer

    def chain(self) -> list[Recorder]:
        recorders = [self]
        while recorders[-1].outer:
            recorders.append(recorders[-1].outer)
        return recorders

    # ---- What the profile function sees ----

    def notice(self, frame: types.FrameType) -> object:
        """See `sieve` in core/host.c."""
        code, namespace = frame.f_code, frame.f_globals
        library = _libraries.library_of(namespace)
        if library is None:
            self._tell_all(Recorder._note_code, code, namespace)
            return None

        module, name = str(namespace.get("__name__")), code.co_name
        if library != _libraries.STANDARD:
            self._tell_all(Recorder._note_library_code, library, code, namespace)
        elif module == "os" and name in ("__getitem__", "__iter__"):
            key = frame.f_locals.get("key", "*")
            for recorder in self.chain() if isinstance(key, str | bytes) else ():
                recorder.variables.add(os.fsdecode(key) or "*")
            return True
        elif name == "_find_and_load" or (module, name) == ("importlib", "import_module"):
            return self._begin_import(frame)
        elif (module, name) == ("provcache._printing", "write"):
            return _ignore

        package = module.partition(".")[0]
        if package in _HANDS_OVER or (module, name) == ("threading", "start"):
            self.note_handing_over(package in _STARTS_PROCESSES or module.endswith(".process"))
        return None

    def _begin_import(self, frame: types.FrameType) -> Callable[[], None]:
        """An import happens only once, so it is no part of the call. The module's values are."""
        name, package = frame.f_locals["name"], frame.f_locals.get("package")
        is_by_name = frame.f_code.co_name == "import_module"
        caller = frame.f_back.f_globals if frame.f_back else {}
        was_hidden = _core.set_hidden(0, True)
        resume_printing = _printing.pause()

        def end() -> None:
            resume_printing()
            _core.set_hidden(0, was_hidden)
            self._tell_all(Recorder._retry_imports)
            if is_by_name or _libraries.library_of(caller) is None:
                self._tell_all(Recorder._note_loaded, name, package, is_by_name)

        return end

    def note_handing_over(self, starts_processes: bool) -> None:
        for recorder in self.chain():
            recorder.starts_processes |= starts_processes
            if not recorder.hands_over:
                recorder.hands_over = True
                recorder._guard(lambda: None)

    # ---- From code to facts ----

    def _add(self, fact: Fact) -> None:
        if fact not in self._facts:
            self._facts[fact] = self._survey.digest(fact)

    def _add_library(self, name: str | None) -> None:
        if name and name != _libraries.STANDARD and name not in sys.stdlib_module_names:
            self._add(Fact("library", name=name))

    def _add_module(self, namespace: Namespace) -> None:
        """For a module any part of which may be used."""
        fact = Fact("names", namespace_name(namespace))
        if library := _libraries.library_of(namespace):
            self._add_library(library)
        elif fact not in self._facts:
            self._add(fact)
            for name, value in list(namespace.items()):
                if isinstance(value, types.ModuleType) and not is_special(name):
                    self._add_module(vars(value))
            for name in _own_names(namespace):
                self._add(Fact("global", fact.module, name))

    def _add_chain(self, namespace: Namespace, chain: tuple[str, ...]) -> None:
        """For a global, and the attributes that follow it for as long as those are of modules."""
        for name in chain:
            self._add_global(namespace, name)
            value = namespace.get(name)
            if not isinstance(value, types.ModuleType):
                return
            namespace = value.__dict__
            if not self._survey.describer.can_find(namespace):
                return
        self._add_module(namespace)

    def _add_global(self, namespace: Namespace, name: str) -> None:
        module, library = namespace_name(namespace), _libraries.library_of(namespace)
        is_set = name in namespace
        if (module, name) == ("sys", "stdin") or (name == "input" and not is_set):
            raise Unfit("it may read standard input; read that outside, and pass it in")

        self._add_library(library)
        if not library:
            self._add(Fact("global", module, name))
            if not is_set and "__getattr__" in namespace:
                self._add(Fact("global", module, "__getattr__"))
        elif (
            is_set and (module, name) not in _IMPORT_MACHINERY and self._is_setting(namespace[name])
        ):
            self._add(Fact("global", module, name))

    def _is_setting(self, value: Any) -> bool:
        """Whether a library's global may be one that the program has set, as `sys.argv` is."""
        if isinstance(value, types.FunctionType):
            return _libraries.library_of(value.__globals__) is None
        if name := random_function(value):
            self._survey.describer.random_methods.add(name)
        return type(value) in (bool, int, float, str, list, dict)

    def _note_code(self, code: types.CodeType, namespace: Namespace) -> None:
        describer = self._survey.describer
        if id(code) in self._ran:
            return
        self._note_names(_code.analyse(code).names)
        if not describer.can_find(namespace):
            # It is described whole if it was met. Otherwise the call made it, from what was seen.
            for chain in _code.analyse(code).chains:
                value = namespace.get(chain[0])
                if isinstance(value, types.ModuleType) and describer.can_find(vars(value)):
                    self._add_chain(vars(value), chain[1:])
                elif callable(value):
                    self._note_origin(value)
            return

        self._ran[id(code)] = (code, namespace)
        analysis = _code.analyse(code)
        for chain in analysis.chains:
            self._add_chain(namespace, chain)
        self._imports += [(_imported_name(s, namespace), s.names) for s in analysis.imports]
        self._retry_imports()
        if analysis.names & _USES_ALL_GLOBALS & {chain[0] for chain in analysis.chains}:
            self._add_module(namespace)
        if "__import__" in analysis.names or {"sys", "modules"} <= analysis.names:
            self._add_all_modules()

    def _note_names(self, names: frozenset[str]) -> None:
        if times := names & _READS_FILE_TIMES:
            raise Unfit(
                f"it uses {min(times)}, and the times of files are not seen; "
                "look at them outside, and pass in the path or the time"
            )
        for name, aspect in _introspection.ASPECTS.items():
            if names & aspect.asked_by:
                self._aspects.add(name)

    def _aspect_facts(self) -> list[Fact]:
        """They cover what all other facts lead to, and so get their digests only at the end."""
        return [Fact("aspect", name=n) for n in _introspection.ASPECTS if n in self._aspects]

    def _note_origin(self, value: Any) -> None:
        self._add_library(_libraries.library_named(getattr(value, "__module__", None)))

    def _note_library_code(self, library: str, code: types.CodeType, namespace: Namespace) -> None:
        """The libraries that it calls may have no Python code, and so may never be seen to run."""
        self._add_library(library)
        for name in code.co_names:
            value = namespace.get(name)
            if isinstance(value, types.ModuleType):
                self._add_library(_libraries.library_of(vars(value)))
            elif isinstance(value, type | types.BuiltinFunctionType):
                self._note_origin(value)

    def _add_all_modules(self) -> None:
        for module in list(sys.modules.values()):
            namespace = getattr(module, "__dict__", {})
            if "__file__" in namespace and not _libraries.library_of(namespace):
                self._add_module(namespace)

    def _retry_imports(self) -> None:
        pending, self._imports = self._imports, []
        for name, members in pending:
            top = name.partition(".")[0]
            self._add_library(top)
            if name not in sys.modules:
                self._imports.append((name, members))
                continue
            namespace = vars(sys.modules[name])
            for member in members:
                if f"{name}.{member}" in sys.modules or member in namespace:
                    self._add_chain(namespace, (member,))
                else:
                    self._imports.append((name, (member,)))
            if not members:
                self._add_module(vars(sys.modules[top]))
                self._add_module(namespace)

    def _note_loaded(self, name: str, package: str | None, is_by_name: bool) -> None:
        name = importlib.util.resolve_name(name, package) if package else name
        self._add_library(name.partition(".")[0])
        if is_by_name and name in sys.modules:
            self._add_module(vars(sys.modules[name]))

    def _follow(self) -> None:
        """Takes up what the describer has met, until it meets no more."""
        describer = self._survey.describer
        while self._function is not None:
            describer.describe_classes()
            if describer.modules:
                self._add_module(vars(describer.modules.pop()))
            elif self._reaches_all() and self._functions_followed < len(describer.functions):
                function = describer.functions[self._functions_followed]
                self._functions_followed += 1
                self._note_code(function.__code__, function.__globals__)
            else:
                break

        # What a function remembers, it would not be seen to compute or to read.
        while describer.memoised:
            wrapper = describer.memoised.pop()
            if id(wrapper) not in self._emptied:
                self._emptied.add(id(wrapper))
                wrapper.cache_clear()

    def names_random(self) -> bool:
        return any("random" in _code.analyse(code).names for code, _ in self._ran.values())

    def _reaches_all(self) -> bool:
        return self.hands_over or self._survey.describer.runs_unseen

    # ---- Inner calculations that were served ----

    def note_served(self, record: Record, survey: Survey) -> None:
        for recorder in self.chain():
            recorder.variables.update(record.variables)
            recorder.calls.update(record.calls)
        self._tell_all(Recorder._take_over, record, survey)

    def _take_over(self, record: Record, survey: Survey) -> None:
        for fact in record.facts:
            if fact.kind == "code":
                for function in survey.functions(fact):
                    self._note_code(function.__code__, function.__globals__)
            elif fact.kind == "aspect":
                self._aspects.add(fact.name)
            elif fact.kind not in ("function", "class"):
                self._add(fact)

    # ---- The end ----

    def finish(self, describer: Describer) -> tuple[str, str]:
        """The record, and the source of the code that ran. The describer has met only the arguments."""
        self._guard(self._add_last_facts)
        if self.doubt:
            raise Unfit(self.doubt)

        after = Survey(describer, self._function)
        facts = {fact: after.digest(fact) for fact in [*self._facts, *self._aspect_facts()]}
        describer.describe_classes()
        before = dict(self._facts)
        for name in describer.classes if self._function is not None else ():
            fact = Fact("class", *name.split(":", 1))
            facts[fact], before[fact] = after.digest(fact), self._survey.digest(fact)
        for fact, digest in before.items():
            if facts[fact] != digest:
                raise Unfit(f"it changed {fact}, which a hit would not do")

        sources = []
        for fact in self._code_facts(describer):
            facts[fact] = after.digest(fact)
            sources.append(f"{_SOURCE_HEADING}{fact.module}:{fact.name}\n{_source(after, fact)}")
        record = {
            "facts": [[*fact, digest] for fact, digest in facts.items()],
            "variables": sorted(self.variables),
            "calls": sorted(self.calls),
        }
        return json.dumps(record), "".join(sources)

    def _add_last_facts(self) -> None:
        describer = self._survey.describer
        if self._function is None:
            return

        # Code may be reached through a library, as a handler that was registered with it is.
        for code, namespace in self._unmet_code(describer):
            self._add_chain(namespace, (_code.name_of(code).partition(".")[0],))
        for fact in self._aspect_facts():
            self._survey.digest(fact)  # to meet the classes and the libraries that it leads to
        self._follow()
        if self._reaches_all():
            names = set().union(*(_code.analyse(code).names for code, _ in self._ran.values()))
            if names & _READS_VARIABLES:
                self.variables.add("*")
            if names & _IMPORTS_BY_NAME:
                self._add_all_modules()
        self._follow()

        methods = describer.random_methods
        if methods & _SETS_SEED or (methods and self.starts_processes):
            raise Unfit(RANDOM_DOUBT)
        for library in sorted(describer.libraries):
            self._add_library(library)
        for fact in list(self._facts) if self._reaches_all() else ():
            if fact.kind == "library":
                self._add(Fact("requirements", name=fact.name))

    def _unmet_code(self, describer: Describer) -> list[tuple[types.CodeType, Namespace]]:
        """What ran, and would not be found again. Code that was made from a string needs no finding."""
        codes = [function.__code__ for function in describer.functions]
        met = {id(code) for code in codes}
        met |= {id(n) for c, _ in self._ran.values() for n in _code.analyse(c).nested}
        return [
            (code, namespace)
            for code, namespace in self._ran.values()
            if id(code) not in met and code.co_filename != "<string>" and code.co_name != "<module>"
        ]

    def _code_facts(self, describer: Describer) -> list[Fact]:
        for code, namespace in self._unmet_code(describer):
            raise Unfit(f"it ran {code_name(code, namespace)}, which no name leads to")
        return list(
            dict.fromkeys(
                Fact("code", namespace_name(function.__globals__), _code.name_of(function.__code__))
                for function in describer.functions
                if id(function.__code__) in self._ran
            )
        )


RANDOM_DOUBT = "it used a global random generator; make one from a seed that is an argument"


def _ignore() -> None:
    pass


def _source(survey: Survey, fact: Fact) -> str:
    texts = [_code.source_of(function.__code__) for function in survey.functions(fact)]
    return "".join(text.rstrip("\n") + "\n" for text in dict.fromkeys(texts))


# ---- Checking ----


class Record:
    def __init__(self, text: bytes) -> None:
        parts = json.loads(text)
        self.facts = {Fact(*item[:3]): item[3] for item in parts["facts"]}
        self.variables: list[str] = parts["variables"]
        self.calls: list[str] = parts["calls"]

    def find_change(self, survey: Survey, read_source: Callable[[], str]) -> str | None:
        """In words, the first thing that is not as it was."""
        for fact, before in self.facts.items():
            if fact.module and survey.describer.namespace(fact.module) is None:
                _import_as_a_run_would(fact.module, survey.describer)
            now = survey.digest(fact)
            if now != before:
                return _describe_change(fact, before, now, survey, read_source)
        return None


def _import_as_a_run_would(name: str, describer: Describer) -> None:
    """A record may be a stranger's, so only the user's own code decides what may be imported."""
    top = name.partition(".")[0]
    describer.describe_classes()
    for function in describer.functions:
        analysis = _code.analyse(function.__code__)
        named = {
            _imported_name(s, function.__globals__).partition(".")[0] for s in analysis.imports
        }
        if top in named or (analysis.names & _IMPORTS_BY_NAME and _libraries.is_users(top)):
            was_hidden = _core.set_hidden(0, True)
            try:
                importlib.import_module(name)
            except ImportError:
                pass
            finally:
                _core.set_hidden(0, was_hidden)
            return


def _describe_change(
    fact: Fact, before: str, now: str, survey: Survey, read_source: Callable[[], str]
) -> str:
    if before.startswith("= ") and now.startswith("= "):
        return f"{fact} changed from {before[2:]} to {now[2:]}"
    if fact.kind == "library" and " " in before and before.split()[0] != now.split()[0]:
        return f"{fact} changed from {before.split()[0]} to {now.split()[0]}"
    if fact.kind != "code":
        return f"{fact} changed"

    heading = f"{_SOURCE_HEADING}{fact.module}:{fact.name}\n"
    old = read_source().partition(heading)[2].partition(f"\n{_SOURCE_HEADING}")[0]
    lines = list(difflib.unified_diff(_statements(old), _statements(_source(survey, fact)), n=0))[
        2:
    ]
    removed, added = (
        next((f"`{line[1:_LINE_SHOWN_MAX]}`" for line in lines if line[0] == sign), "")
        for sign in "-+"
    )
    if removed and added:
        return f"{fact} changed: {removed} became {added}"
    if removed or added:
        return f"{fact} changed: {removed or added} was {'removed' if removed else 'added'}"
    return f"{fact} changed"


def _statements(source: str) -> list[str]:
    lines = (line.strip() for line in source.splitlines())
    return [line for line in lines if line and not line.startswith("#")]
