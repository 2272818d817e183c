"""The rules of docs/watching.md for what a watched run keeps, and for what it says."""

import re

import pytest
from running import AT_GATE

MARK = "only-in-this-one-file"


def holds(folder, text):
    return any(text.encode() in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def store_holds(prov, text):
    return holds(prov.dir / ".prov", text)


# ---- Files that are checked, and not kept ----

# In two parts, so that the text is not in the command's own arguments.
PRINT_MARK = f"printf %s%s {MARK[:5]} {MARK[5:]}"


def check_served_only_while_left(prov, run, line, name, *flags):
    run.settles(line, *flags)
    assert not store_holds(prov, MARK)
    prov.write(name, "edited")
    assert "is not as that run left it" in run.settles(line, *flags).stderr
    (prov.dir / name).unlink()
    run.miss(line, *flags)
    assert prov.read(name) == MARK


def test_an_ordinary_file_is_kept(prov, run):
    run.miss(f"{PRINT_MARK} > out")
    assert store_holds(prov, MARK)


@pytest.mark.parametrize(
    ("setup", "name"),
    [
        (":", ".token"),
        ("mkdir -p .keys", ".keys/token"),
        ("umask 077", "token"),
        (":", "closed/token"),
    ],
)
def test_a_private_output_is_checked_and_not_kept(prov, run, setup, name):
    (prov.dir / "closed").mkdir(0o700)
    check_served_only_while_left(prov, run, f"{setup}; {PRINT_MARK} > {name}", name)


@pytest.mark.parametrize("flags", [["--trace"], ["-o", ".token"]])
def test_a_private_output_is_kept_on_request(prov, run, flags):
    run.miss(f"{PRINT_MARK} > .token", *flags)
    (prov.dir / ".token").unlink()
    run.hit(f"{PRINT_MARK} > .token", *flags)
    assert prov.read(".token") == MARK


@pytest.mark.parametrize(
    ("name", "mode", "limit", "is_kept"),
    [
        ("in", 0o644, 99, True),
        ("in", 0o644, 9, False),
        (".in", 0o644, 99, False),
        ("in", 0o600, 99, False),
    ],
)
def test_an_input_counts_whether_or_not_it_is_kept(prov, run, name, mode, limit, is_kept):
    prov("init")
    prov("config", "run.found_limit", limit)
    prov.write(name, MARK).chmod(mode)
    run.settles(f"cksum {name}")
    assert store_holds(prov, MARK) == is_kept
    prov.write(name, "other")
    run.miss(f"cksum {name}")


def test_outputs_past_the_limit_are_checked_and_the_smallest_are_kept(prov, run):
    line = f"echo 1 > small; {PRINT_MARK} > large"
    prov("init")
    prov("config", "run.found_limit", len(MARK) + 1)
    check_served_only_while_left(prov, run, line, "large")
    (prov.dir / "small").unlink()
    run.hit(line)
    assert prov.read("small") == "1\n"


def test_a_declared_output_is_kept_whatever_the_limit(prov, run):
    prov("init")
    prov("config", "run.found_limit", 1)
    run.miss("seq 9 > out", "-o", "out")
    (prov.dir / "out").unlink()
    run.hit("seq 9 > out", "-o", "out")
    assert prov.read("out").endswith("9\n")


@pytest.mark.parametrize("flags", [[], ["--trace"]])
def test_a_file_outside_the_project_is_checked_and_not_kept(prov, run, flags):
    check_served_only_while_left(prov, run, f"{PRINT_MARK} > ../out", "../out", *flags)


def test_a_run_with_a_secret_keeps_only_what_it_is_told_to(prov, run):
    prov.env["TOKEN"] = MARK
    line = 'printf "$TOKEN" > copy; echo 1 > out'
    check_served_only_while_left(prov, run, line, "copy", "--secret", "TOKEN", "-o", "out")


def test_a_large_file_that_is_only_examined_counts_by_its_size(prov, run):
    for size in (65, 66):
        prov.sh(f"truncate -s {size}M large")
        assert run.settles("stat -c %s large").stdout == f"{size << 20}\n"


# ---- Other writes ----


def test_a_log_is_named_and_not_written(prov, run):
    prov.write("runs.log", "earlier\n")
    run.ignore_variables()
    line = "echo ran >> runs.log"
    run.miss(line)
    assert "adds nothing to the log" in run.hit(line).stderr
    assert "runs.log" in prov.json("why", "last")["logs"]
    assert prov.read("runs.log") == "earlier\nran\n"

    (prov.dir / "runs.log").unlink()
    run.hit(line)
    assert not (prov.dir / "runs.log").exists()


def test_a_log_that_is_read_is_an_input(prov, run):
    for count in (1, 2, 3):
        assert run.miss("echo x >> log; cat log").stdout == "x\n" * count


def test_a_declared_log_is_kept(prov, run):
    run.miss("echo x >> log", "-o", "log")
    (prov.dir / "log").unlink()
    run.hit("echo x >> log", "-o", "log")
    assert prov.read("log") == "x\n"


def test_declaring_a_file_that_is_looked_for_spares_the_extra_run(run):
    run.settles("test -e out; echo 1 > out", "-o", "out")


@pytest.mark.parametrize(
    ("before", "line", "says"),
    [("touch a", "rm a", "removed 'a'"), ("touch a; ln -f a b", "echo 1 > a", "hard links")],
)
def test_what_a_hit_could_not_do_is_not_cached(prov, run, before, line, says):
    for _ in range(2):
        prov.sh(before)
        assert says in run.miss(line).stderr


def test_a_hit_sets_aside_and_names_the_file_that_it_replaces(prov, run):
    run.miss("echo result > out")
    prov.write("out", "mine")
    assert "set aside 'out'" in run.hit("echo result > out", "-q").stderr
    assert prov.read("out") == "result\n"
    prov("aside", "--restore", "out")
    assert prov.read("out") == "mine"


# ---- Variables ----


@pytest.mark.parametrize(
    ("name", "setting", "flags", "counts"),
    [
        ("SCALE", None, [], True),
        ("SLURM_ARRAY_TASK_ID", None, [], True),
        ("SLURM_JOB_ID", None, [], False),
        ("USER", None, [], False),
        ("USER", "run.counted_variables", [], True),
        ("USER", None, ["--env", "USER"], True),
        ("SCALE", "run.ignored_variables", [], False),
        ("SCALE", None, ["--unkeyed", "SCALE={}"], False),
        ("USER", "run.counted_variables", ["--unkeyed", "USER={}"], False),
    ],
)
def test_which_variables_count(prov, run, name, setting, flags, counts):
    prov("init")
    if setting:
        prov("config", setting, name)
    for value, runs in [("1", True), ("1", False), ("2", counts)]:
        given = [flag.format(value) for flag in flags]
        assert run.ran(f"echo ${name}", *given, env={name: value}) == runs


@pytest.mark.parametrize(
    ("text", "counts"), [("zq_model_size", True), ("ZQ_MODEL_", True), ("nothing", False)]
)
def test_a_variable_counts_if_a_file_names_it(prov, run, text, counts):
    prov.write("deck", f"read {text} here")
    run.miss("cat deck", env={"ZQ_MODEL_SIZE": "1"})
    assert run.ran("cat deck", env={"ZQ_MODEL_SIZE": "2"}) == counts


@pytest.mark.parametrize("flags", [[], ["--trace"]])
def test_a_colleague_is_served_and_no_value_is_stored_or_shared(prov, new_project, flags):
    remote = prov.root / "remote"
    remote.mkdir()
    colleague = new_project()
    words = ["run", *flags, "--", "sh", "-c", 'test -n "$PASSWORD"; sort in; date +%N']
    for number, user in enumerate([prov, colleague]):
        user.write("in", "2\n1\n")
        user.env |= {"PASSWORD": MARK, "UNREAD_ZQ": MARK, "USER": f"{MARK}{number}"}
        user.env["PATH"] = f"{user.home}/bin:/{MARK}/empty:{user.env['PATH']}"
        user("init")

    prov("remote", "add", "lab", remote, "--upload")
    printed = prov(*words).stdout
    prov("push")
    colleague("remote", "add", "lab", remote)
    colleague("key", "trust", prov("key", "show").stdout.strip())
    assert colleague(*words).stdout == printed
    assert colleague(*words, env={"PASSWORD": "other"}).stdout != printed

    # The folders of a search path are recorded as paths that the run looked in.
    for folder in (prov.dir / ".prov", colleague.dir / ".prov", remote):
        assert holds(folder, "PASSWORD")
        for path in filter(lambda path: path.is_file(), folder.rglob("*")):
            assert not re.search(f"{MARK}(?!/empty)".encode(), path.read_bytes()), path


# ---- What prov says ----


def test_an_unwatched_result_is_served_with_a_word_unless_that_is_turned_off(prov, run):
    run.miss("echo 1", "--no-trace")
    assert "not fully watched: it was recorded unwatched" in run.hit("echo 1").stderr
    assert "recorded unwatched" in prov.json("why", "last")["not_watched"]

    prov("config", "run.serve_unwatched", "false")
    assert "was not watched" in run.settles("echo 1").stderr
    assert not prov.json("why", "last").get("not_watched")


def test_a_watched_result_outranks_an_unwatched_one(prov, run):
    prov.write("a", "1")
    run.miss("cat a", "--no-trace")
    prov("config", "run.serve_unwatched", "false")
    run.miss("cat a")
    prov("config", "run.serve_unwatched", "true")
    prov.write("a", "2")
    assert run.miss("cat a").stdout == "2"


def test_a_watched_result_is_checked_even_for_a_declared_run(prov, run):
    prov.write("a", "1")
    run.miss("cat a")
    run.hit("cat a", "--no-trace")
    prov.write("a", "2")
    assert run.miss("cat a", "--no-trace").stdout == "2"


def test_why_shows_the_lines_that_changed(prov, run):
    for cutoff in (30, 40):
        prov.write("deck", f"title\ncutoff {cutoff}\nend\n")
        run.miss("cat deck")
    said = prov("why", "last").stdout
    assert "'deck' changed" in said
    assert "- line 2: cutoff 30" in said
    assert "+ line 2: cutoff 40" in said


def test_why_names_a_variable_and_not_its_value(prov, run):
    for value in ("1", MARK):
        run.miss('test "$SCALE"', env={"SCALE": value})
    said = prov("why", "last").stdout
    assert "the variable SCALE changed" in said
    assert MARK not in said


def test_inspect_hash_lists_what_a_hit_checks(prov, run):
    prov.sh("echo 1 > in; mkdir d")
    run.miss('cat in; test -e none; echo d/* "$SCALE" > .left', env={"SCALE": "1"})
    checked = prov.json("inspect-hash", "last")["checked"]
    assert (checked["files"], checked["listings"], checked["left"]) == (["in"], ["d"], [".left"])
    assert "none" in checked["absent"]
    assert "SCALE" in checked["variables"]
    assert "PATH" in checked["search_paths"]
    assert any(path.endswith("/cat") for path in checked["outside_files"])
    assert "Checked" in prov("inspect-hash", "last").stdout


def test_a_hit_warns_if_a_log_has_lost_what_the_run_added(prov, run):
    line = "echo row >> table"
    run.settles(line, "-q")
    assert run.result.stderr == ""
    for loss in (": > table", "rm table"):
        prov.sh(loss)
        assert "'table' no longer holds what the run added" in run.hit(line, "-q").stderr
    run.miss(line, "-o", "table")
    assert prov.read("table") == "row\n"


@pytest.mark.parametrize("bits", [0o600, 0o444])
def test_a_run_that_sets_permissions_is_not_served_without_them(prov, run, bits):
    file = prov.write("f", "text")
    for _ in range(2):
        file.chmod(0o644)
        run.miss(f"chmod {bits:o} f")
        assert file.stat().st_mode & 0o777 == bits
    run.hit(f"chmod {bits:o} f")


def test_a_run_that_opens_the_terminal_says_so(prov):
    asks = "import pty, sys; pty.spawn(['prov', 'run', 'bash', '-c', sys.argv[1]])"
    assert "it opened the terminal" in prov.run(["python3", "-c", asks, ": < /dev/tty"]).stdout
    assert "not fully watched" not in prov.run(["python3", "-c", asks, ":"]).stdout


def test_what_another_makes_where_a_run_removed_a_file_is_not_its_output(prov, run):
    process = run.start(f"rm -f x; echo removed; {AT_GATE}")
    assert process.stdout.readline() == "removed\n"
    prov.write("x", "another's")
    run.open_gate()
    assert "'x' changed while the command ran" in process.communicate()[1]
    assert prov.json("trace", "last")["outputs"] == []


# ---- What another changes between two looks of a run, and then changes back ----

SWAPS = {
    "link": ("cat link", "ln -sfn b link", "ln -sfn a link", "link"),
    "link to a folder": ("ls way/", "ln -sfn other way", "ln -sfn folder way", "way"),
    "new file": ("cat new", "echo new > new", "rm new", "new"),
    "new folder": ("test -d new && echo there", "mkdir new", "rmdir new", "new"),
    "lost folder": ("test -d empty && echo there", "rmdir empty", "mkdir empty", "empty"),
    "new name": ("echo folder/*", "touch folder/new", "rm folder/new", "folder"),
    "lost name": ("echo *", "mv b ..", "mv ../b .", "."),
    "other folder": (
        "cat folder/f",
        "mv folder ..; mv other folder",
        "mv folder other; mv ../folder .",
        "folder/f",
    ),
    "link for a folder": (
        'cat "$PWD/folder/f"',
        "mv folder ..; ln -s other folder",
        "rm folder; mv ../folder .",
        "folder/f",
    ),
}


@pytest.mark.parametrize("flags", [[], ["--trace"]], ids=["watched", "traced"])
@pytest.mark.parametrize(("look", "change", "undo", "name"), SWAPS.values(), ids=SWAPS)
def test_a_run_that_saw_two_states_is_not_served(prov, run, flags, look, change, undo, name):
    prov.sh("mkdir folder other empty; touch other/g; ln -s a link; ln -s folder way")
    prov.sh("echo A | tee a > folder/f; echo B | tee b > other/f")
    second_gate = AT_GATE.replace('"$GATE"', '"$GATE.2"')
    line = f"{look}; echo looked; {AT_GATE}; {look}; echo looked; {second_gate}"

    process = run.start(line, *flags)
    before = "".join(iter(process.stdout.readline, "looked\n"))
    prov.sh(f"sleep 0.02; {change}")  # past a tick of the clock that stamps files
    run.open_gate()
    assert "".join(iter(process.stdout.readline, "looked\n")) != before
    prov.sh(f'{undo}; touch "$GATE.2"')

    assert f"'{name}' changed while the command ran" in process.communicate()[1]
    assert run.settles(line, *flags).stdout == f"{before}looked\n" * 2


def test_a_module_that_goes_between_two_imports_counts(prov, run, need):
    prov.write("extra.py", "")
    prov.write(
        "job.py",
        "import importlib.util, os, time\n"
        "import colorsys\n"
        "print('looked', flush=True)\n"
        "while not os.path.exists(os.environ['GATE']): time.sleep(0.01)\n"
        "print(importlib.util.find_spec('extra') is not None)\n",
    )
    line = f"{need('/usr/bin/python3')} -B job.py"
    process = run.start(line)
    process.stdout.readline()
    prov.sh("sleep 0.02; mv extra.py ..")
    run.open_gate()
    assert process.communicate()[0] == "False\n"
    prov.sh("mv ../extra.py .")
    assert run.settles(line).stdout == "looked\nTrue\n"


@pytest.mark.parametrize(
    "work",
    [
        "touch out/a; echo out/*",
        "touch out/a; rm -r out; mkdir new; touch new/b; mv new out; echo out/*",
        "touch out/a; echo out/*; sleep 0.02; mv out/a out/b; echo out/*",
    ],
)
def test_a_run_that_changes_a_folder_between_listings_is_served(prov, run, work):
    line = f"mkdir out; echo out/*; sleep 0.02; {work}"
    first = run.miss(line)
    prov.sh("rm -r out")
    assert run.hit(line).stdout == first.stdout


def test_a_run_that_rewrites_a_listed_file_between_listings_is_served(prov, run):
    prov.write("old", "1\n")
    run.settles("echo *; sleep 0.02; echo 1 > new; mv new old; echo *")


def test_a_look_through_a_link_that_took_the_place_of_a_folder_counts(prov, run):
    place = prov.root / "place"
    line = (
        f"mkdir {place}; test -e {place}/x; rmdir {place}; ln -s {prov.root}/data {place};"
        f"test -e {place}/y && echo there; rm {place}"
    )
    (prov.root / "data").mkdir()
    assert run.settles(line).stdout == ""
    (prov.root / "data" / "y").touch()
    assert run.settles(line).stdout == "there\n"


@pytest.mark.parametrize("entered", ["by the run", "beforehand"])
def test_a_run_whose_folder_is_replaced_is_not_served(prov, run, entered):
    prov("init")
    prov.write("a/f", "old\n")
    line = f"echo there; {AT_GATE}; cat f"
    options = {"cwd": prov.dir / "a"} if entered == "beforehand" else {}
    line = line if options else f"cd a; {line}"

    process = run.start(line, **options)
    process.stdout.readline()
    prov.sh("mv a a.old; mkdir a; echo new > a/f")
    run.open_gate()
    assert "not cached" in process.communicate()[1]
    assert run.settles(line, **options).stdout == "there\nnew\n"


def test_a_folder_that_is_built_aside_and_renamed_over_the_old_one_settles(prov, run):
    line = "mkdir new; cat in > new/f; rm -rf out; mv new out"
    for value in ("1", "2"):
        prov.write("in", value)
        assert "changed while" not in run.miss(line).stderr
        run.ran(line)
        run.hit(line)
        assert prov.read("out/f") == value


@pytest.mark.parametrize("into", [">", ">>"])
@pytest.mark.parametrize("ends_first", ["A", "B"])
def test_runs_that_share_a_scratch_file_are_not_served(prov, run, ends_first, into):
    own_gate = AT_GATE.replace('"$GATE"', '"$GATE.$1"')
    line = (
        f"echo $1 {into} scratch; echo wrote; {AT_GATE}; tail -1 scratch; {own_gate}; rm -f scratch"
    )
    processes = {}
    for name in "AB":
        processes[name] = prov.popen(*run.words(line, args=[name]))
        processes[name].stdout.readline()
    run.open_gate()
    assert [process.stdout.readline() for process in processes.values()] == ["B\n", "B\n"]

    for name in sorted("AB", key=lambda name: name != ends_first):
        prov.sh(f'touch "$GATE.{name}"')
        messages = processes[name].communicate()[1]
        assert "not cached" in messages and "'scratch'" in messages
    assert run.settles(line, args=["A"]).stdout == "wrote\nA\n"


# ---- Folders that Python takes for packages ----

IMPORTS = [
    "import tables",
    "import os, sys as system, tables",
    "import os, \\\n tables as data",
    "from tables import __path__",
    "import importlib.resources; importlib.resources.files('tables')",
]


@pytest.mark.parametrize("statement", IMPORTS)
@pytest.mark.parametrize("place", ["job", "helper.py"])
def test_a_new_folder_counts_only_if_its_name_is_imported(prov, run, need, statement, place):
    prov.write("job", "import helper\n")
    prov.write(place, f"try:\n    {statement}\nexcept ImportError:\n    print('no results')\n")
    line = f"{need('/usr/bin/python3')} -B job"
    assert run.settles(line).stdout == "no results\n"

    prov.write("results/1.txt", "")
    run.hit(line)
    prov.write("tables/cu.txt", "")
    assert run.settles(line).stdout == ""
