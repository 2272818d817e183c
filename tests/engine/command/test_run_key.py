"""What goes into a command's key, and what does not."""

import os
import shutil
import subprocess

import pytest
from running import AT_GATE


def test_a_rewrite_within_one_tick_is_never_stale(prov, run):
    for i in range(12):
        text = "AB"[i % 2] * 4
        path = prov.write("in", text)
        os.utime(path, (1e9, 1e9))
        assert run.ran("cat in", "-i", "in") == (i < 2)
        assert run.result.stdout == text


def test_touching_or_replacing_by_a_copy_still_hits(prov, run):
    path = prov.write("in", "a")
    run.miss("cat in", "-i", "in")
    path.touch()
    run.hit("cat in", "-i", "in")
    prov.write("copy", "a").replace(path)
    run.hit("cat in", "-i", "in")
    path.chmod(0o755)
    run.miss("cat in", "-i", "in")


@pytest.mark.parametrize("revert", [False, True])
def test_an_input_that_moves_under_the_run_is_not_cached(prov, run, revert):
    prov.write("in", "old")
    process = run.start(f"{AT_GATE}; cat in", "-i", "in")
    prov.write("in", "new")
    if revert:
        prov.write("in", "old")
    run.open_gate()
    assert "'in' changed while" in process.communicate()[1]
    assert prov.json("show", "last")["state"] == "finished"
    prov.write("in", "old")
    assert run.settles(f"{AT_GATE}; cat in", "-i", "in").stdout == "old"


def test_a_file_that_appears_in_an_input_folder_is_noticed(prov, run):
    prov.write("d/a", "a")
    process = run.start(f"{AT_GATE}; cat d/*", "-i", "d")
    late = prov.write("d/b", "b")
    run.open_gate()
    assert "'d/b' appeared" in process.communicate()[1]
    late.unlink()
    assert run.miss(f"{AT_GATE}; cat d/*", "-i", "d").stdout == "a"


@pytest.mark.usefixtures("unwatched")
def test_editing_in_place_needs_the_file_as_an_output_too(prov, run):
    for _ in range(2):
        prov.write("f", "old\n")
        assert "both -i and -o" in run.miss("sed -i s/old/new/ f", "-i", "f").stderr
    for expected in (True, False):
        prov.write("f", "old\n")
        assert run.ran("sed -i s/old/new/ f", "-i", "f", "-o", "f") == expected
        assert prov.read("f") == "new\n"


@pytest.mark.parametrize("path", ["link", "d"])
@pytest.mark.usefixtures("unwatched")
def test_an_edit_through_a_link_is_never_served(prov, run, path):
    prov.sh("mkdir d real; ln -s real/f link; ln -s ../real d/sub")
    line = "echo new >> " + ("link" if path == "link" else "d/sub/f")
    for _ in range(2):
        prov.write("real/f", "old\n")
        assert "not cached" in run.miss(line, "-i", path, "-o", path).stderr
        assert prov.read("real/f") == "old\nnew\n"


def test_a_runtime_line_is_evaluated_afresh_in_the_working_folder(prov, run):
    prov("init")
    prov.write("version", "1")
    run.settles("true", "--runtime", "cat version")
    prov.write("version", "2")
    assert "'cat version' changed" in run.settles("true", "--runtime", "cat version").stderr
    prov.write("sub/version", "3")
    run.miss("true", "--runtime", "cat version", cwd="sub")
    assert prov.json("show", "last")["attributes"]["runtime"] == {"cat version": "3"}


@pytest.mark.parametrize("probe", ["exit 3", "no-such-probe --version"])
def test_a_failing_runtime_line_is_an_error_and_stores_nothing(prov, run, probe):
    assert probe in run.hit("true", "--runtime", probe, status=125).stderr
    assert prov.json("stats")["nodes"] == 0


def tool(prov, name, text, first="#!/bin/sh"):
    return prov.write(name, f'{first}\nprintf x >> "$TALLY"; echo {text}\n', executable=True)


@pytest.mark.parametrize(
    "command", [["tool"], ["env", "A=1", "tool"], ["timeout", "60", "tool"], ["sh", "-c", ":|tool"]]
)
@pytest.mark.usefixtures("unwatched")
def test_another_program_first_on_path_misses(prov, run, command):
    for folder, text, runs in [("a", "one", 1), ("a", "one", 1), ("b", "two", 2), ("c", "one", 2)]:
        tool(prov, f"{folder}/tool", text)
        path = f"{prov.dir / folder}:{prov.env['PATH']}"
        assert prov("run", "--", *command, env={"PATH": path}).stdout == f"{text}\n"
        assert run.count == runs


@pytest.mark.parametrize(
    "command",
    [
        ["env", "PATH=b", "tool"],
        ["env", "-C", "b", "./tool"],
        ["sh", "-c", "cd b && ./tool"],
        ["sh", "-c", "export PATH=$PWD/b:$PATH; tool"],
    ],
)
@pytest.mark.usefixtures("unwatched")
def test_a_program_that_the_command_finds_elsewhere_must_be_named(prov, run, command):
    for text in ("one", "two"):
        tool(prov, "b/tool", text)
        result = prov("run", "--", *command)
        assert result.stdout == f"{text}\n"
        assert "--tool" in result.stderr
    for text, runs in [("two", 3), ("two", 3), ("three", 4)]:
        tool(prov, "b/tool", text)
        assert prov("run", "--tool", "b/tool", "--", *command).stdout == f"{text}\n"
        assert run.count == runs


def test_changing_folder_or_another_path_variable_still_hits(run):
    run.settles("cd .. && PYTHONPATH=x ls project")


def test_a_tool_joins_the_key_and_a_code_id_replaces_the_program(prov, run):
    prov.write("main", "#!/bin/sh\n./helper\n", executable=True)
    for text, runs in [("a", 1), ("a", 1), ("b", 2)]:
        tool(prov, "helper", text)
        assert prov("run", "--tool", "./helper", "--", "./main").stdout == f"{text}\n"
        assert run.count == runs
    for text, version, shown in [("c", "v1", "c"), ("d", "v1", "c"), ("d", "v2", "d")]:
        tool(prov, "helper", text)
        assert prov("run", "--code-id", version, "--", "./helper").stdout == f"{shown}\n"


def test_an_interpreter_is_part_of_its_script(prov):
    prov.write("script", "#!/usr/bin/env lang\n", executable=True)
    for text in ("one", "two"):
        prov.write("bin/lang", f"#!/bin/sh\necho {text}\n", executable=True)
        result = prov("run", "--", "./script", env={"PATH": f"{prov.dir}/bin:{prov.env['PATH']}"})
        assert result.stdout == f"{text}\n"
    assert "the interpreter of './script' changed" in result.stderr


def test_a_library_is_part_of_its_program(prov):
    prov.write("main.c", "int answer(void); int main(void) { return answer(); }")
    for status in (3, 4):
        prov.write("lib.c", f"int answer(void) {{ return {status}; }}")
        prov.sh("cc -shared -fPIC lib.c -o libanswer.so")
        prov.sh("test -e main || cc main.c -o main -L. -lanswer -Wl,-rpath,'$ORIGIN'")
        result = prov("run", "--ok-status", "3", "--", "./main", status=status)
    assert "the library libanswer.so of the program './main' changed" in result.stderr


@pytest.mark.parametrize(
    ("name", "neighbour", "counts"),
    [
        ("libomp.so", "nothing", True),
        ("libutil.so.1", "nothing", True),
        ("libomp.so", "libiomp5.so", False),
        ("libgfortran.so.5", "nothing", False),
    ],
)
def test_only_a_real_runtime_is_no_part_of_a_program(prov, name, neighbour, counts):
    prov.write("main.c", "int answer(void); int main(void) { return answer(); }")
    prov.write(neighbour, "")
    for status, expected in [(3, 3), (4, 4 if counts else 3)]:
        prov.write("lib.c", f"int answer(void) {{ return {status}; }}")
        prov.sh(f"cc -shared -fPIC lib.c -o {name}")
        prov.sh(f"test -e main || cc main.c -o main -L. -l:{name} -Wl,-rpath,'$ORIGIN'")
        prov("run", "--no-trace", "--ok-status", "3", "--", "./main", status=expected)


@pytest.mark.parametrize("word", ["data", "./data", "--file=data"])
def test_an_argument_that_names_a_file_is_an_input(prov, run, word):
    for text in ("a", "b"):
        prov.write("data", text)
        assert run.settles("cat data", args=[word]).stdout == text


def test_an_argument_that_names_a_pipe_is_never_cached(prov):
    for text in ("a", "b"):
        result = prov.sh(f"prov run -- cat <(echo {text})")
        assert result.stdout == f"{text}\n"
        assert "pipe" in result.stderr


@pytest.mark.usefixtures("unwatched")
def test_an_argument_that_the_command_creates_must_be_declared(prov):
    prov.write("a", "text")
    for _ in range(2):
        assert "add it with -o" in prov("run", "--", "cp", "a", "b").stderr
        (prov.dir / "b").unlink()


def test_a_file_that_git_ignores_counts(prov, run):
    prov.write(".gitignore", "*.dat\n")
    for text in ("a", "b"):
        prov.write("d/x.dat", text)
        run.settles("cat d/x.dat", "-i", "d")


def test_links_are_followed_and_a_loop_is_an_error(prov, run):
    target = prov.root / "outside"
    (prov.dir / "d").mkdir()
    (prov.dir / "d/link").symlink_to(target)
    for text in ("a", "b"):
        target.write_text(text)
        assert run.settles("cat d/link", "-i", "d").stdout == text
    for name, to in [("self", "self"), ("up", ".")]:
        (prov.dir / "d" / name).symlink_to(to)
        assert "loop" in run.hit("cat d/link", "-i", "d", status=125).stderr
        run.hit("cat d/link", "-i", "d", "-i", f"!{name}")
        (prov.dir / "d" / name).unlink()


def test_the_locale_counts_by_its_effect(run):
    run.settles("true", env={"LANG": "C"})
    run.hit("true", env={"LANG": None})
    run.hit("true", env={"LANG": "de_DE.UTF-8", "LC_ALL": "POSIX"})
    run.settles("true", env={"LANG": "C", "LC_NUMERIC": "de_DE.UTF-8"})
    run.settles("true", env={"LANG": "C.UTF-8"})


def test_a_copy_of_the_project_hits_unless_a_file_differs(prov, run):
    store = {"PROV_STORE": prov.root / "store"}
    prov.write("a/in", "same")
    for copy in "bc":
        shutil.copytree(prov.dir / "a", prov.dir / copy)
    prov.write("c/in", "other")
    for copy, ran in [("a", True), ("b", False), ("c", True)]:
        path = prov.dir / copy / "in"
        assert run.ran('cat "$1" > out', "-o", "out", args=[path], cwd=copy, env=store) == ran
        assert prov.read(f"{copy}/out") == path.read_text()
    for copy in "ab":  # a folder's contents are not hashed, so its path stays in the key
        run.miss('cat "$1/in"', args=[prov.dir / copy], cwd=copy, env=store)


def test_the_working_folder_counts(prov, run):
    prov.write("sub/x", "")
    run.settles("pwd")
    assert "working folder" in run.settles("pwd", cwd="sub").stderr


def test_a_pipe_is_hashed_or_visibly_withheld(run):
    for text in ("a", "b"):
        assert run.settles("cat", "--stdin", "-", input=text).stdout == text
    result = run.miss("cat", input="a")
    assert result.stdout == ""
    assert "withheld" in result.stderr
    idle, keeps_it_open = os.pipe()
    assert run.miss("cat; echo done", stdin=idle).stdout == "done\n"
    os.close(idle)
    os.close(keeps_it_open)


def test_redirected_input_is_an_input_only_from_its_start(prov, run):
    for text in ("a\n", "a\n", "b\n"):
        prov.write("in", text)
        assert prov.sh("prov run -- sh -c 'printf x >> $TALLY; cat' < in").stdout == text
    assert run.count == 2
    prov.write("list", "1\n2\n3\n")
    loop = prov.sh('while read -r n; do prov run -q -- sh -c "cat; echo n$n"; done < list')
    assert loop.stdout == "n1\nn2\nn3\n"


def test_an_unkeyed_value_reaches_the_command_and_is_only_recorded(prov, run):
    assert run.miss("echo {{N}} $N", "--unkeyed", "N=2").stdout == "2 2\n"
    run.hit("echo {{N}} $N", "--unkeyed", "N=4")
    assert prov.json("show", "last")["attributes"]["unkeyed"] == {"N": "4"}
    assert run.miss("echo {{N}} $N").stdout == "{{N}}\n"


def test_a_parameter_is_hashed_through_what_it_replaces(prov, run):
    run.settles("echo {{a}} > {{a}}.txt", "--param", "a=3.55", "-o", "{{a}}.txt")
    assert prov.json("show", "last")["attributes"]["params"] == {"a": 3.55}
    run.hit("echo 3.55 > 3.55.txt", "-o", "3.55.txt")
    run.settles("true", "--param", "seed=1")
    run.settles("true", "--param", "seed=2")
    run.hit("true", "--param", "a=1", "--param", "a=2", status=125)


def test_an_unset_variable_is_not_an_empty_one(run):
    for value in (None, "", "x"):
        run.settles("true", "--env", "V", env={"V": value})
    run.hit("true", "--env", "V=x")
    run.hit("true", "--env", "V", env={"V": "x", "UNREAD_BY_ANYONE": "y"})


def test_a_secret_is_hashed_and_never_stored_or_shown(prov, run):
    shown = ""
    for secret in ("s3cr3t-one", "s3cr3t-two"):
        flags = ["--secret", "T", "--env", "T", "--runtime", "echo $T"]
        result = run.settles('test "$1" = "$T"', *flags, args=[secret], env={"T": secret})
        shown += result.stderr + prov("why", "last").stdout
    for _ in range(2):
        leak = run.miss("echo $T", "--secret", "T=s3cr3t-three")
        assert "holds a secret" in leak.stderr
    assert "s3cr3t" not in shown
    for path in (prov.dir / ".prov").rglob("*"):
        assert path.is_dir() or b"s3cr3t" not in path.read_bytes()


def test_the_spelling_of_flags_never_changes_the_hash(prov, run):
    prov.write("d/a", "a")
    prov.write("d/b", "b")
    run.miss("true", "-i", "d", "--env", "A", "--env", "B")
    for inputs in (
        ["d/b", "./d/a", "d/a"],
        ["d/*"],
        ["d/"],
        [prov.dir / "d"],
        ["**/?"],
        ["d/../d"],
    ):
        flags = [word for name in inputs for word in ("--in", name)]
        run.hit("true", "--env", "B", *flags, "--env=A", "--env", "B")


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        (["*.c"], ["a.c"]),
        (["**/*.c"], ["a.c", "s/b.c", "s/t/c.c"]),
        (["s", "!*.c"], ["s/.hidden/d.h", "s/e.h", "s/t"]),
        (["!s/t", "!.hidden", "s"], ["s/b.c", "s/e.h"]),
        (["s/*", "!s/**/*.c"], ["s/e.h", "s/t"]),
        (["x[1].txt"], ["x[1].txt"]),
    ],
)
def test_globs_and_exclusions(prov, run, patterns, names):
    for name in ("a.c", "s/b.c", "s/t/c.c", "s/.hidden/d.h", "s/e.h", "x[1].txt", "x1.txt"):
        prov.write(name, name)
    run.miss("true", *[word for pattern in patterns for word in ("-i", pattern)])
    assert list(prov.json("inspect-hash", "last")["objects"]["repository"]) == names


def test_outputs_and_the_store_are_left_out_of_an_input_folder(prov, run):
    prov.write("a", "a")
    run.settles("mkdir -p r; cat a > r/x", "-i", ".", "-o", "r/x")


def test_names_need_not_be_utf8(prov, run):
    for name in (b"caf\xe9", b"caf\xe8"):
        prov.write(os.fsdecode(name), "x")
        flags = {"args": [name], "text": False}
        run.miss('mkdir o; cp "$1" o/', "-o", "o", **flags)
        shutil.rmtree(prov.dir / "o")
        run.hit('mkdir o; cp "$1" o/', "-o", "o", **flags)
        assert os.listdir(os.fsencode(prov.dir / "o")) == [name]
    inspected = prov.json("inspect-hash", "last")
    assert inspected["hash"] == inspected["stored_hash"]


def bytes_read(prov, *args):
    """As the kernel counts them for a shell and the children that it has waited for."""
    line = 'prov "$@" > /dev/null; grep rchar /proc/$$/io'
    return int(prov.run(["sh", "-c", line, "sh", *args]).stdout.split()[1])


def test_a_large_input_is_read_once_by_all_who_use_it(prov):
    size = 16 << 20
    path = prov.write("big", os.urandom(size))
    os.truncate(path, size + (1 << 20))  # with a hole it is not mapped, which would go uncounted
    subprocess.run(["sleep", "2.1"], check=True)  # a file counts as still after two seconds
    reads = [bytes_read(prov, "run", "-i", "big", "--", "echo", i % 3) for i in range(5)]
    assert size <= reads[0] < 1.5 * size
    assert max(reads[1:]) < size / 2
    path.touch()
    assert bytes_read(prov, "run", "-i", "big", "--", "echo", "0") >= size
    assert prov.json("show", "last")["cached_from"]


@pytest.mark.usefixtures("unwatched")
def test_an_input_above_the_limit_is_hashed_but_not_copied(prov, run):
    prov("init")
    prov("config", "run.copy_limit", "1K")
    for letter in "ab":
        prov.write("big", letter * 200_000)
        run.settles("true", "-i", "big")
    assert prov.json("stats")["content_bytes"] == 0


@pytest.mark.parametrize(
    ("words", "status", "says"),
    [
        (["-i", "absent", "--", "true"], 125, "'absent' does not exist"),
        (["-i", "*.none", "--", "true"], 125, "no file matches"),
        (["--", "no-such-program"], 127, "'no-such-program' was not found"),
        (["--", "./out"], 126, "chmod"),
        (["--", "./dos"], 127, "carriage return"),
        (["-o", ".", "--", "true"], 125, "working folder"),
        (["-o", ".prov/x", "--", "true"], 125, "store"),
    ],
)
def test_a_bad_request_is_refused_and_loses_nothing(prov, words, status, says):
    prov.write("out", "mine")
    prov.write("dos", "#!/bin/sh\r\ntrue\r\n", executable=True)
    prov.fails("run", "-o", "out", *words, says=says, status=status)
    assert prov.read("out") == "mine"


def test_a_glob_with_many_double_stars_does_not_backtrack(prov, run):
    folder = "/".join(["d"] * 60)
    prov.write(f"{folder}/in.txt", "1")
    glob = "**/d/" * 25 + "**/*.txt"
    run.settles("true", "--no-trace", "-i", glob)
    prov.write(f"{folder}/in.txt", "2")
    run.miss("true", "--no-trace", "-i", glob)
