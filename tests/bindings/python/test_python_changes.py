"""Changes that must cause a run, and changes that must not. Each is compared with an uncached call."""

import random
import shutil

import pytest

HELPER = "SCALE = 1\ndef g(x):\n    return x + 1\ndef other(x):\n    return x - 7\n"
LIBRARY = "int answer(void) { return 1; }\n"


def script(body, before="", call="f(2)"):
    return f"{before}\n@calculation\ndef f(x):\n    ran()\n    {body}\nprint({call})\n"


THREAD = "from concurrent.futures import ThreadPoolExecutor\nimport helper\n"
PROCESSES = "import multiprocessing, helper\n"
IN_HELPER = ("helper.py", "x + 1", "x + 2")
IN_DATA = ("data.txt", "one", "two")

# The script, and an edit that changes its result.
MUST_RUN = {
    "body": (script("return x + 1"), ("main.py", "x + 1", "x + 2")),
    "helper": (script("return g(x)", "def g(x): return x + 1"), ("main.py", "x + 1", "x + 2")),
    "helper in a module": (script("return helper.g(x)", "import helper"), IN_HELPER),
    "helper by name": (script("return g(x)", "from helper import g"), IN_HELPER),
    "helper imported inside": (script("import helper; return helper.g(x)"), IN_HELPER),
    "name imported inside": (script("from helper import g; return g(x)"), IN_HELPER),
    "constant imported inside": (
        script("from helper import SCALE; return SCALE"),
        ("helper.py", "SCALE = 1", "SCALE = 2"),
    ),
    "import_module": (
        script("return importlib.import_module('helper').SCALE", "import importlib"),
        ("helper.py", "SCALE = 1", "SCALE = 2"),
    ),
    "getattr": (script("return getattr(helper, 'g')(x)", "import helper"), IN_HELPER),
    "globals()": (script("return globals()['K']", "K = 1"), ("main.py", "K = 1", "K = 2")),
    "eval": (script("return eval('K + x')", "K = 1"), ("main.py", "K = 1", "K = 2")),
    "constant": (script("return K * x", "K = 1"), ("main.py", "K = 1", "K = 2")),
    "constant in a module": (
        script("return helper.SCALE", "import helper"),
        ("helper.py", "SCALE = 1", "SCALE = 2"),
    ),
    "shadowed built-in": (script("return abs(x)", "#here"), ("main.py", "#here", "abs = hex")),
    "closure": (
        script("return g(x)", "def make(k): return lambda x: k * x\ng = make(3)"),
        ("main.py", "make(3)", "make(4)"),
    ),
    "own closure": (
        "def make(k):\n    @calculation\n    def f(x):\n        ran()\n        return k * x\n"
        "    return f\nprint(make(3)(2))",
        ("main.py", "make(3)", "make(4)"),
    ),
    "default": (script("return x", call="f()").replace("f(x)", "f(x=3)"), ("main.py", "=3", "=4")),
    "helper's default": (script("return g()", "def g(k=3): return k"), ("main.py", "=3", "=4")),
    "method of an argument": (
        script("return x.m()", "class A:\n    def m(self): return 11", "f(A())"),
        ("main.py", "11", "12"),
    ),
    "new override": (
        script("return B().m()", "class A:\n    def m(self): return 1\nclass B(A):\n    pass"),
        ("main.py", "pass", "def m(self): return 2"),
    ),
    "web of objects": (
        script(
            "return x[0].near[-1].k",
            "class A: pass\nweb = [A() for _ in range(30)]\n"
            "for a in web: a.near, a.k = list(web), 11",
            "f(web)",
        ),
        ("main.py", "11", "12"),
    ),
    "class attribute": (
        script("return x.k", "class A:\n    k = 11", "f(A())"),
        ("main.py", "11", "12"),
    ),
    "property of a dataclass": (
        script(
            "return P(x).twice",
            "import dataclasses\n@dataclasses.dataclass\nclass P:\n    a: int\n"
            "    b: list = dataclasses.field(default_factory=list)\n"
            "    @property\n    def twice(self): return self.a * 22",
        ),
        ("main.py", "22", "23"),
    ),
    "annotation of a class": (
        script("return str(K.__annotations__)", "class K:\n    a: list[int]"),
        ("main.py", "[int]", "[str]"),
    ),
    "type of a field": (
        script(
            "return fields(K)[0].type('3')",
            "from dataclasses import dataclass, fields\n@dataclass\nclass K:\n    a: float",
        ),
        ("main.py", "float", "int"),
    ),
    "alias in a hint": (
        script(
            "return typing.get_type_hints(K)['a']('3')",
            "import typing\nReal = float\nclass K:\n    a: 'Real'\n"
            "    b: typing.Annotated[int | None, lambda: 0]",
        ),
        ("main.py", "float", "int"),
    ),
    "new subclass": (
        script("return len(B.__subclasses__())", "class B: pass\n#here"),
        ("main.py", "#here", "class C(B): pass"),
    ),
    "attribute of a subclass": (
        script("return B.__subclasses__()[0].k", "class B: pass\nclass C(B): k = 11"),
        ("main.py", "11", "12"),
    ),
    "signature of an idle function": (
        script("return str(inspect.signature(g))", "import inspect\ndef g(a, *old): pass"),
        ("main.py", "*old", "*new"),
    ),
    "docstring that a served calculation reads": (
        script("return h()", "def g(): 'One.'\n@calculation\ndef h(): return g.__doc__\nh()"),
        ("main.py", "One", "Two"),
    ),
    "lambda as an argument": (
        script("return x(1)", call="f(lambda y: y + 1)"),
        ("main.py", "+ 1", "+ 2"),
    ),
    "table of lambdas": (
        script("return T['b'](x)", "T = {'a': lambda x: x, 'b': lambda x: x + 1}"),
        ("main.py", "x + 1", "x + 2"),
    ),
    "partial": (
        script("return g(x)", "import functools, helper\ng = functools.partial(helper.g)"),
        IN_HELPER,
    ),
    "singledispatch": (
        script(
            "return g(x)",
            "import functools\n@functools.singledispatch\ndef g(x): pass\n"
            "@g.register(int)\ndef _(x): return x + 1",
        ),
        ("main.py", "x + 1", "x + 2"),
    ),
    "decorator's argument": (
        "import functools\ndef times(k):\n    def wrap(g):\n"
        "        return functools.wraps(g)(lambda x: k * g(x))\n    return wrap\n"
        "@calculation\n@times(3)\ndef f(x):\n    ran()\n    return x\nprint(f(2))",
        ("main.py", "times(3)", "times(4)"),
    ),
    "file behind lru_cache": (
        script(
            "return g()",
            "import functools\n@functools.cache\ndef g(): return open('data.txt').read()\ng()",
        ),
        IN_DATA,
    ),
    "helper of a served calculation": (
        script("return h(x)", "import helper\n@calculation\ndef h(x): return helper.g(x)\nh(2)"),
        IN_HELPER,
    ),
    "file of a served calculation": (
        script("return h()", "@calculation\ndef h(): return open('data.txt').read()\nh()"),
        IN_DATA,
    ),
    "helper on a thread": (
        script("with ThreadPoolExecutor() as p: return p.submit(helper.g, x).result()", THREAD),
        IN_HELPER,
    ),
    "file on an older thread": (
        script(
            "return POOL.submit(lambda: open('data.txt').read()).result()",
            THREAD + "POOL = ThreadPoolExecutor(1)\nPOOL.submit(int).result()",
        ),
        IN_DATA,
    ),
    "helper in a process": (
        script("with multiprocessing.Pool(2) as p: return p.map(helper.g, [x])", PROCESSES),
        IN_HELPER,
    ),
    "file": (script("return open('data.txt').read()"), IN_DATA),
    "file read by C": (
        script(
            "text = ctypes.create_string_buffer(9); c = ctypes.CDLL(None)\n"
            "    c.read(c.open(b'data.txt', 0), text, 3); return text.value",
            "import ctypes",
        ),
        IN_DATA,
    ),
    "file read by a subprocess": (
        script("return subprocess.check_output(['cat', 'data.txt'])", "import subprocess"),
        IN_DATA,
    ),
    "cell of a million": (
        script(
            "return float(x.sum())", "import numpy\na = numpy.zeros(10**6)\na[654321] = 1", "f(a)"
        ),
        ("main.py", "] = 1", "] = 2"),
    ),
}

# The script, and an edit that changes nothing.
MUST_HIT = {
    "comment": (script("return x"), ("main.py", "return x", "return x  # so it is")),
    "new docstring": (
        script("return x, 'a'"),
        ("main.py", "    ran()\n", "    '''Doc.'''\n    ran()\n"),
    ),
    "docstring": (
        script("return g()", "def g():\n    'One.'\n    return 1"),
        ("main.py", "One", "Two"),
    ),
    "lines moved": (script("return [x for _ in 'ab']"), ("main.py", "@calc", "\n\n\n@calc")),
    "line broken": (script("return max(x, 1)"), ("main.py", "max(x, 1)", "max(\n x,\n 1,\n)")),
    "unrelated function": (
        script("return helper.g(x)", "import helper"),
        ("helper.py", "- 7", "- 8"),
    ),
    "unrelated global": (script("return x", "K = 1"), ("main.py", "K = 1", "K = 2")),
    "branch not taken": (
        script("return helper.g(x) if x else helper.other(x)", "import helper"),
        ("helper.py", "- 7", "- 8"),
    ),
    "comment in an inner import": (
        script("import helper; return helper.g(x)"),
        ("helper.py", "SCALE", "# note\nSCALE"),
    ),
    "nested set of strings": (
        script("return len(x)", call="f([{'k': {frozenset('abc'), *'defghij'}}])"),
        ("main.py", "defghij", "jihgfed"),
    ),
    "array as a view": (
        script("return x.tolist()", "import numpy", "f(numpy.array([[0, 2], [1, 3]]))"),
        ("main.py", "array([[0, 2], [1, 3]])", "arange(4).reshape(2, 2).T"),
    ),
    "argument by name": (script("return x"), ("main.py", "f(2)", "f(x=2)")),
}


@pytest.fixture
def study(py):
    py.write("helper.py", HELPER)
    py.write("data.txt", "one")
    return py


@pytest.mark.parametrize("case", MUST_RUN)
def test_a_change_causes_a_run(study, case):
    text, edit = MUST_RUN[case]
    study.settle(text)
    study.edit(*edit)
    assert study.compare().runs == ["f"]


@pytest.mark.parametrize("case", MUST_HIT)
def test_a_change_costs_no_run(study, case):
    text, edit = MUST_HIT[case]
    assert study.run(text).runs
    study.edit(*edit)
    assert not study.compare().runs, study.why()


def test_why_shows_the_changed_line_and_undoing_is_a_hit(study):
    study.settle(script("return helper.g(x) * K", "import helper\nK = 1.5"))
    study.edit(*IN_HELPER)
    assert study.compare().runs
    assert "helper.g changed: `return x + 1` became `return x + 2`" in study.why()
    assert study.project.json("why", "last")["reason"] == "changed"
    assert "return x + 2" in study.project("cat", "last", "source.py").stdout
    study.edit("helper.py", "x + 2", "x + 1")
    assert not study.compare().runs
    study.edit("main.py", "1.5", "2.5")
    assert study.compare().runs
    assert "the global K changed from 1.5 to 2.5" in study.why()


def test_a_calculation_that_an_inner_import_calls(study):
    reader = "@provcache.calculation\ndef read(): return open('data.txt').read()\nTEXT = read()"
    study.write("table.py", f"import provcache\n{reader}")
    study.settle(script("from table import TEXT; return TEXT"))
    study.edit(*IN_DATA)
    assert study.compare().runs


def test_a_new_file_in_a_glob(study):
    study.write("in/a.dat", "")
    study.settle(script("return sorted(glob.glob('in/*.dat'))", "import glob"))
    study.write("in/b.dat", "")
    assert study.compare().runs
    assert "'in/b.dat' appeared" in study.why()


def test_the_same_name_in_another_folder(study):
    study.write("sub/data.txt", "other")
    study.project("init")
    study.settle(script("return open('data.txt').read()", call="f(1), os.chdir('sub'), f(1)"))


@pytest.mark.parametrize("where", ["at the top", "inside"])
def test_a_rebuilt_library(study, need, where):
    def build(text):
        study.write("mine.c", text)
        study.project.run([need("cc"), "-shared", "-fPIC", "mine.c", "-o", "mine.so"])

    load = "ctypes.CDLL('./mine.so')"
    build(LIBRARY)
    if where == "inside":
        study.settle(script(f"return {load}.answer()", "import ctypes", "f(1), f(2)"))
    else:
        study.settle(script("return C.answer()", f"import ctypes\nC = {load}", "f(1), f(2)"))
    build(LIBRARY.replace("1", "2"))
    assert study.compare().runs == ["f", "f"]


@pytest.mark.parametrize("where", ["at the top", "inside"])
def test_an_installed_library(study, where):
    site = "../lib/site-packages"

    def install(version, answer):
        shutil.rmtree(study.project.dir / site, ignore_errors=True)
        study.write(f"{site}/shiny/__init__.py", f"def answer(): return {answer}")
        study.write(
            f"{site}/shiny-{version}.dist-info/RECORD", f"shiny/__init__.py,sha256={answer},9\n"
        )

    study.path.append(str(study.project.root / "lib/site-packages"))
    install("1.0", 1)
    if where == "inside":
        study.settle(script("import shiny; return shiny.answer()"))
    else:
        study.settle(script("return answer()", "from shiny import answer"))
    install("1.1", 2)
    assert study.compare().runs
    assert "the library shiny changed from 1.0 to 1.1" in study.why()
    study.edit(f"{site}/shiny/__init__.py", "2", "3")
    assert study.compare().runs


def test_an_optional_module_that_appears(study):
    study.settle(script("try: import extra\n    except ImportError: return 0\n    return 1"))
    study.write("extra.py", "")
    assert study.compare().runs


@pytest.mark.parametrize("options", ["", "(watch=False)"])
def test_a_variable(study, options):
    text = script("return os.environ.get('CUTOFF', '?')[-1]")
    study.settle(text.replace("@calculation", f"@calculation{options}"))
    for value in ("hunter2-a", "hunter2-b"):
        study.project.env["CUTOFF"] = value
        assert study.compare().runs
        assert "the variable CUTOFF" in study.why()
    study.project.env["UNRELATED"] = "1"
    assert not study.compare().runs
    stored = (path for path in (study.project.dir / ".prov").rglob("*") if path.is_file())
    assert not any(b"hunter2" in path.read_bytes() for path in stored)


def test_the_command_line(study):
    study.write("main.py", script("return sys.argv[1]", "import sys"))
    assert [bool(study.compare(None, word).runs) for word in "aba"] == [True, True, False]


NOT_CACHED = {
    "random": (
        script("return random.random()", "import random\nrandom.seed(1)", "f(1), random.random()"),
        "global random generator",
    ),
    "numpy's random": (
        script("return np.random.rand()", "import numpy as np\nnp.random.seed(1)"),
        "global random generator",
    ),
    "seeded inside": (
        script(
            "random.seed(x); return random.random()", "import random", "f(1), f(1), random.random()"
        ),
        "global random generator",
    ),
    "numpy seeded inside": (
        script(
            "seed(x); return rand()", "from numpy.random import seed, rand", "f(1), f(1), rand()"
        ),
        "global random generator",
    ),
    "argument": (script("x.append(1)", "a = []", "f(a), a"), "changed its argument 'x'"),
    "generator": (
        script(
            "return x.random()", "import numpy\nr = numpy.random.default_rng(1)", "f(r), r.random()"
        ),
        "changed its argument 'x'",
    ),
    "global": (script("LOG.append(x)", "LOG = []", "f(1), LOG"), "changed the global LOG"),
    "counter": (
        script("global N; N += 1", "N = 0", "f(1), N"),
        "changed the global N",
    ),
    "class": (script("A.n += 1", "class A: n = 0", "f(1), A.n"), "changed the class A"),
    "variable": (script("os.environ['A'] = 'b'", call="f(1), os.environ['A']"), "variable"),
    "unhashable argument": (
        script("return next(x)", call="f(i for i in [5])"),
        "the argument 'x' cannot be hashed, as the state of a generator",
    ),
    "open file": (script("return F.read()", "F = open('data.txt')"), "the global F cannot be"),
    "unknown result": (script("return A()", "class A: k = 1", "f(1).k"), "the type A is unknown"),
    "standard input": (script("return sys.stdin.read()", "import sys"), "standard input"),
    "newest file": (
        script("return max(['data.txt'], key=os.path.getmtime)"),
        "it uses getmtime, and the times of files are not seen",
    ),
    "removal": (script("os.remove('a')", "open('a', 'w')"), "'a' was removed"),
    "older workers": (
        script("return os.p.apply(abs, [x])", "import multiprocessing as m\nos.p = m.Pool(1)"),
        "worker processes",
    ),
}


@pytest.mark.parametrize("case", NOT_CACHED)
def test_what_a_hit_could_not_repeat_is_not_cached(study, case):
    text, reason = NOT_CACHED[case]
    study.run(text)
    again = study.compare()
    assert again.runs
    assert "provcache: f is not cached: " in again.stderr
    assert reason in again.stderr


def test_why_gives_a_reason_for_not_caching_once(study):
    study.write("main.py", script("return os.stat('.').st_mtime", call="provcache.why(f(1))"))
    for _ in range(2):
        assert study.run().stdout.count("it uses st_mtime") == 1


def test_rows_that_a_log_has_lost_are_added_again(study):
    def add_rows(*rows):
        return study.run(None, *rows).runs

    body = "with open('rows.csv', 'a') as log: log.write(x)"
    study.write("main.py", script(body, "import sys", "*map(f, sys.argv[1:])"))
    assert add_rows("a", "b") == ["f", "f"]
    assert not add_rows("a", "b")

    (study.project.dir / "rows.csv").unlink()
    assert add_rows("a")
    assert "'rows.csv', which that run added to, is gone" in study.why()
    study.write("rows.csv", "")
    assert add_rows("b", "a") == ["f", "f"]
    study.write("rows.csv", "header:")
    assert add_rows("a")
    assert "'rows.csv' no longer holds what that run added to it" in study.why()
    assert not add_rows("a")
    assert study.project.read("rows.csv") == "header:a"


def test_a_folder_that_is_made_if_absent_costs_one_run(study):
    assert study.run(script("os.makedirs('o/p', exist_ok=True)")).runs
    assert study.run().runs
    assert study.why().endswith("which that run looked for and then wrote")
    assert not study.run().runs


def test_written_files_are_restored(study):
    write = (
        "os.makedirs('out/empty'); open('out/a.txt', 'w').write('a'); open('b.txt', 'w').write('b')"
    )
    assert study.compare(script(write)).runs
    shutil.rmtree(study.project.dir / "out")
    study.write("b.txt", "the user's own")
    again = study.compare()
    assert not again.runs, study.why()
    assert (study.project.dir / "out/empty").is_dir()
    assert "b.txt" in again.stderr and "b.txt" in study.project("aside").stdout


def test_a_scratch_file_is_rewritten_without_fuss(study):
    study.settle(script("open('s', 'w').write(str(x))", call="f(1), f(2), f(3)"))
    assert study.compare().stderr == ""


def test_a_moved_project(study):
    study.settle(script("return helper.g(x), open('data.txt').read()", "import helper"))
    study.project.dir = study.project.dir.rename(study.project.root / "moved")
    assert not study.compare().runs
    study.edit(*IN_DATA)
    assert study.compare().runs


def test_atoms(study, need):
    need(module="ase")
    before = "from ase.build import bulk\na = bulk('Cu')\na.positions[0, 0] += 0"
    study.settle(script("return x.positions.tolist()", before, "f(a), f(a.copy())"))
    study.edit("main.py", "+= 0", "+= 1e-9")
    assert study.compare().runs == ["f"]


# ---- Random edits of generated modules ----

MODULES, FUNCTIONS = 3, 4


def generate_function(rng, module, index):
    """It may call any function that comes after it."""
    later = [(m, i) for m in range(MODULES) for i in range(FUNCTIONS) if (m, i) > (module, index)]

    def term():
        plain = [str(rng.randrange(9)), "K", "T['k']", "C().m(x)", "C.k", "near(x)", "d"]
        if not later or rng.random() < 0.4:
            return rng.choice(plain)
        m, i = rng.choice(later)
        if m == module:
            return rng.choice([f"f{i}(x)", f"(lambda: f{i}(x + 1))()", f"sum(map(f{i}, [x]))"])
        return rng.choice([f"m{m}.f{i}(x)", f"getattr(m{m}, 'f{i}')(x)", f"m{m}.K"])

    decorator = "@calculation\n" if rng.random() < 0.3 else ""
    return (
        f"{decorator}def f{index}(x, d={rng.randrange(9)}):\n"
        f"    if x % 2:\n        return {term()} + 3 * {term()}\n    return {term()} - {term()}\n"
    )


def generate_part(rng, module, part):
    number = rng.randrange(99)
    return {
        "K": f"K = {number}\n",
        "T": f"T = {{'k': {number}}}\n",
        "C": f"class C:\n    k = {number % 3}\n    def m(self, x): return x * {number // 3}\n",
        "near": f"near = (lambda k: lambda x: x + k)({number})\n",
    }.get(part) or generate_function(rng, module, part)


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_never_give_a_stale_answer(py, amount, seed):
    rng = random.Random(seed)
    names = ["K", "T", "C", "near", *range(FUNCTIONS)]
    parts = [{name: generate_part(rng, m, name) for name in names} for m in range(MODULES)]

    def write_modules():
        for m, module in enumerate(parts):
            imports = "".join(f"import m{later}\n" for later in range(m + 1, MODULES))
            pieces = rng.sample(list(module.values()), len(module))
            text = "".join(f"# {rng.random()}\n{piece}" for piece in pieces)
            py.write(f"m{m}.py", f"from provcache import calculation\n{imports}{text}")

    write_modules()
    py.write("main.py", script("return m0.f0(x), m0.f1(x)", "import m0", "f(1), f(2)"))
    assert py.compare().runs
    for _ in range(amount(6, 60)):
        module, name = rng.randrange(MODULES), rng.choice(names)
        parts[module][name] = generate_part(rng, module, name)
        write_modules()
        py.compare()

    write_modules()
    assert not py.compare().runs, py.why()
