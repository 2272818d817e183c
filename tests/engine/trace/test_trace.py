"""--trace: with nothing declared, a hit only while all that the command used is unchanged."""

import random
import re
import shutil
import socket
import sys

import pytest
from running import AT_GATE, snapshot


def traced(prov, *words, **options):
    """Runs a program, and says whether it was a miss. Its output is in prov.result."""
    prov.result = prov("run", "--trace", "--", *words, **options)
    return not prov.json("show", "last", cwd=options.get("cwd", "."))["cached_from"]


SCRIPT = """import os, helper
open(os.environ["TALLY"], "a").write("x")
open("out.txt", "w").write(helper.WORD)
print(helper.WORD)
"""


def test_an_imported_module_and_one_that_shadows_it(prov, run):
    prov.write("s.py", SCRIPT)
    prov.env["PYTHONPATH"] = "lib"

    def check(word, runs, says=""):
        for _ in range(2):
            traced(prov, sys.executable, "s.py")
            assert (prov.result.stdout, prov.read("out.txt")) == (word + "\n", word)
            assert says in prov.result.stderr
            assert run.count == runs
            says = "hit"

    prov.write("lib/helper.py", "WORD = 'one'")
    check("one", 1)
    prov.write("lib/helper.py", "WORD = 'two'")
    check("two", 2, "'lib/helper.py' changed")
    prov.write("lib/helper.py", "WORD = 'one'")
    check("one", 2)
    prov.write("helper.py", "WORD = 'new'")
    check("new", 3, "'helper.py' appeared")


@pytest.mark.unsanitized
def test_a_header_of_a_compilation_and_a_static_program(prov):
    prov.write(
        "m.c",
        '#include <stdio.h>\n#include "v.h"\nint main(void) { putchar(getc(fopen(V, "r"))); }',
    )
    prov.write("a", "1")
    prov.write("b", "2")
    for name, miss, printed in [
        ("a", True, "1"),
        ("a", False, "1"),
        ("b", True, "2"),
        ("a", False, "1"),
    ]:
        prov.write("v.h", f'#define V "{name}"')
        assert traced(prov, "cc", "-static", "m.c", "-o", "m") == miss, prov.result.stderr
        assert name == "a" or "'v.h' changed" in prov.json("why", "last")["message"]
        assert prov.run(["./m"]).stdout == printed
    for text, miss in [("x", True), ("x", False), ("y", True)]:
        prov.write("a", text)
        assert (traced(prov, "./m"), prov.result.stdout) == (miss, text)


@pytest.mark.parametrize(
    ("line", "edit", "says"),
    [
        ("cat a", "echo new > a", "'a' changed"),
        ("cat link", "ln -sf b link", "'link' changed"),
        ("cat link", "echo new > a", "'a' changed"),
        ("cat x/y || :", "mkdir x; echo y > x/y", "'x/y' appeared"),
        ("test -e z && echo z; :", "touch z", "'z' appeared"),
        ("test -s a && echo full; :", ": > a", "'a' changed"),
        ("echo d/*", "touch d/new", "'d/new' appeared"),
        ("cd d; cat ../a", "echo new > a", "'a' changed"),
        ("cat ../beside", "echo new > ../beside", "beside' changed"),
        ("(sleep 0.05; cat a) &", "echo new > a", "'a' changed"),
        ("cat /proc/self/cwd/a", "echo new > a", "'a' changed"),
    ],
)
def test_each_kind_of_use_is_a_dependency(prov, run, line, edit, says):
    prov.sh("echo a > a; echo b > b; echo c > ../beside; ln -s a link; mkdir d")
    run.settles(line, "--trace")
    prov.write("unrelated", "")
    run.hit(line, "--trace")
    prov.sh(edit)
    assert says in run.settles(line, "--trace").stderr
    assert run.result.stdout == prov.sh(f"{line}\nwait").stdout


def test_what_is_written_is_restored_and_scratch_is_not(prov, run):
    line = """mkdir -p r/e; echo 1 > t; mv t r/a; echo 2 > s; rm s; echo 3 > "$TMPDIR/t"
        mkdir -p w; echo 4 > w/b; cp w/b c"""
    run.settles(line, "--trace")
    made = snapshot(prov.dir)
    prov.sh("rm -r r w c")
    run.hit(line, "--trace")
    assert snapshot(prov.dir) == made
    assert prov("trace", "last").stdout == "-o c -o r/a -o r/e -o w/b\n"


def test_a_folder_that_is_renamed_into_place_is_an_output(prov, run):
    line = "mkdir t; echo 1 > t/a; mv t r; cat r/a"
    run.miss(line, "--trace")
    shutil.rmtree(prov.dir / "r")
    run.hit(line, "--trace")
    assert snapshot(prov.dir) == {"r": "folder", "r/a": (b"1\n", False)}


def test_appending_depends_on_what_was_there(prov, run):
    for expected in ("x\n", "x\nx\n"):
        run.miss("echo x >> log", "--trace")
        assert prov.read("log") == expected
    prov.write("log", "x\n")
    run.hit("echo x >> log", "--trace")
    assert prov.read("log") == "x\nx\n"


def test_a_run_that_removes_a_file_is_not_cached(prov, run):
    for _ in range(2):
        prov.write("a", "a")
        assert "removed 'a'" in run.miss("rm a", "--trace").stderr


def test_a_file_that_changes_after_it_was_read_prevents_caching(prov, run):
    prov.write("a", "old\n")
    process = run.start(f"cat a; {AT_GATE}", "--trace")
    assert process.stdout.readline() == "old\n"
    prov.write("a", "new\n")
    run.open_gate()
    assert "'a' changed while" in process.communicate()[1]


def test_only_a_traced_run_serves_a_traced_request(prov, run):
    run.settles("true")
    run.settles("true", "--trace")
    prov("config", "run.trace", "true")
    run.settles("echo 1 > out")
    assert prov.json("trace", "last")["outputs"] == ["out"]
    run.miss("echo 1 > out", "--no-trace")


def test_traced_files_join_the_graph_and_missed_declarations_are_named(prov, run):
    prov.sh('echo a > a; echo b > "it\'s"')
    run.miss("cp a made", "--trace")
    result = run.miss('cat made "it\'s" a > out', "--trace", "-i", "a")
    assert "read but not declared" in result.stderr
    assert prov("trace", "last", "--undeclared").stdout == "-i made -i 'it'\\''s' -o out\n"
    kinds = [node["kind"] for node in prov.json("lineage", "out")]
    assert kinds.count("calculation") == 2
    assert [node["kind"] for node in prov.json("impact", "it's")].count("calculation") == 1


def test_a_copy_of_the_project_that_names_the_original_misses(prov, run):
    store = {"PROV_STORE": prov.root / "store"}
    line = f"cat {prov.write('a/in', 'old')}"
    shutil.copytree(prov.dir / "a", prov.dir / "b")
    run.miss(line, "--trace", cwd="a", env=store)
    run.hit(line, "--trace", cwd="b", env=store)
    prov.write("a/in", "new")
    assert run.miss(line, "--trace", cwd="b", env=store).stdout == "new"


def test_talking_to_the_network_prevents_caching_unless_allowed(run):
    with socket.create_server(("127.0.0.1", 0)) as server:
        line = f"bash -c ': > /dev/tcp/127.0.0.1/{server.getsockname()[1]}'"
        for _ in range(2):
            assert "talked to the network (port" in run.miss(line, "--trace").stderr
        run.settles(line, "--trace", "--allow-network")
        run.miss(line, "--trace")


def test_an_incomplete_trace_prevents_caching_unless_allowed(run):
    line = "/usr/sbin/chroot /nowhere true 2> /dev/null || :"
    for _ in range(2):
        assert "incomplete" in run.miss(line, "--trace").stderr
    run.settles(line, "--trace", "--allow-incomplete")


@pytest.mark.unsanitized
def test_where_tracing_is_not_permitted_nothing_runs(prov, need):
    tracer = [need("strace"), "-f", "-o", "/dev/null"]
    result = prov.run([*tracer, "prov", "run", "--trace", "--", "touch", "inner"], status=125)
    assert "cannot trace" in result.stderr
    assert "--no-trace" in result.stderr
    assert not (prov.dir / "inner").exists()


STEPS = [
    "cat {0}", "test -e {0} && echo has", "test -s {0} && echo full", "ls -R", "echo d/*", "cat {0} > {1}",
    "echo w > {0}", "echo a >> {0}", "mv {0} {1}", "cp {0} {1}", "mkdir -p e", "mkdir e", "rm -f {0}",
    "echo t > t; mv t {0}", "ln -s a l", "cat l", "sed -i s/w/v/ {0}", "chmod +x {0}", "touch {0}",
]  # fmt: skip


@pytest.mark.parametrize("seed", range(8))
def test_random_scripts_give_what_running_without_prov_gives(prov, run, seed):
    chance = random.Random(seed)
    names = ["a", "b", "d/c", "e/f"]
    plain, start = prov.root / "plain", prov.root / "start"
    prov.env["PROV_STORE"] = str(prov.root / "store")
    prov.sh("mkdir d; echo 1 > a; echo 2 > d/c")
    shutil.copytree(prov.dir, start)
    outcomes = set()
    for _ in range(3):
        steps = [chance.choice(STEPS).format(*chance.sample(names, 2)) for _ in range(3)]
        line = f"exec 2> /dev/null; {'; '.join(steps)}; :"
        for _ in range(7):
            name = chance.choice(names)
            reset = f"rm -rf ./*; cp -a {start}/* ."
            edits = [":", reset, reset, f"echo {chance.randrange(2)} > {name}", f"rm -f {name}"]
            prov.sh(chance.choice(edits), status=None)
            shutil.rmtree(plain, ignore_errors=True)
            shutil.copytree(prov.dir, plain, symlinks=True)
            expected = prov.run(["sh", "-c", line], cwd=plain).stdout
            outcomes.add(run.ran(line, "--trace"))
            assert (run.result.stdout, snapshot(prov.dir)) == (expected, snapshot(plain)), line
    assert outcomes == {True, False}


@pytest.mark.unsanitized
def test_what_runs_after_fork_calls_nothing_that_allocates(prov, build):
    patterns = ["trace/tracer/*.o", "identity/known.c.o", "plugins/src/programs/*.o"]
    objects = [path for pattern in patterns for path in build.folder.glob(f"**/{pattern}")]
    listing = prov.run(["nm", "--undefined-only", *objects]).stdout
    called = set(re.findall(r"U (\w+)$", listing, re.M))
    assert "ptrace" in called
    allocating = (
        r"(m|c|re)alloc|free|strn?dup|fopen(64)?|opendir|fnmatch|realpath|json_\w+"
        r"|prov_error_\w+|prov__(buffer|strings?)_\w+|prov__path_(join|parent|absolute)"
    )
    assert {name for name in called if re.fullmatch(allocating, name)} == set()
