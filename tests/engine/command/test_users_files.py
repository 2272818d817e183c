"""An output never costs the user a file."""

import contextlib
import json
import os
import signal
import sqlite3
import stat

import pytest
from harness import wait_until
from running import AT_GATE, snapshot


def aside(prov, *words):
    return sorted(item["name"] for item in prov.json("aside", *words))


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


# ---- What is named, and what comes back ----


@pytest.mark.parametrize("hit", [False, True])
def test_a_file_whose_bytes_the_store_holds_is_named_and_comes_back(prov, run, hit):
    line = "mkdir -p data; echo 1 > data/clean"
    if hit:
        run.miss(line, "-o", "data")
    prov.write("data/raw", "raw\n")
    prov("run", "--", "cat", "data/raw")
    assert run.ran(line, "-q", "-o", "data") != hit
    assert "set aside 'data/raw'" in run.result.stderr
    prov("gc", "--max-size", 0)
    assert aside(prov) == ["data/raw"]
    prov("aside", "--restore")
    assert prov.read("data/raw") == "raw\n"
    assert (aside(prov), aside(prov, "--all")) == ([], ["data/raw"])


def test_only_the_latest_output_at_that_very_path_goes_unannounced(prov, run):
    line = "mkdir -p d; cp in d/out"
    for text in "12":
        prov.write("in", text)
        assert run.miss(line, "-q", "-i", "in", "-o", "d").stderr == ""
    prov.sh("cp d/out d/copy; printf 1 > d/out; echo 3 > in")
    assert "set aside 'd/copy' and 'd/out'" in run.miss(line, "-q", "-i", "in", "-o", "d").stderr


def test_a_file_that_happens_to_match_a_hit_stays_the_users(prov, run):
    line = "mkdir -p d; cp in d/a; cp in d/b"
    for text in "12":
        prov.write("in", text)
        run.miss(line, "-i", "in", "-o", "d")
    prov.sh("printf 1 > in; cp in d/a")
    assert run.hit(line, "-q", "-i", "in", "-o", "d").stderr == ""
    prov.write("in", "3")
    assert "set aside 'd/a';" in run.miss(line, "-i", "in", "-o", "d").stderr


def test_a_moved_project_still_knows_its_outputs(prov, run):
    run.miss("echo 1 > out", "-o", "out")
    prov.dir = prov.dir.rename(prov.root / "moved")
    assert run.miss("echo 1 > out", "-q", "--no-cache", "-o", "out").stderr == ""


@pytest.mark.parametrize("hit", [False, True])
def test_clearing_what_a_different_command_left_is_said(prov, run, hit):
    second = "mkdir -p d; echo 2 > d/b"
    if hit:
        run.miss(second, "-o", "d")
    run.miss("mkdir -p d; echo 1 > d/a", "-o", "d/a")
    assert run.ran(second, "-q", "-o", "d") != hit
    assert "clearing 'd/a', which a different command left" in run.result.stderr
    prov("checkout", run.result.stderr.split()[-1], "back")
    assert (prov.read("back/a"), aside(prov)) == ("1\n", [])


def test_putting_back_spares_a_newer_file_of_the_users(prov, run):
    prov.write("f", "first")
    run.miss("echo run > f", "-o", "f")
    prov.write("f", "second")
    prov.fails("aside", "--restore", "f", says="exists and differs")
    assert "set aside 'f'" in prov("aside", "--restore", "--replace", "f").stderr
    assert prov.read("f") == "first"
    prov("aside", "--restore", "--replace")
    assert prov.read("f") == "second"
    prov.fails("aside", "--restore", "other", says="nothing of 'other'")


def test_files_go_back_outside_the_project_and_where_a_file_took_their_folders_place(prov, run):
    prov.sh("mkdir d ../far; echo a > d/a; ln -s a d/link; mkdir d/empty; echo b > ../far/b")
    before = snapshot(prov.dir), snapshot(prov.root / "far")
    prov("init")
    run.miss("rmdir d; echo 1 > d; echo 2 > ../far/b", "-o", "d", "-o", "../far/b")
    prov("aside", "--restore")
    assert (snapshot(prov.dir), snapshot(prov.root / "far")) == before


def test_a_file_that_is_written_after_it_was_hidden_is_kept(prov, run):
    with prov.write("d/notes", "one\n").open("a") as notes:
        process = run.start('until [ -e "$GATE" ]; do sleep 0.01; done', "-o", "d")
        notes.write("two\n")
    run.open_gate()
    assert process.wait() == 0
    prov("aside", "--restore")
    assert prov.read("d/notes") == "one\ntwo\n"


def test_a_replacing_checkout_names_a_file_that_the_store_knows(prov, run):
    run.miss("echo 1 > f", "-o", "f")
    prov.write("other/f", "mine")
    prov("run", "--", "cat", "other/f")
    assert "set aside 'f'" in prov("checkout", 1, "other", "-o", "f", "--replace").stderr
    prov("aside", "--restore", "--replace")
    assert prov.read("other/f") == "mine"


def test_a_copy_of_an_old_point_is_set_aside_by_the_step_that_would_gather_it(prov):
    def make(*points):
        steps = {
            "point": {
                "each": {"n": list(points)},
                "run": "cat seed > p/{{n}}",
                "in": ["seed"],
                "out": ["p/{{n}}"],
            },
            "sum": {"run": "cat p/* > sum", "in": ["p/*"], "out": ["sum"]},
        }
        prov.write("prov.json", json.dumps({"steps": steps}))
        return prov("make", "-q")

    for seed in "ab":
        prov.write("seed", seed)
        make(1, 2)
    prov.write("p/2", "a")
    assert "set aside 'p/2'" in make(1).stderr
    assert (prov.read("sum"), aside(prov)) == ("b", ["p/2"])


def test_what_is_set_aside_is_published_only_by_name(prov, run):
    prov.write("d/notes", "PRIVATE")
    run.miss("echo 1 > d/a", "-o", "d")
    (node,) = (item["node"] for item in prov.json("aside"))

    def published(*words):
        prov("report", *words)
        prov("export", "-o", "all.aiida", "--force", *words)
        prov.sh("rm -rf ../zip; python3 -m zipfile -e all.aiida ../zip")
        in_zip = prov.sh("grep -rq PRIVATE ../zip", status=None).returncode == 0
        return "PRIVATE" in prov.read("report.html"), in_zip

    assert published() == published("-w", "id > 0") == (False, False)
    assert published(node) == (True, True)


# ---- What stays in place ----


@pytest.mark.parametrize("flags", [[], ["--trace"], ["--hermetic"]])
def test_a_file_that_an_argument_names_stays_and_counts(prov, need, flags):
    if "--hermetic" in flags:
        need("bwrap")

    def clean():
        words = [
            "run",
            *flags,
            "-o",
            "d",
            "--",
            "sh",
            "-c",
            'cat "$0" > d/clean; date +%N',
            "d/raw",
        ]
        return prov(*words).stdout

    prov.write("d/raw", "1")
    first = clean()
    assert clean() == first
    prov.write("d/raw", "2")
    assert clean() != first
    assert (prov.read("d/raw"), prov.read("d/clean"), aside(prov)) == ("2", "2", [])


def test_an_argument_that_names_the_commands_own_file_is_no_input(prov, run):
    line, args = 'mkdir -p d; cp in "$1"', ["d/out"]
    for text in "12":
        prov.write("in", text)
        run.settles(line, "-i", "in", "-o", "d", args=args)
    prov.write("in", "1")
    run.hit(line, "-i", "in", "-o", "d", args=args)


def test_a_named_file_that_the_command_overwrites_is_set_aside(prov, run):
    prov.write("d/out", "mine")
    assert "set aside 'd/out'" in run.miss('echo 1 > "$1"', "-o", "d", args=["d/out"]).stderr
    prov("aside", "--restore")
    assert prov.read("d/out") == "mine"


def test_an_input_that_stayed_is_still_the_users_afterwards(prov, run):
    prov.write("d/raw", "raw")
    run.miss("echo 1 > d/a", "-i", "d/raw", "-o", "d")
    assert "set aside 'd/raw'" in run.miss("echo 1 > d/a", "-o", "d").stderr


def test_an_input_that_is_reached_through_a_link_stays(prov, run):
    prov.sh("mkdir d; echo raw > d/raw; ln -s d/raw alias; ln d/raw d/hard")
    assert run.miss("cat alias", "-i", "alias", "-o", "d").stdout == "raw\n"
    assert os.listdir(prov.dir / "d") == ["raw"]


@pytest.mark.parametrize(
    "redirection",
    ["> d/sub/log", "> d/sub/log 2>&1", "| tee d/sub/log", "| cat | (cat >> d/sub/log)"],
)
def test_the_log_inside_an_output_stays(prov, run, redirection):
    line = "prov run -q -o d -- sh -c 'printf x >> $TALLY; echo 1 > d/a; echo energy'"
    for _ in range(3):
        prov.sh(f"mkdir -p d/sub; rm -f d/a d/sub/log; {line} {redirection}")
        assert (prov.read("d/a"), prov.read("d/sub/log")) == ("1\n", "energy\n")
    assert (run.count, aside(prov)) == (1, [])
    prov.sh(f"rm -r d; {line}")
    assert not (prov.dir / "d/sub/log").exists()


@pytest.mark.parametrize("redirection", ["> f", "| tee f"])
def test_an_output_may_be_the_log_itself(prov, run, redirection):
    for _ in range(2):
        prov.sh(f"prov run -o f -- sh -c 'printf x >> $TALLY; echo result' {redirection}")
        assert prov.read("f") == "result\n"
    assert run.count == 1


def test_standard_inputs_file_stays(prov, run):
    prov.write("d/in", "b\na\n")
    for _ in range(2):
        prov.sh("prov run -o d -- sh -c 'printf x >> $TALLY; sort > d/out' < d/in")
    assert (prov.read("d/in"), prov.read("d/out"), run.count) == ("b\na\n", "a\nb\n", 1)


def test_a_pipeline_keeps_its_log_and_stays_up_to_date(prov):
    prov.write("prov.json", '{"steps": {"a": {"run": "echo 1 > d/a; echo said", "out": ["d"]}}}')
    prov.sh("mkdir d; prov make > d/log 2>&1")
    assert "said" in prov.read("d/log")
    prov.sh("prov make --json > d/log")
    assert "up-to-date" in prov.read("d/log").replace("_", "-").replace(" ", "-")


# ---- What is refused ----


@pytest.mark.parametrize("output", ["prov.json", ".git", "sub/../.git"])
def test_the_pipelines_file_and_the_repository_are_refused(prov, run, output):
    prov.sh("mkdir .git sub; echo x > .git/HEAD; echo '{}' > prov.json; echo mine > f")
    before = snapshot(prov.dir)
    assert not run.ran("true", "-o", "f", "-o", output, status=125)
    assert "choose another place" in run.result.stderr
    assert snapshot(prov.dir) == before


def test_no_step_runs_if_one_would_clear_the_pipelines_file(prov):
    steps = {
        "a": {"run": "echo 1 > ../a", "out": ["../a"]},
        "b": {"run": "true", "in": ["../a"], "out": ["flow.json"]},
    }
    prov.write("sub/flow.json", json.dumps({"steps": steps}))
    prov.fails("make", "-f", "sub/flow.json", says="pipeline's file")
    assert not (prov.dir / "a").exists()


@pytest.mark.parametrize(
    "place", [".prov/prov.db", "link", "way/prov.db", "../other/.prov/prov.db"]
)
def test_no_command_writes_over_a_store(prov, place):
    prov.write("prov.db", "not a store")
    prov("add", "prov.db")
    prov.sh("ln -s .prov/prov.db link; ln -s .prov way; mkdir ../other; cd ../other; prov init")
    prov.fails("report", "-o", place, says="store")
    prov.fails("graph", 1, "--format", "dot", "-o", place, says="store")
    prov.fails("export", "--force", "-o", place, says="store")
    if place != "link":
        prov.fails("run", "-o", place, "--", "true", says="store", status=125)
        prov.fails("checkout", 1, os.path.dirname(place), "--replace", says="store")
    prov("fsck")
    prov("--store", "../other", "fsck")


# ---- Links ----


@pytest.mark.parametrize("scratch", ["../scratch", "inner"])
def test_results_land_behind_the_users_link(prov, run, scratch):
    prov.sh(f"mkdir {scratch}; ln -s {scratch} d")
    for text in "121":
        prov.write("in", text)
        run.ran("mkdir -p d; cp in d/$(cat in)", "-q", "-i", "in", "-o", "d")
        assert (os.listdir(prov.dir / scratch), run.result.stderr) == ([text], "")
    assert (run.count, os.readlink(prov.dir / "d")) == (2, scratch)


def test_a_link_to_a_file_on_other_storage_is_written_through(prov, run):
    prov.sh("mkdir ../scratch; ln -s ../scratch/big f")
    run.miss("echo 1 > f", "-o", "f")
    (prov.root / "scratch/big").unlink()
    run.hit("echo 1 > f", "-o", "f")
    assert (prov.root / "scratch/big").read_text() == "1\n"


def test_files_behind_a_link_never_enter_a_cached_result(prov, run):
    prov.sh("mkdir ../s; echo mine > ../s/a; echo too > ../s/b; ln -s ../s d")
    line = "ls d; echo 1 > d/a"
    first = run.miss(line, "-o", "d")
    assert "not cached" in first.stderr and "set aside 'd/a'" in first.stderr
    assert run.settles(line, "-o", "d").stdout == ""
    prov("aside", "--restore")
    assert snapshot(prov.root / "s") == {"a": (b"mine\n", False), "b": (b"too\n", False)}


@pytest.mark.parametrize("target", ["run2", "run1"])
def test_a_command_may_read_the_old_folder_and_make_the_link(prov, run, target):
    prov.sh("mkdir run1 run2; echo keep > run1/f; ln -s run1 latest")
    line = f"cat run1/f && ln -sfn {target} latest"
    assert run.settles(line, "-o", "latest").stdout == "keep\n"
    (prov.dir / "latest").unlink()
    run.hit(line, "-o", "latest")
    assert (os.readlink(prov.dir / "latest"), prov.read("run1/f")) == (target, "keep\n")
    assert aside(prov) == []


def test_results_behind_a_link_come_back_if_a_command_turns_it(prov, run):
    prov.sh("mkdir one two; ln -s one d")
    run.miss("echo 1 > d/a", "-o", "d")
    run.miss("ln -sfn two d", "-o", "d")
    assert (os.readlink(prov.dir / "d"), prov.read("one/a")) == ("two", "1\n")


# ---- Private files ----

PRIVATE = """umask 022; mkdir -p d/shut d/open; echo k > d/key; echo g > d/group; echo o > d/open/o
echo s > d/shut/s; chmod 600 d/key; chmod 640 d/group; chmod 700 d/shut"""
MODES = {
    "key": 0o600,
    "group": 0o640,
    "open/o": 0o644,
    "open": 0o755,
    "shut": 0o700,
    "shut/s": 0o644,
}


@pytest.fixture
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.mark.parametrize("source", ["store", "archive", "remote"])
def test_private_files_come_back_private(prov, run, usual_umask, source):
    prov.sh("mkdir ../cache; prov init; prov remote add lab ../cache --upload")
    run.miss(PRIVATE, "-o", "d")
    prov.sh("prov push; prov export -o ../all.aiida; rm -r d")
    if source == "archive":
        prov.sh("rm -r .prov; prov import ../all.aiida")
    if source == "remote":
        prov.sh("rm -r .prov; prov init; prov remote add lab ../cache")
    run.hit(PRIVATE, "-o", "d")
    prov("checkout", "last", "copy", "-o", "d")
    for folder in ("d", "copy"):
        assert {name: mode(prov.dir / folder / name) for name in MODES} == MODES


@pytest.mark.usefixtures("unwatched")
def test_a_part_of_a_private_folder_is_private_by_itself(prov, run, usual_umask):
    run.miss(PRIVATE, "-o", "d")
    prov.sh("rm -r d")
    run.hit(PRIVATE, "-o", "d/shut/s")
    assert mode(prov.dir / "d/shut/s") == 0o600


def test_modes_enter_no_hash_and_do_not_spread_to_equal_files(prov, run, usual_umask):
    run.miss("echo 1 > f; chmod 600 f", "-o", "f")
    run.miss("cat f", "-i", "f")
    (prov.dir / "f").chmod(0o644)
    run.hit("cat f", "-i", "f")
    run.miss("echo 1 > f", "-o", "f")
    (prov.dir / "f").unlink()
    run.hit("echo 1 > f", "-o", "f")
    assert mode(prov.dir / "f") == 0o644


def test_a_private_file_that_was_set_aside_comes_back_private(prov, run, usual_umask):
    prov.write("d/token", "secret").chmod(0o600)
    run.miss("echo 1 > d/a", "-o", "d")
    prov("aside", "--restore")
    assert mode(prov.dir / "d/token") == 0o600


# ---- Modes and times of what was set aside ----

OLD_MODES = {
    "d/read-only": 0o444,
    "d/script": 0o744,
    "d/shared": 0o660,
    "d/locked/a": 0o400,
    "d/locked/b": 0o666,
    "d/locked": 0o555,
    "d/empty": 0o1777,
}


def make_old_files(prov):
    prov.sh("mkdir -p d/locked d/empty; ln -s script d/link")
    for name, bits in OLD_MODES.items():
        if not (prov.dir / name).exists():
            prov.write(name, name)
        (prov.dir / name).chmod(bits)
    for number, name in enumerate([*OLD_MODES, "d/link"]):
        os.utime(prov.dir / name, ns=(0, (number - 1) * 10**17 + 123), follow_symlinks=False)


def modes_and_times(prov):
    found = {name: (prov.dir / name).lstat() for name in [*OLD_MODES, "d/link"]}
    return {name: (oct(info.st_mode), info.st_mtime_ns) for name, info in found.items()}


@pytest.mark.parametrize("hit", [False, True])
@pytest.mark.parametrize("parts", [[], ["d/locked/a", "d"]])
def test_what_was_set_aside_comes_back_with_its_modes_and_times(prov, run, need, hit, parts):
    line = "mkdir -p d; echo 1 > d/script"
    if hit:
        run.miss(line, "-o", "d")
        prov.sh("rm d/script")
    make_old_files(prov)
    before = modes_and_times(prov)
    assert run.ran(line, "-o", "d") != hit
    (prov.dir / "d").chmod(0o711)

    # Without its privileges, root is held to modes like any other user.
    launcher = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    need(*launcher[:1])
    prov.run([*launcher, prov.build.prov, "aside", "--restore", *parts])
    assert modes_and_times(prov) == before
    assert mode(prov.dir / "d") == 0o711


# ---- Edits in place ----


@pytest.mark.parametrize("output", ["d/f", "d"])
@pytest.mark.parametrize("ending", ["fails", signal.SIGTERM, signal.SIGKILL])
def test_a_file_that_a_failed_edit_damaged_is_named_and_comes_back(prov, run, output, ending):
    prov.write("d/f", "precious").chmod(0o640)
    prov.write("d/untouched", "as it was")
    flags = ["-q", "-i", "d/f", "-i", "d/untouched", "-o", output]
    process = run.start(f"echo half > d/f; {AT_GATE}; exit 1", *flags)
    wait_until(lambda: prov.read("d/f") == "half\n")
    if ending == "fails":
        run.open_gate()
    else:
        process.send_signal(ending)
    said = process.communicate()[1]
    wait_until(lambda: ending != signal.SIGKILL or "set aside 'd/f';" in prov("status").stderr)
    assert ending == signal.SIGKILL or "set aside 'd/f';" in said

    prov("gc", "--max-size", 0)
    assert aside(prov) == ["d/f"]
    prov("aside", "--restore", *(["--replace"] if ending == signal.SIGKILL else []))
    assert (prov.read("d/f"), mode(prov.dir / "d/f")) == ("precious", 0o640)


def test_an_edit_of_a_file_that_is_too_large_to_copy_is_warned_of_first(prov, run):
    prov.sh("prov init; prov config run.copy_limit 1K")
    prov.write("f", "x" * 2000)
    line, flags = "echo begun >&2; echo more >> f", ["-q", "-i", "f", "-o", "f"]
    said = run.miss(line, *flags).stderr
    assert said.index("may change 'f' in place") < said.index("begun")
    assert aside(prov) == []

    # It is an output by now, which the store holds whatever its size.
    assert run.miss(line, *flags).stderr == "begun\n"


# ---- Outputs whose contents gc has freed ----


def output_at(prov, name):
    with contextlib.closing(sqlite3.connect(prov.dir / ".prov/prov.db")) as db:
        return db.execute("SELECT node FROM product WHERE path = ?", [name]).fetchone()[0]


def test_a_leftover_that_the_store_had_freed_can_be_restored(prov):
    def make(*points):
        steps = {
            "point": {
                "each": {"n": list(points)},
                "run": "echo point {{n}} > p/{{n}}",
                "out": ["p/{{n}}"],
            },
            "sum": {"run": "cat p/* > sum", "in": ["p/*"], "out": ["sum"]},
        }
        prov.write("prov.json", json.dumps({"steps": steps}))
        return prov("make")

    make(1, 2)
    point = output_at(prov, "p/2")
    prov("gc", "--max-size", 0, "--irreplaceable")
    prov("cat", point, status=1)
    assert "the cache can restore it" in make(1).stderr
    assert not (prov.dir / "p/2").exists()
    assert prov("cat", point).stdout == "point 2\n"


def test_a_freed_output_that_a_checkout_replaces_is_stored_again(prov, run):
    run.miss("echo first > f", "-o", "f")
    first = output_at(prov, "f")
    prov("gc", "--max-size", 0)
    prov("cat", first, status=1)
    run.miss("mkdir d; echo second > d/f", "-o", "d/f")
    prov("checkout", "last", ".", "-o", "d/f", "--replace")
    assert (prov.read("f"), prov("cat", first).stdout) == ("second\n", "first\n")
