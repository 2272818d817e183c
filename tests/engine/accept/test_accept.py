"""prov accept keeps results across one edit, and across nothing else."""

import json
import os
import pty
import subprocess
import zipfile

import pytest
from harness import wait_until

SOURCE = '. ./lib.sh; echo "$x" > out'


def accept(prov, *words):
    return prov.json("accept", *words, "-m", "only a comment", "--yes")


def append(prov, name, line="# a comment\n"):
    with (prov.dir / name).open("a") as file:
        file.write(line)


@pytest.fixture
def kept(prov, run):
    """A result that watching ties to lib.sh, and that has been kept across an edit of it."""
    prov.write("lib.sh", "x=1\n")
    run.miss(SOURCE, "-o", "out")
    append(prov, "lib.sh")
    return accept(prov, "lib.sh")


WAYS = {
    "found": (SOURCE, [], []),
    "declared": (SOURCE, ["-i", "lib.sh"], []),
    "unwatched": ("cat lib.sh; echo 1 > out", ["--no-trace", "-i", "lib.sh"], []),
    "traced": (SOURCE, ["--trace"], []),
    "argument": ('. "./$1"; echo "$x" > out', [], ["lib.sh"]),
    "link": ('. ./link; echo "$x" > out', ["-i", "link"], []),
    "program": ("./lib.sh > out", [], []),
    "unwatched program": ("./lib.sh > out", ["--no-trace"], []),
    "on the path": ("lib.sh > out", [], []),
}


@pytest.mark.parametrize("way", WAYS)
def test_it_covers_that_edit_and_no_later_one(prov, run, way):
    line, flags, args = WAYS[way]
    flags = [*flags, "-o", "out"]
    prov.env["PATH"] += f":{prov.dir}"
    prov.write("lib.sh", '#!/bin/sh\nx=1\n[ "${0##*/}" != lib.sh ] || echo 1\n', executable=True)
    (prov.dir / "link").symlink_to("lib.sh")
    run.settles(line, *flags, args=args)

    append(prov, "lib.sh")
    assert not prov.json(*run.words(line, "-n", *flags, args=args))["hit"]
    assert [result["node"] for result in accept(prov, "lib.sh")["results"]] == [1]
    (prov.dir / "out").unlink()
    said = run.hit(line, *flags, args=args).stderr
    assert "despite an edit to 'lib.sh'" in said
    assert "only a comment" in said
    assert prov.read("out") == "1\n"

    append(prov, "lib.sh")
    run.miss(line, *flags, args=args)
    assert prov.json("why", "last")["accepted"] == []
    prov("fsck")
    assert "0 hashes changed" in prov("rehash").stdout


def test_an_imported_module_and_standard_input(prov):
    prov.write("helper.py", "x = 1\n")
    prov.write("main.py", "import helper, os\nprint(helper.x, os.urandom(8).hex())\n")
    line = "prov run python3 - < main.py"
    first = prov.sh(line).stdout
    append(prov, "helper.py")
    append(prov, "main.py")
    accept(prov, "helper.py", "main.py")
    assert prov.sh(line).stdout == first
    append(prov, "helper.py", "x = 2\n")
    assert prov.sh(line).stdout.startswith("2 ")


def test_a_file_outside_the_project_and_one_named_from_a_folder(prov, run):
    prov("init")
    outside = prov.root / "shared.sh"
    outside.write_text("x=1\n")
    prov.write("sub/here.sh", "y=1\n")
    line = f". {outside}; . ./here.sh"
    run.miss(line, cwd="sub")
    append(prov, outside)
    append(prov, "sub/here.sh")
    report = prov.json("accept", outside, "here.sh", "-m", "comments", "-y", cwd="sub")
    assert [edit["path"] for edit in report["edits"]] == [str(outside), "sub/here.sh"]
    assert report["edits"][0]["lines"] is None
    run.hit(line, cwd="sub")

    append(prov, outside, "exit 1\n")
    (report,) = prov.json("audit", "last", "--unconfined", status=1)
    assert report["verdict"] == "skipped"
    assert "not as it was accepted" in report["message"]


def test_a_rebuilt_library_of_the_program(prov, need):
    need("cc")
    prov.write("x.c", "int x(void) { return 1; }\n")
    prov.write("main.c", "int x(void);\nint main(void) { return x() - 1; }\n")
    library = "cc -g -shared -fPIC x.c -o libx.so"
    prov.sh(f"{library}; cc main.c -L. -lx '-Wl,-rpath,$ORIGIN' -o main; prov run ./main")
    prov.sh(f"sed -i '1i /* a comment */' x.c; {library}")
    assert not prov.json("run", "-n", "--", "./main")["hit"]
    assert accept(prov, "libx.so")["also_counted"] == []
    assert "despite an edit to 'libx.so'" in prov("run", "./main").stderr


def test_a_file_with_the_same_bytes_is_not_covered(prov, run):
    for name in "ab":
        prov.write(f"{name}/lib.sh", "x=1\n")
        run.miss(f". {name}/lib.sh")
        append(prov, f"{name}/lib.sh")
    accept(prov, "a/lib.sh")
    run.hit(". a/lib.sh")
    run.miss(". b/lib.sh")


def test_a_result_that_comes_later_is_not_covered(prov, run, kept):
    edited = prov.read("lib.sh")
    prov.write("lib.sh", "x=1\n")
    assert "despite" not in run.hit(SOURCE, "-o", "out").stderr
    run.miss(". ./lib.sh")
    prov.write("lib.sh", edited)
    run.miss(". ./lib.sh")
    run.hit(SOURCE, "-o", "out")


def test_other_files_and_variables_still_count(prov, run):
    line = '. ./lib.sh; cat data; echo "$POINT"'
    prov.write("lib.sh", "x=1\n")
    prov.write("data", "one\n")
    for point in "12":
        run.miss(line, env={"POINT": point})
    append(prov, "lib.sh")
    prov.write("data", "two\n")
    assert [result["also_changed"] for result in accept(prov, "lib.sh")["results"]] == ["data"] * 2
    run.miss(line, env={"POINT": "1"})
    prov.write("data", "one\n")
    for point in "12":
        assert run.hit(line, env={"POINT": point}).stdout == f"one\n{point}\n"
    run.miss(line, env={"POINT": "3"})


def test_what_the_new_lines_name_counts_from_then_on(prov, run):
    for name in ("lib.sh", "units.sh", "notes.txt"):
        prov.write(name, "x=1\n")
    prov.env["STRETCH"] = "1"
    run.miss(SOURCE, "-o", "out")
    append(prov, "lib.sh", ". ./units.sh; x=$((x * STRETCH)) # notes on out\n")
    assert accept(prov, "lib.sh")["also_counted"] == ["units.sh"]
    append(prov, "notes.txt")
    run.hit(SOURCE, "-o", "out")
    run.miss(SOURCE, "-o", "out", env={"STRETCH": "2"})
    append(prov, "units.sh", "x=5\n")
    run.miss(SOURCE, "-o", "out")
    assert prov.read("out") == "5\n"


def test_a_real_run_comes_before_a_kept_result(prov, run):
    for value in "12":
        prov.write("lib.sh", f"x={value}\n")
        run.miss(SOURCE, "-o", "out")
    prov.write("lib.sh", "x=1\n")
    accept(prov, "lib.sh")
    assert "despite" not in run.hit(SOURCE, "-o", "out").stderr
    assert prov.read("out") == "1\n"


def test_edits_that_are_accepted_in_turn_make_one_clone_each(prov, run):
    names = ["a", "b", "c", "a"]
    for name in names:
        prov.write(name, "x=1\n")
    run.miss("cat a b c")
    for name in names:
        append(prov, name)
        assert len(accept(prov, name)["results"]) == 1
    assert accept(prov, "a")["id"] is None
    run.hit("cat a b c")
    paths = [item["edits"][0]["path"] for item in prov.json("why", "last")["accepted"]]
    assert paths == names

    prov("accept", "--revoke", 2)
    run.miss("cat a b c")


def test_only_the_results_of_one_old_version_are_kept(prov, run):
    for point in "12":
        prov.write("lib.sh", f"x=1 # {point}\n")
        run.miss(". ./lib.sh", args=[point])
    prov.write("lib.sh", "x=1\n")
    assert "--from 1 " in prov("accept", "lib.sh", "-m", "comment", "-y").stderr
    run.hit(". ./lib.sh", args=["2"])
    assert not prov.json(*run.words(". ./lib.sh", "-n", args=["1"]))["hit"]
    accept(prov, "lib.sh", "--from", 1)
    run.hit(". ./lib.sh", args=["1"])


@pytest.mark.parametrize("fault", ["invalid", "superseded", "wrote it"])
def test_what_could_not_be_served_is_not_kept(prov, run, fault):
    line = ". ./lib.sh; od -N8 /dev/urandom"
    if fault == "wrote it":
        line += "; echo x=1 > lib.sh"
    prov.write("lib.sh", "x=0\n")
    run.miss(line)
    if fault == "superseded":
        run.miss(line, "--no-cache")
    if fault != "wrote it":
        prov("invalidate", "last")
    append(prov, "lib.sh")
    assert prov.json("accept", "lib.sh", "-m", "comment", "-y")["results"] == []
    assert prov.json("accept", "--list") == []
    run.miss(line)


@pytest.mark.parametrize("command", [["invalidate", 1], ["delete", 1, "--yes"]])
@pytest.mark.parametrize("flags", [[], ["-i", "lib.sh"]])
def test_it_falls_with_the_run_that_took_place(prov, run, command, flags):
    prov.write("lib.sh", "x=1\n")
    run.miss(SOURCE, "-o", "out", *flags)
    append(prov, "lib.sh")
    accept(prov, "lib.sh")
    run.hit(SOURCE, "-o", "out", *flags)
    prov(*command)
    run.miss(SOURCE, "-o", "out", *flags)


def test_descendants_are_reached_across_the_edit(prov, run):
    prov.write("lib.sh", "x=1\n")
    run.miss(SOURCE, "-i", "lib.sh", "-o", "out")
    run.miss("cat out", args=["before"])
    append(prov, "lib.sh")
    accept(prov, "lib.sh")
    run.hit(SOURCE, "-i", "lib.sh", "-o", "out")
    hit = prov.json("show", "last")["id"]
    run.hit("cat out", args=["before"])
    run.miss("cat out", args=["after"])
    after = prov.json("show", "last")["id"]

    assert after in [node["id"] for node in prov.json("impact", 1)]
    prov("invalidate", hit, "--descendants")
    run.miss("cat out", args=["before"])
    run.miss("cat out", args=["after"])


@pytest.mark.parametrize("flags", [[], ["-i", "lib.sh"]])
def test_revoking_stops_the_hits_for_good(prov, run, flags):
    flags = [*flags, "-o", "out"]
    prov.write("lib.sh", "x=1\n")
    run.miss(SOURCE, *flags)
    append(prov, "lib.sh")
    accept(prov, "lib.sh")
    run.hit(SOURCE, *flags)
    assert prov.json("stats")["hits"] == 1

    revoked = prov.json("accept", "--revoke", 1, "-m", "unsure")
    assert (revoked["revoked_reason"], revoked["revoked_by"]) == ("unsure", revoked["by"])
    assert prov.json("accept", "--revoke", 1, "-m", "again") == revoked
    assert [node["valid_cache"] for node in prov.json("list")] == [True, False, False]
    prov("revalidate", "-p", "command:*")
    forecast = prov.json(*run.words(SOURCE, "-n", *flags))
    assert not forecast["hit"]
    assert ("revoked" if "-i" in flags else "'lib.sh' changed") in forecast["message"]

    assert accept(prov, "lib.sh")["revoked_before"] == [1]
    run.hit(SOURCE, *flags)
    prov("accept", "--revoke", 2)
    run.miss(SOURCE, *flags)
    prov.write("lib.sh", "x=1\n")
    run.hit(SOURCE, *flags)


def test_even_a_quiet_hit_says_so(prov, run, kept):
    assert "despite an edit" in run.hit(SOURCE, "-o", "out", "-q").stderr
    (listed,) = prov.json("accept", "--list")
    (shown,) = prov.json("why", "last")["accepted"]
    assert shown == {key: listed[key] for key in ("uuid", "by", "time", "reason", "edits")}
    assert listed["clones"] == [kept["results"][0]["clone"]]


@pytest.mark.parametrize("flags", [[], ["-i", "lib.sh"]])
def test_an_audit_tries_the_edited_file(prov, flags):
    def line(point):
        return ["run", "-o", "out", *flags, "--", "sh", "-c", SOURCE, point]

    prov.write("lib.sh", "x=1\n")
    for point in "ab":
        prov(*line(point))
    append(prov, "lib.sh")
    clones = [result["clone"] for result in accept(prov, "lib.sh")["results"]]
    reports = prov.json("audit", "--unconfined")
    assert {report["verdict"] for report in reports} == {"reproduced"}
    assert set(clones) < {report["node"] for report in reports}

    append(prov, "lib.sh", "x=2\n")
    accept(prov, "lib.sh")
    assert "hit" in prov(*line("a")).stderr
    (report,) = prov.json("audit", "last", "--unconfined", "--invalidate", status=1)
    assert report["verdict"] == "differs"
    assert "out differs" in prov.json("accept", "--list")[1]["revoked_reason"]
    for point in "ab":
        prov(*line(point))
        assert prov.read("out") == "2\n"
    assert prov.json("show", 1)["valid_cache"]


def test_an_importer_gets_the_history_and_no_source(prov, new_project):
    line = ["run", "--no-trace", "sh", "lib.sh"]
    prov.write("lib.sh", "x=1\n")
    prov(*line)
    append(prov, "lib.sh")
    accept(prov, "lib.sh")
    prov(*line)
    prov("export", "-o", prov.root / "all.aiida")

    other = new_project()
    other("import", prov.root / "all.aiida")
    assert "only a comment" in other("why", "last").stdout
    other.write("lib.sh", prov.read("lib.sh"))
    assert "miss: " in other(*line).stderr
    assert "in another store" in other("why", "last").stdout
    other.write("lib.sh", "x=1\n")
    assert "hit: " in other(*line).stderr


def test_a_crate_says_that_the_step_ran_before_the_edit(prov):
    line = ["run", "-o", "out", "--", "sh", "-c", SOURCE]
    prov.write("lib.sh", "x=1\n")
    prov(*line)
    append(prov, "lib.sh")
    accept(prov, "lib.sh")
    (prov.dir / "out").unlink()
    prov(*line)
    prov("export", "out", "-o", "out.crate.zip")
    with zipfile.ZipFile(prov.dir / "out.crate.zip") as crate:
        assert b"declared harmless" in crate.read("ro-crate-metadata.json")
    assert "rests on an edit to 'lib.sh'" in prov("reproduce", "-n", "out").stderr
    assert "an accepted edit to 'lib.sh'" in prov("reproduce", "-n", "out.crate.zip").stderr


def test_reproduce_tries_the_accepted_version(prov):
    prov.write("lib.sh", "x=1\n")
    prov("run", "sh", "-c", SOURCE)
    prov("run", "sh", "-c", "cat out out > figure")
    append(prov, "lib.sh", "x=2\n")
    accept(prov, "lib.sh")

    for subject in ("out", "figure"):
        report = prov.json("reproduce", "--unconfined", subject, status=1)
        assert report["steps"][0]["verdict"] == "differs"
        assert "rests on an edit to 'lib.sh'" in report["steps"][0]["message"]

    assert "rests on an edit to 'lib.sh'" in prov("export", "figure", "-o", "a.crate.zip").stderr
    with zipfile.ZipFile(prov.dir / "a.crate.zip") as crate:
        assert crate.read("files/lib.sh") == b"x=1\nx=2\n"
        assert b"declared harmless" in crate.read("ro-crate-metadata.json")

    # With the old version back, the result rests on nobody's word.
    prov.write("lib.sh", "x=1\n")
    assert prov.json("reproduce", "--unconfined", "figure")["warnings"] == []


def test_lineage_names_an_acceptance(prov):
    prov.write("lib.sh", "x=1\n")
    prov("run", "sh", "-c", SOURCE)
    append(prov, "lib.sh")
    accept(prov, "lib.sh")
    assert "is kept across an edit to 'lib.sh'" in prov("lineage", "out").stdout
    prov("run", "sh", "-c", SOURCE)
    assert "rests on an edit to 'lib.sh'" in prov("lineage", "out").stdout
    prov("accept", "--revoke", 1)
    assert "an edit" not in prov("lineage", 1).stdout


def test_an_edit_is_not_accepted_twice(prov, run):
    prov.write("lib.sh", "x=1\n")
    run.miss(SOURCE)
    prov.write("more.sh", "x=1\n")
    prov.write("lib.sh", ". ./more.sh\n")
    accept(prov, "lib.sh")
    prov.write("more.sh", "x=7\n")

    assert "nothing to keep" in prov("accept", "lib.sh", "-y", "-m", "again", status=None).stderr
    run.miss(SOURCE)


def test_a_miss_names_the_acceptance_that_was_revoked(prov):
    line = ["run", "sh", "-c", ". ./a.sh; . ./b.sh; echo 1 > out"]
    for name in ("a.sh", "b.sh"):
        prov.write(name, "x=1\n")
    prov(*line)
    for name in ("b.sh", "a.sh"):
        append(prov, name)
        accept(prov, name)
    prov("accept", "--revoke", 1)
    assert "acceptance 1, of 'b.sh', which" in prov(*line).stderr


def test_a_private_file_is_not_stored(prov, run):
    prov.write("other", "")
    prov.write(".env", "")
    run.miss("cat other; . ./.env")
    prov.write(".env", "token=hunter2\n")
    accept(prov, ".env")
    run.hit("cat other; . ./.env")
    assert not any(b"hunter2" in path.read_bytes() for path in prov.dir.glob(".prov/prov.db*"))


def test_a_pipeline_stays_up_to_date(prov, run):
    def step(line, **keys):
        return {"run": ["sh", "-c", f'printf x >> "$TALLY"; {line}'], **keys}

    steps = {
        "point": step(". ./lib.sh; echo $x{{n}} > p{{n}}", each={"n": [1, 2]}, out=["p{{n}}"]),
        "sum": step("sh sum.sh > sum", out=["sum"], **{"in": ["p1", "p2", "sum.sh"]}),
        "plot": step("cat sum > plot", out=["plot"], **{"in": ["sum"]}),
    }
    prov.write("prov.json", json.dumps({"steps": steps}))
    prov.write("lib.sh", "x=1\n")
    prov.write("sum.sh", "cat p1 p2\n")
    prov("make")
    append(prov, "lib.sh")
    append(prov, "sum.sh")
    assert len(prov.json("affected")) == 4
    assert len(accept(prov, "lib.sh", "sum.sh")["results"]) == 3

    assert prov.json("affected") == []
    assert "3 steps rest on an accepted edit" in prov("make", "-q").stderr
    made = prov.json("make")
    assert {step["state"] for step in made} == {"up-to-date"}
    assert [step["name"] for step in made if not step["accepted"]] == ["plot"]
    (prov.dir / "sum").unlink()
    assert "not in place; despite an edit" in prov("make", "-n").stdout
    assert "despite an edit to 'lib.sh' and 1 more" in prov("make").stderr
    assert run.count == 4

    prov("accept", "--revoke", 1)
    assert "accepted" not in prov("make").stderr
    assert run.count == 7


def test_current_results_follow_an_acceptance_and_its_end(prov):
    def current():
        return [node["id"] for node in prov.json("list", "--current")]

    step = {"run": ["sh", "-c", SOURCE], "out": ["out"]}
    prov.write("prov.json", json.dumps({"steps": {"one": step}}))
    prov.write("lib.sh", "x=1\n")
    prov("make")
    append(prov, "lib.sh")
    (result,) = accept(prov, "lib.sh")["results"]
    prov("make")
    assert current() == [result["clone"]]

    prov("accept", "--revoke", 1)
    prov.write("lib.sh", "x=1\n")
    prov("make")
    assert current() == [result["node"]]


def test_a_kept_result_is_superseded_as_its_original_is(prov, run):
    prov.write("lib.sh", "x=1\n")
    for value in "12":
        prov.write("data", value)
        run.miss(". ./lib.sh; cat data > out", "-o", "out")
    append(prov, "lib.sh")
    older, newer = accept(prov, "lib.sh")["results"]
    assert prov.json("show", older["clone"])["superseded_by"] == newer["node"]
    assert prov.json("show", newer["clone"])["superseded_by"] is None


def ask(prov, answer, meanwhile=lambda: None):
    """Accept the edit to lib.sh on a terminal, and give the status and what was said."""
    ours, theirs = pty.openpty()
    said = prov.root / "said"
    with said.open("w") as file:
        words = ["accept", "lib.sh", "-m", "comment"]
        process = prov.popen(*words, stdin=theirs, stdout=file, stderr=subprocess.STDOUT)
    wait_until(lambda: "[y/N]" in said.read_text())
    meanwhile()
    os.write(ours, answer)
    status = process.wait()
    os.close(ours)
    os.close(theirs)
    return status, said.read_text()


def test_it_records_only_what_was_shown_and_agreed(prov, run):
    prov.write("lib.sh", "x=1\n")
    run.miss(". ./lib.sh")
    append(prov, "lib.sh")
    assert "+ line 2: # a comment" in prov("accept", "lib.sh", "-n").stdout
    prov.fails("accept", "lib.sh", "-m", "comment", says="add --yes")
    assert ask(prov, b"n\n")[0] == 1
    assert "changed again" in ask(prov, b"y\n", lambda: append(prov, "lib.sh"))[1]
    assert "out of use" in ask(prov, b"y\n", lambda: prov("invalidate", 1))[1]
    assert prov.json("accept", "--list") == []

    prov("revalidate", 1)
    assert ask(prov, b"y\n")[0] == 0
    run.hit(". ./lib.sh")


def test_bad_requests(prov, run):
    prov.write("lib.sh", "x=1\n")
    run.miss(". ./lib.sh")
    prov.fails("accept", says="one of FILE", status=2)
    prov.fails("accept", "lib.sh", says="--reason", status=2)
    prov.fails("accept", "lib.sh", "-m", " ", says="give a reason")
    prov.fails("accept", "lib.sh", "-m", "x", "--json", says="--yes", status=2)
    prov.fails("accept", "lib.sh", "-n", says="no cached command used another version")
    prov.fails("accept", "lib.sh", "-n", "--from", 1, says="node 1 did not use another version")
    prov.fails("accept", "lib.sh", "-n", "--from", 2, says="name the run of a command")
    prov.fails("accept", "absent", "-n", says="'absent'")
    prov.fails("accept", ".", "-n", says="folder")
    prov.fails("accept", "--revoke", 7, says="no acceptance 7")
