"""Saving and restoring outputs, without ever losing a byte of the user's."""

import os
import random
import re
import shutil

import pytest
from running import snapshot

TREE = """mkdir -p d/empty d/sub; : > d/none; echo a > d/sub/a; seq 30000 > d/big
echo x > d/tool; chmod +x d/tool; ln -s sub/a d/rel; ln -s /etc/passwd d/abs; ln -s no d/dangling"""


def take_back(prov, result):
    """Follows the advice in a notice, and gives the folder that it fills."""
    advice = re.search(r"prov checkout \d+ (\S+)", result.stderr)
    prov.sh(advice[0])
    return prov.dir / advice[1]


def test_a_tree_comes_back_exactly(prov, run):
    run.miss(TREE, "-o", "d")
    made = snapshot(prov.dir)
    shutil.rmtree(prov.dir / "d")
    assert "set aside" not in run.hit(TREE, "-o", "d").stderr
    assert snapshot(prov.dir) == made
    assert made["d/empty"] == "folder"
    assert made["d/dangling"] == ("link", "no")


def test_each_file_is_put_right_and_what_matches_is_left_alone(prov, run):
    run.miss(TREE, "-o", "d")
    made, before = snapshot(prov.dir), (prov.dir / "d/big").stat()
    prov.sh("rm d/none d/rel; mkdir d/rel; chmod -x d/tool; rmdir d/empty; echo mine > d/sub/a")
    with (prov.dir / "d/sub/a").open() as reader:
        result = run.hit(TREE, "-o", "d")
        assert reader.read() == "mine\n"  # swapped by rename, not overwritten
    after = (prov.dir / "d/big").stat()
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert snapshot(prov.dir) == made
    assert (take_back(prov, result) / "d/sub/a").read_text() == "mine\n"


@pytest.mark.parametrize("flags", [[], ["--no-cache"]])
def test_a_stray_is_set_aside_and_never_cached(prov, run, flags):
    run.miss("mkdir d; echo a > d/a", "-o", "d")
    prov.write("d/stray", "precious")
    assert run.ran("mkdir d; echo a > d/a", "-o", "d", *flags) == bool(flags)
    assert (take_back(prov, run.result) / "d/stray").read_text() == "precious"
    run.hit("mkdir d; echo a > d/a", "-o", "d")
    assert os.listdir(prov.dir / "d") == ["a"]


def test_restoring_never_writes_through_a_link(prov, run):
    run.miss("mkdir -p d/sub; echo a > d/sub/a", "-o", "d")
    prov.sh("rm -r d/sub; mkdir other; echo mine > other/a; ln -s ../other d/sub")
    run.hit("mkdir -p d/sub; echo a > d/sub/a", "-o", "d")
    assert (prov.read("other/a"), prov.read("d/sub/a")) == ("mine\n", "a\n")


def test_a_folder_that_the_user_made_is_emptied_and_stays(prov, run):
    prov.write("d/old", "old")
    for text in "ab":
        run.settles(f"echo {text} > d/{text}", "-o", "d")
        assert os.listdir(prov.dir / "d") == [text]


def test_a_final_slash_goes_through_a_link(prov, run):
    prov.sh("mkdir ../scratch; ln -s ../scratch d")
    run.miss("echo a > d/a", "-o", "d/")
    (prov.root / "scratch/a").unlink()
    run.hit("echo a > d/a", "-o", "d/")
    assert (prov.root / "scratch/a").read_text() == "a\n"


def test_leftovers_never_enter_a_result(prov, run):
    prov.write("log", "earlier\n")
    result = run.miss("echo now >> log", "-o", "log")
    assert prov.read("log") == "now\n"
    assert (take_back(prov, result) / "log").read_text() == "earlier\n"


@pytest.mark.parametrize(("line", "status"), [("exit 2", 2), ("true", 125), ("kill $$", 143)])
def test_a_failed_run_puts_back_what_it_did_not_replace(prov, run, line, status):
    os.utime(prov.write("a", "mine"), (1e9, 1e9))
    prov.write("d/b", "mine too")
    before = snapshot(prov.dir)
    for _ in range(2):
        run.miss(line, "-o", "a", "-o", "d", status=status)
    assert snapshot(prov.dir) == before
    assert (prov.dir / "a").stat().st_mtime == 1e9
    assert (status == 125) == ("did not make the output 'a'" in run.result.stderr)


@pytest.mark.usefixtures("unwatched")
def test_more_outputs_serve_fewer_and_never_the_reverse(prov, run):
    line = "mkdir -p d; echo a > a; echo b > d/b; echo c > d/c"
    run.miss(line, "-o", "a")
    assert "did not keep the output 'd'" in run.miss(line, "-o", "a", "-o", "d").stderr
    prov.sh("rm -r a d")
    run.hit(line, "-o", "d/b")
    assert list(snapshot(prov.dir)) == ["d", "d/b"]
    run.hit(line, "-o", "d", "-o", "d/c", "-o", "./a")
    assert prov.read("d/c") == "c\n"


def test_names_that_give_one_label_stay_apart(prov, run):
    line, flags = "echo 1 > a.b; echo 2 > a-b; echo 3 > a_b_2", ["-oa.b", "-oa-b", "-oa_b_2"]
    run.miss(line, *flags)
    made = snapshot(prov.dir)
    prov.sh("rm a*")
    run.hit(line, *flags)
    assert snapshot(prov.dir) == made


@pytest.mark.parametrize("line", ["seq 50000 > out", "seq 50000; : > out"])
@pytest.mark.parametrize("harm", ["remove", "truncate", "flip"])
def test_lost_or_damaged_contents_are_made_again(prov, run, line, harm):
    expected = run.miss(line, "-o", "out").stdout, prov.read("out")
    (blob,) = (prov.dir / ".prov/objects").glob("*/*")
    data = blob.read_bytes()
    blob.unlink()
    if harm != "remove":
        blob.write_bytes(data[:100] if harm == "truncate" else data[:-1] + b"?")
    (prov.dir / "out").unlink()
    assert "damaged" in run.miss(line, "-o", "out").stderr
    (prov.dir / "out").unlink()
    assert (run.hit(line, "-o", "out").stdout, prov.read("out")) == expected


def test_make_sees_a_served_file_as_up_to_date(prov, run):
    prov.write(
        "Makefile", "out: in\n\tprov run -i in -o out -- sh -c 'printf x >> $$TALLY; cp in out'\n"
    )
    prov.write("in", "a")
    for disturbance in ("true", "rm out", "touch -d '1 hour ago' out"):
        prov.sh(f"{disturbance}; make; make -q")
    assert run.count == 1


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_give_what_running_without_prov_gives(prov, run, seed):
    chance = random.Random(seed)
    line = "rm -rf out; mkdir out; cp -RL src out/; find -L src -type f | sort | xargs -r cat"
    names = ["src/a", "src/b", "src/s/a", "src/s/c", "out/src/a", "out/x"]
    (prov.dir / "src/s").mkdir(parents=True)
    outcomes = set()
    for _ in range(25):
        path, other = (prov.dir / name for name in chance.sample(names, 2))
        action = chance.choice(["write", "write", "rename", "delete", "chmod", "nothing"])
        if action == "write" and path.parent.is_dir():
            path.write_text(chance.choice("xy"))
        elif action == "rename" and path.exists() and other.parent.is_dir():
            path.replace(other)
        elif action == "delete":
            path.unlink(missing_ok=True)
        elif action == "chmod" and path.exists():
            path.chmod(path.stat().st_mode ^ 0o100)
        plain = prov.root / "plain"
        shutil.rmtree(plain, ignore_errors=True)
        shutil.copytree(prov.dir / "src", plain / "src")
        expected = prov.sh(line, cwd=plain).stdout
        outcomes.add(run.ran(line, "-i", "src", "-o", "out"))
        assert (run.result.stdout, snapshot(prov.dir)) == (expected, snapshot(plain))
    assert outcomes == {True, False}
