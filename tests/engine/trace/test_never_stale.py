"""Each case tries to get a stale result from a watched and from a traced run."""

import os
import shutil
import socket

import pytest
from running import snapshot

PYTHON = "/usr/bin/python3"


@pytest.fixture(params=[[], ["--trace"]], ids=["watched", "traced"])
def mode(request, need):
    need(PYTHON)
    return request.param


def python(code):
    return f'{PYTHON} -S -c "import os\n{code}"'


def check_against_plain(prov, run, mode, line, **options):
    """Runs a line through prov, and in a copy of the project without it."""
    plain = prov.root / "plain"
    shutil.rmtree(plain, ignore_errors=True)
    prov.sh(f"mkdir {plain}; cp -a . {plain}")
    expected = prov.run(["sh", "-c", line], cwd=plain, **options).stdout
    run.ran(line, *mode, **options)
    assert run.result.stdout == expected, run.result.stderr
    assert snapshot(prov.dir) == snapshot(plain), run.result.stderr


def try_to_get_stale(prov, run, mode, before, line, change):
    line = f"exec 2>&1; {line}; :"
    prov.sh(f"echo 1 > a; {before}")
    check_against_plain(prov, run, mode, line)
    prov.sh(change)
    check_against_plain(prov, run, mode, line)


# ---- The excuses of the table of programs. Each row is: before, the line, and the change. ----

EXCUSES = {
    "cp from a checkpoint": ("", "cp last b || echo 0 > b; cat b a > last", "rm b"),
    "cp -n": ("", "cp -n a b", "echo mine > b"),
    "cp -b": ("", "cp -b a b", "echo mine > b"),
    "cp into a new folder": ("", "cp a b", "rm b; mkdir b"),
    "cp into a folder that goes": ("mkdir b", "cp a b", "rm -r b"),
    "cp through a new link": ("", "cp a b", "rm b; ln -s c b"),
    "cp over a program": ("echo 0 > b; chmod +x b", "cp a b", "rm b"),
    "cp of a program": ("chmod +x a; echo 0 > b", "cp a b", "rm b"),
    "cp, then chmod": ("", "cp a b; test -x b && echo was; chmod +x b", ""),
    "cp before its folder is made": ("", "cp a a d; mkdir -p d", ""),
    "cp, and a probe": ("", "test -e b && echo again; cp a b", ""),
    "mv -n": ("", "echo 1 > t; mv -n t b", "echo mine > b"),
    "mv into a new folder": ("", "echo 1 > t; mv t b", "rm b; mkdir b"),
    "mv into a folder that goes": ("mkdir b", "echo 1 > t; mv t b", "rm -r b"),
    "mv of a folder into another": (
        "mkdir b; echo 1 > b/x",
        "mkdir t; mv t b; cat b/x",
        "rmdir b/t; echo 2 > b/x",
    ),
    "mv of a link to a folder": ("mkdir d", "ln -s d t; mv t b", ""),
    "mv of an input": ("", "mv a b", "echo 2 > a"),
    "rm -f of a new file": ("", "rm -f b", "touch b"),
    "rm -f of a file that is back": ("touch b", "rm -f b", "touch b"),
    "rm -f of a folder": ("mkdir b", "rm -f b", "rmdir b"),
    "rm -f, then mkdir": ("", "rm -f b; mkdir b", ""),
    "rm -f after a read": ("echo 1 > b", "cat b; rm -f b; echo 2 > b", ""),
    "rm -fv": ("", "rm -fv b; echo 1 > b", ""),
    "rm -rf": ("", "rm -rf d; mkdir d", "touch d/old"),
    "rm": ("", "rm b; echo 1 > b", ""),
    "mkdir": ("", "mkdir d", ""),
    "mkdir -pv": ("", "mkdir -pv d", ""),
    "mkdir -p on a new file": ("", "mkdir -p d", "rmdir d; touch d"),
    "mkdir -p on a file that goes": ("touch d", "mkdir -p d; echo 1 > d", "rm d"),
    "mkdir -p too late": ("mkdir d", "echo 1 > d/x; mkdir -p d", "rm -r d"),
    "mkdir -p, then a listing": ("", "mkdir -p d; echo d/*", "touch d/new"),
    "mkdir -p, then a read": ("mkdir d; echo 1 > d/x", "mkdir -p d; cat d/x", "echo 2 > d/x"),
}


@pytest.mark.parametrize("case", EXCUSES)
def test_no_excuse_hides_a_dependency(prov, run, mode, case):
    try_to_get_stale(prov, run, mode, *EXCUSES[case])


@pytest.mark.parametrize(
    "line",
    [
        "cp a b",
        "cp -f a b",
        "cat a > t; mv t b",
        "rm -f b; cat a > b",
        "mkdir -p b/c; cat a > b/c/d",
    ],
)
def test_each_excuse_spares_a_run(prov, run, mode, line):
    for text in "12":
        prov.write("a", text)
        run.settles(line, *mode)
    made = snapshot(prov.dir)
    prov.sh("rm -r b")
    run.hit(line, *mode)
    assert snapshot(prov.dir) == made


def test_a_link_that_is_made_anew_costs_no_extra_run(run, mode):
    run.settles("rm -f b; ln -s a b", *mode)


def test_a_program_is_not_excused_by_its_name_alone(prov, run, mode):
    prov.write("bin/cp", '#!/bin/sh\ntest -e "$2" && echo again\necho 1 > "$2"\n', executable=True)
    try_to_get_stale(prov, run, mode, "", "bin/cp a b", "")


# ---- Calls that fail, and writes that depend on what is there ----

WRITES = {
    "a write to a folder": ("mkdir b", "echo 1 > b", "rmdir b"),
    "a write to a program": ("touch b; chmod +x b", "echo 1 > b", "rm b"),
    "a write with a mode": (
        "touch b",
        python("os.open('b', os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o755)"),
        "rm b",
    ),
    "a write to a new hard link": ("", "echo 2 > b", "ln -f a b"),
    "a file that becomes a link": ("", "echo 2 > b; rm b; ln -s a b", ""),
    "a file that becomes a folder": ("touch b", "rm -f b; mkdir b; echo > b/x", "rm -r b; touch b"),
    "a link that becomes a folder": (
        "mkdir d; ln -s d b",
        "rm -f b; mkdir b; echo > b/x",
        "rm -r b; ln -s d b",
    ),
    "a refused file": ("echo 1 > b", "(set -C; echo > b); cat b; echo 3 > b", "echo 2 > b"),
    "a refused exclusive file": (
        "echo 1 > b",
        python("open('b', 'x')") + "; cat b; echo 3 > b",
        "echo 2 > b",
    ),
    "a refused link": ("echo 1 > b", "ln -s a b; cat b; echo 3 > b", "echo 2 > b"),
    "a refused hard link": ("echo 1 > b", "ln a b; cat b; echo 3 > b", "echo 2 > b"),
    "a refused folder": ("echo 1 > b", "mkdir b; cat b; echo 3 > b", "echo 2 > b"),
    "a refused rmdir": ("mkdir d; touch d/x", "rmdir d", "rm d/x"),
    "a refused rename": (
        "mkdir d; touch d/x",
        "mkdir t; " + python("os.rename('t', 'd')") + "; rmdir t",
        "rm d/x",
    ),
    "a path below a new file": ("", "cat d/x", "touch d"),
    "a path below a file that goes": ("touch d", "cat d/x", "rm d"),
    "a log that becomes a folder": ("", "echo x >> log; : > log2", "rm log; mkdir log"),
    "a log that becomes a link": ("", "echo x >> log; cat a", "echo 1 > a; ln -sf a log"),
    "a name like a run-time folder's": ("", "cat .config", "echo 2 > .config"),
    "a name like Open MPI's": ("", "cat ompi.run.1", "echo 2 > ompi.run.1"),
    "a folder as an argument": ("mkdir d; echo 1 > d/x", "tar cf - d | tar xOf -", "echo 2 > d/x"),
}


@pytest.mark.parametrize("case", WRITES)
def test_what_a_write_found_counts(prov, run, mode, case):
    try_to_get_stale(prov, run, mode, *WRITES[case])


# ---- Python's imports ----

OPTIONAL = "try: import extra; print(extra.K)\nexcept ImportError: print('none')"
NEW_MODULE = "echo K = 2 > extra.py"
IMPORTS = {
    "an edited module": ("import helper; print(helper.K)", "echo K = 22 > helper.py"),
    "a new module": (OPTIONAL, NEW_MODULE),
    "a new package": (OPTIONAL, "mkdir extra; echo K = 2 > extra/__init__.py"),
    "a package with no __init__": (
        OPTIONAL.replace("extra", "extra.part"),
        "mkdir extra; echo K = 2 > extra/part.py",
    ),
    "a module behind a link": (OPTIONAL, "echo K = 2 > text; ln -s text extra.py"),
    "a module that hides a standard one": (
        "import colorsys; print(hasattr(colorsys, 'K'))",
        "echo K = 2 > colorsys.py",
    ),
    "a package that hides a module": (
        "import helper; print(helper.K)",
        "mkdir helper; echo K = 2 > helper/__init__.py",
    ),
    "a folder that the script adds": (
        f"import sys; sys.path.append('d')\n{OPTIONAL}",
        "echo K = 2 > d/extra.py",
    ),
    "its own listing": ("import os; print(sorted(os.listdir()))", "touch data"),
    "a listing before an import": (
        "import os; names = os.listdir(); import helper; print(sorted(names))",
        "touch data",
    ),
    "a listing after an import": ("import os, helper; print(sorted(os.listdir()))", "touch data"),
    "a listing before a standard import": (
        "import os; names = os.listdir(); import colorsys; print(sorted(names))",
        "touch data",
    ),
    "a listing when imports begin at the standard modules": (
        "import os, sys; del sys.path[0]; names = os.listdir(); import colorsys; print(sorted(names))",
        "touch data",
    ),
    "the same, after a look": (
        "import os, sys; del sys.path[0]; os.stat('d'); n = os.listdir('d'); import colorsys; print(n)",
        "touch d/data",
    ),
    "a listing after looks": (
        "import os; os.stat('.'); os.stat('.'); print(sorted(os.listdir())); import helper",
        "touch data",
    ),
    "a listing of its own results": (
        "import os; n = len(os.listdir('d')); open(f'd/run{n}', 'w'); print(n)",
        "",
    ),
}


@pytest.mark.parametrize("case", IMPORTS)
def test_no_search_for_modules_hides_a_dependency(prov, run, mode, case):
    code, change = IMPORTS[case]
    prov.write("s.py", code)
    prov.write("helper.py", "K = 1")
    prov("init")
    try_to_get_stale(prov, run, mode, "mkdir d", f"{PYTHON} -SB s.py", change)


def test_a_file_that_cannot_be_imported_costs_no_run(prov, run, mode):
    prov.write("s.py", "import json, helper")
    prov.write("helper.py", "")
    run.miss(f"{PYTHON} s.py", *mode)
    prov.sh("touch slurm-12.out s.py~ .s.py.swp; mkdir plots; touch plots/a.png")
    run.hit(f"{PYTHON} s.py", *mode)


def test_an_outdated_compiled_module_does_not_poison_the_cache(prov, run, mode):
    line = f"{PYTHON} -S s.py"
    prov.write("s.py", "import helper; print(helper.K)")

    # Python takes these for one version, as it does two edits within a second.
    os.utime(prov.write("helper.py", "K = 1"), (1, 1))
    prov.sh(line)
    os.utime(prov.write("helper.py", "K = 3"), (1, 1))
    assert run.miss(line, *mode).stdout == "1\n"
    shutil.rmtree(prov.dir / "__pycache__")
    assert run.miss(line, *mode).stdout == "3\n"


def test_a_run_that_missed_an_edit_within_a_second_is_not_cached(prov, run, mode):
    line = f"{PYTHON} -S s.py"
    second = 1_700_000_000 * 10**9
    prov.write("s.py", "import helper; print(helper.K)")
    os.utime(prov.write("helper.py", "K = 1"), ns=(second, second + 1))
    prov.sh(line)
    os.utime(next(prov.dir.glob("__pycache__/*")), ns=(second, second + 2))
    os.utime(prov.write("helper.py", "K = 3"), ns=(second, second + 3))

    missed = run.miss(line, *mode)
    assert missed.stdout == "1\n" and "missed the last edit of 'helper.py'" in missed.stderr
    (prov.dir / "helper.py").touch()
    assert run.miss(line, *mode).stdout == "3\n"
    assert run.hit(line, *mode).stdout == "3\n"


def test_a_probe_for_an_output_costs_one_run_and_no_more(prov, run, mode):
    line = python(
        "os.makedirs('r', exist_ok=True); os.path.exists('r/a')\n"
        "open('r/a', 'w').write(open('in').read())"
    )
    prov.write("in", "1")
    run.miss(line, *mode)
    assert "-o spares this run" in run.settles(line, *mode).stderr
    prov.write("in", "2")
    run.settles(line, *mode)
    assert prov.read("r/a") == "2"


def test_the_points_of_a_sweep_do_not_disturb_each_other(prov, run, mode):
    prov.write("s.py", "import sys, json; open(f'out_{sys.argv[1]}', 'w')")
    for check in (run.miss, run.hit):
        for point in "123":
            check(f"{PYTHON} -S s.py {point}", *mode)


# ---- Variables ----


def test_a_variable_counts_and_each_value_keeps_its_result(prov, run, mode):
    prov.write("s.py", "import os; print(os.environ.get('SCALE'))")
    for check in (run.miss, run.hit):
        for value in (None, "", "1", "2"):
            assert check(f"{PYTHON} -S s.py", *mode, env={"SCALE": value}).stdout == f"{value}\n"


def test_a_search_path_counts_by_what_it_finds(prov, run, mode):
    prov.write("job.sh", "solver")
    for version in ("v1", "v2"):
        prov.write(f"{version}/solver", f"#!/bin/sh\necho {version}", executable=True)

    def env(*folders):
        return {"PATH": ":".join([*(str(prov.dir / name) for name in folders), prov.env["PATH"]])}

    assert run.miss("sh job.sh", *mode, env=env("v1")).stdout == "v1\n"
    assert run.hit("sh job.sh", *mode, env=env("nothing", "v1", "v2")).stdout == "v1\n"
    assert run.miss("sh job.sh", *mode, env=env("v2", "v1")).stdout == "v2\n"


def test_a_new_terminal_costs_no_run(run, mode):
    names = ["TERM", "SSH_TTY", "SSH_AUTH_SOCK", "SHLVL", "OLDPWD", "COLUMNS", "XDG_SESSION_ID"]
    line = python("import json")
    run.miss(line, *mode, env=dict.fromkeys(names, "1"))
    run.hit(line, *mode, env=dict.fromkeys([*names, "TMUX", "SOME_EDITORS_HOOK_77"], "2"))


# ---- Copies and moves ----


def make_study(prov, script):
    prov.write("s1/T", "300")
    prov.write("s1/run/own", "300")
    prov.write("s1/run/job.sh", script.replace("S1", str(prov.dir / "s1")))
    prov.sh("cd s1/run; ln -s ../T link; ln -s $PWD/own fixed; prov init")


@pytest.mark.parametrize("script", ["cat ../T", "cat link", 'cat "$PWD/../T"', "cd ..; cat T"])
@pytest.mark.parametrize("how", ["cp -a", "mv"])
def test_a_study_elsewhere_checks_its_own_files(prov, run, mode, script, how):
    make_study(prov, script)
    run.miss("sh job.sh", *mode, cwd="s1/run")
    prov.sh(f"{how} s1 s2")
    run.hit("sh job.sh", *mode, cwd="s2/run")
    prov.write("s2/T", "400")
    assert run.miss("sh job.sh", *mode, cwd="s2/run").stdout == "400"


@pytest.mark.parametrize(
    ("script", "change"),
    [
        ("cat S1/run/own", "mv s1 s2"),
        ("cat S1/T", "mv s1 s2"),
        ("cat fixed", "mv s1 s2"),
        ("cat S1/T", "cp -a s1 s2; rm -r s1/run; echo 400 > s1/T"),
        ("echo 1 > S1/run/out", "cp -a s1 s2; rm s2/run/out"),
        ("echo 1 > fixed; echo 2 > own", "cp -a s1 s2"),
        ("echo 1 > S1/T; echo 2 > ../T", "cp -a s1 s2"),
        ("echo 1 > t; cat S1/run/t; rm t", "cp -a s1 s2"),
        ("ls S1", "cp -a s1 s2; touch s1/new"),
    ],
)
def test_a_path_that_is_written_out_does_not_move(prov, run, mode, script, change):
    make_study(prov, script)
    run.miss("sh job.sh", *mode, cwd="s1/run")
    prov.sh(change)
    result = run.miss("sh job.sh", *mode, cwd="s2/run", status=None)
    assert result.stdout == prov.sh("sh job.sh", cwd="s2/run", status=None).stdout


def test_a_copy_hits_if_its_absolute_paths_are_its_own(prov, run, mode):
    make_study(prov, 'cat own > "$PWD/t"; mv "$PWD/t" "$PWD/out"')
    run.miss("sh job.sh", *mode, cwd="s1/run")
    prov.sh("cp -a s1 s2; rm s2/run/out")
    run.hit("sh job.sh", *mode, cwd="s2/run")
    assert prov.read("s2/run/out") == "300"


def test_projects_that_share_a_store_check_their_own_files(prov, run, mode):
    prov.env["PROV_STORE"] = str(prov.root / "store")
    for metal in ("cu", "ni"):
        prov.write(f"{metal}/INCAR", metal)
        assert run.settles("cat INCAR", *mode, cwd=metal).stdout == metal


# ---- Outputs ----


def test_going_back_restores_an_undeclared_output(prov, run, mode):
    for check, value in [(run.miss, "3.6"), (run.miss, "3.7"), (run.hit, "3.6")]:
        check('printf "$1" > result', *mode, args=[value])
        assert prov.read("result") == value


def test_an_output_behind_a_link_to_scratch_is_checked(prov, run, mode):
    prov.sh('ln -s "$TMPDIR" results')
    for value in ("3.6", "3.7", "3.6"):
        run.settles('printf "$1" > results/e', *mode, args=[value])
        assert prov.read("results/e") == value


def test_it_counts_whether_an_output_folder_was_made_beforehand(prov, run, mode):
    prov.sh("mkdir source out; touch source/a")
    run.miss("cp -r source out", *mode, "-o", "out")
    shutil.rmtree(prov.dir / "out")
    run.miss("cp -r source out", *mode, "-o", "out")
    assert list(snapshot(prov.dir / "out")) == ["a"]


def test_a_folder_that_is_published_by_renaming_hits(prov, run, mode):
    line = "mkdir new; echo 1 > new/a; rm -rf dist; mv new dist"
    prov.sh(line)
    for _ in range(2):
        run.ran(line, *mode, "-o", "dist")
    run.hit(line, *mode, "-o", "dist")
    assert prov.read("dist/a") == "1\n"


def test_an_output_may_replace_a_link(prov, run, mode):
    prov.sh("mkdir run1 run2; echo keep > run1/f; ln -s run1 latest")
    run.miss("ln -sfn run2 latest", *mode, "-o", "latest")
    assert (os.readlink(prov.dir / "latest"), prov.read("run1/f")) == ("run2", "keep\n")


def test_a_port_of_its_own_is_not_the_network_even_before_it_listens(run, mode):
    code = """import socket
first = socket.socket(); first.bind(('127.0.0.1', 0)); address = first.getsockname(); first.close()
socket.socket().connect_ex(address)
server = socket.create_server(address); socket.create_connection(address)"""
    assert "network" not in run.settles(python(code), *mode).stderr


def test_a_run_that_talks_to_a_server_is_cached_and_says_so(prov, run):
    with socket.create_server(("127.0.0.1", 0)) as server:
        line = f"bash -c ': > /dev/tcp/127.0.0.1/{server.getsockname()[1]}'"
        for check in (run.miss, run.hit):
            assert "not fully watched: it talked to the network" in check(line).stderr
            assert "network" in prov.json("why", "last")["not_watched"]
