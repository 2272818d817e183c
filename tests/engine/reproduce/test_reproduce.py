"""prov reproduce: running a lineage again from a store, and writing it out as a pipeline.

These run unconfined, so that they need no bubblewrap. tests/integration has the confined runs.
"""

import json
import shutil
import signal
import stat

import pytest
from harness import wait_until

RANDOM = "od -An -N8 -tx8 /dev/urandom"


@pytest.fixture(autouse=True)
def scratch(prov):
    folder = prov.home / "tmp"
    folder.mkdir()
    prov.env["TMPDIR"] = str(folder)
    yield folder
    assert not list(folder.glob("prov-reproduce-*"))


def step(prov, line, *options, **more):
    return prov("run", *options, "--", "sh", "-c", line, **more)


def reproduce(prov, *words, status=0, **more):
    return prov.json("reproduce", "--unconfined", *words, status=status, **more)


def verdicts(report):
    return [(item["name"], item["verdict"]) for item in report["steps"]]


def warnings(report):
    return "\n".join(item["message"] for item in report["warnings"])


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".prov" not in path.parts)
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_steps_run_again_from_the_stored_inputs_and_touch_nothing(prov):
    prov.write("in.txt", "b\na\n")
    prov.write("helper.sh", "sort in.txt")
    step(prov, "mkdir made && sh helper.sh > made/mid.txt")
    step(prov, "tr a-z A-Z < made/mid.txt > figure.txt")
    step(prov, "echo unrelated > other.txt")
    prov.write("in.txt", "edited since\n")
    (prov.dir / "helper.sh").unlink()
    files, nodes = snapshot(prov.dir), prov.json("list", "--all")

    report = reproduce(prov, "figure.txt", "--keep", prov.home / "new")

    assert verdicts(report) == [("mid", "reproduced"), ("figure", "reproduced")]
    assert report["result"] == {"name": "figure.txt", "verdict": "reproduced"}
    assert (report["verdict"], report["first_difference"]) == ("reproduced", None)
    assert (prov.home / "new/figure.txt").read_text() == "A\nB\n"
    assert (snapshot(prov.dir), prov.json("list", "--all")) == (files, nodes)


def test_a_random_step_is_named_and_its_new_output_is_passed_on(prov):
    step(prov, "echo 1 > first.txt")
    step(prov, f"(cat first.txt; {RANDOM}) > noise.txt")
    step(prov, "cat noise.txt > figure.txt")

    done = prov("reproduce", "--unconfined", "figure.txt", "--keep", "new", status=1)

    assert "figure.txt differs; the first step that differs is noise" in done.stderr
    assert "first: reproduced" in done.stdout
    assert "figure: differs: figure.txt differs (its inputs differ too)" in done.stdout
    assert prov.read("new/figure.txt") == prov.read("new/noise.txt") != prov.read("noise.txt")


def test_redirected_output_is_passed_on(prov):
    prov.write("noise.sh", RANDOM)
    prov.sh("""
        prov run sh noise.sh > noise.txt
        prov run tr a-f A-F < noise.txt > upper.txt
        prov run cat upper.txt upper.txt > table.txt""")

    report = reproduce(prov, "table.txt", "--keep", "new", status=1)

    assert verdicts(report) == [("noise", "differs"), ("upper", "differs"), ("table", "differs")]
    assert report["steps"][1]["command"] == "tr a-f A-F < noise.txt > upper.txt"
    assert prov.read("new/table.txt") == prov.read("new/noise.txt").upper() * 2


def test_ignored_outputs_and_tolerances(prov):
    step(prov, f"(echo 5; {RANDOM}) > run.log")
    step(prov, 'echo "$(head -n 1 run.log).$DIGITS" > figure.txt', env={"DIGITS": "001"})

    report = reproduce(prov, "figure.txt", status=1, env={"DIGITS": "001"})
    assert (report["first_difference"], report["result"]["verdict"]) == ("run", "reproduced")

    # No pattern lets the result itself off.
    report = reproduce(prov, "figure.txt", "--ignore", "*", status=1, env={"DIGITS": "002"})
    assert verdicts(report) == [("run", "reproduced"), ("figure", "differs")]
    assert "DIGITS" in warnings(report)

    words = ["figure.txt", "--ignore", "*.log", "--rtol", "1e-3"]
    report = reproduce(prov, *words, env={"DIGITS": "002"})
    assert "only in what is ignored, such as run.log" in report["steps"][0]["message"]


def test_a_file_that_is_changed_in_place_gets_each_version(prov):
    prov.write("state.txt", "a\n")
    prov("run", "sed", "-i", "s/a/b/", "state.txt")
    prov("run", "sed", "-i", "s/b/c/", "state.txt")
    assert [verdict for _, verdict in verdicts(reproduce(prov, "state.txt"))] == ["reproduced"] * 2
    prov.fails("reproduce", "state.txt", "--pipeline", "study", says="'state.txt' is not the same")
    assert not (prov.dir / "study").exists()


def test_a_step_that_was_hit_twice_runs_once(prov):
    for reader in ("left", "right"):
        step(prov, "echo 1 > base.txt", "-o", "base.txt")
        step(prov, f"cat base.txt > {reader}.txt")
    step(prov, "cat left.txt right.txt > both.txt")
    assert [name for name, _ in verdicts(reproduce(prov, "both.txt"))] == [
        "base",
        "left",
        "right",
        "both",
    ]


def test_folders_streams_values_and_absolute_arguments(prov):
    prov("init")
    prov.write("data/in.txt", "1\n")
    (prov.dir / "work").mkdir()
    line = 'mkdir out; cat "$1" - > out/a; echo $GIVEN {{N}} $KEY > out/b; echo other > out/c'
    given = ["--env", "GIVEN=x", "--unkeyed", "N=4", "--secret", "KEY", "-o", "out"]
    with (prov.dir / "data/in.txt").open() as stdin:
        words = ["sh", "-c", line, "sh", prov.dir / "data/in.txt"]
        prov(
            "run", *given, "--", *words, cwd=prov.dir / "work", stdin=stdin, env={"KEY": "hunter2"}
        )
    prov.write("data/in.txt", "2\n")

    report = reproduce(prov, "work/out/b", env={"KEY": "hunter2"})
    assert report["result"]["name"] == "work/out/b"
    assert "'KEY'" in warnings(prov.json("reproduce", "-n", "work/out/b"))
    assert "{{/}} stands for" in prov("reproduce", "-n", "work/out/b").stderr


def test_what_is_lacking_is_said_beforehand(prov):
    tool = prov.home / "bin/tool"
    tool.parent.mkdir()
    tool.write_text("#!/bin/sh\necho 1 > mid.txt\n")
    tool.chmod(0o755)
    prov.env["PATH"] = f"{tool.parent}:{prov.env['PATH']}"
    prov.write(".token", "abc\n")
    prov("run", "tool")
    step(prov, "cat mid.txt .token > figure.txt")
    assert "only the project, and not the store, has '.token'" in warnings(
        reproduce(prov, "figure.txt")
    )

    tool.write_text("#!/bin/sh\necho 2 > mid.txt\n")
    said = warnings(prov.json("reproduce", "-n", "figure.txt"))
    assert "'tool' is not the one" in said
    assert said.count("tool") == 1

    tool.unlink()
    report = reproduce(prov, "figure.txt", status=1)
    assert verdicts(report) == [("mid", "skipped"), ("figure", "reproduced")]
    assert report["verdict"] == "incomplete"

    (prov.dir / ".token").unlink()
    report = reproduce(prov, "figure.txt", status=1)
    assert "neither the store nor the project has '.token'" in warnings(report)
    assert report["result"]["verdict"] == "skipped"


@pytest.mark.parametrize("line", ["tool > out", "tool | cat > out"])
def test_a_program_that_a_shell_line_lacks_is_the_reason_given(prov, line):
    tool = prov.home / "bin/tool"
    tool.parent.mkdir()
    tool.write_text("#!/bin/sh\necho 1\n")
    tool.chmod(0o755)
    step(prov, line, env={"PATH": f"{tool.parent}:{prov.env['PATH']}"})
    (only,) = reproduce(prov, "out", status=1)["steps"]
    assert (only["verdict"], only["message"]) == ("skipped", "the program 'tool' is missing")


def test_a_job_runs_again_on_this_machine(prov):
    prov("computer", "add", "here", "--work-dir", prov.root / "work")
    prov.write("in.txt", "b\na\n")
    step(prov, "sort in.txt > out.txt", "--on", "here", "-i", "in.txt", "-o", "out.txt")
    shutil.rmtree(prov.root / "work")

    report = reproduce(prov, "out.txt")

    assert "it ran as a job on a computer, and now runs on this machine" in warnings(report)
    assert not (prov.root / "work").exists()


def test_a_step_that_now_fails_blocks_those_after_it(prov):
    flag = prov.home / "flag"
    flag.write_text("")
    step(prov, f"cat {flag} && echo 1 > mid.txt")
    step(prov, "cat mid.txt > late.txt")
    step(prov, "cat late.txt > figure.txt")
    flag.unlink()

    report = reproduce(prov, "figure.txt", status=1)
    assert verdicts(report) == [("mid", "differs"), ("late", "skipped"), ("figure", "skipped")]
    assert "No such file" in report["steps"][0]["stderr"]
    assert f"missing: '{flag}'" in warnings(report)


def test_an_unconfined_step_that_could_reach_the_project_is_not_run(prov):
    prov.write("job.sh", f"{RANDOM} > {prov.dir}/figure.txt")
    prov("run", "sh", "job.sh")
    before = prov.read("figure.txt")
    report = reproduce(prov, "figure.txt", status=1)
    assert "wrote 'figure.txt' by an absolute path" in report["steps"][0]["message"]
    assert (report["verdict"], prov.read("figure.txt")) == ("incomplete", before)


def test_what_cannot_be_reproduced_is_refused(prov):
    prov.write("in.txt", "1\n")
    step(prov, "cat in.txt in.txt > out.txt")
    prov.write("stray.txt", "stray\n")
    prov.fails("reproduce", "in.txt", says="first input")
    prov.fails("reproduce", "stray.txt", says="outside prov")
    prov.fails("reproduce", "out.txt", "--keep", ".", says="no empty folder")
    prov.fails("reproduce", "out.txt", "--pipeline", ".", says="no empty folder")
    prov.fails("reproduce", "out.txt", "--pipeline", "p", "-n", says="runs nothing", status=2)


def test_an_interruption_leaves_no_scratch_folder(prov):
    step(prov, 'test -z "$WAIT" || { touch "$WAIT"; sleep 60; }; echo 1 > out.txt')
    started = prov.home / "started"
    process = prov.popen("reproduce", "--unconfined", "out.txt", env={"WAIT": str(started)})
    wait_until(started.exists)
    process.send_signal(signal.SIGTERM)
    assert process.wait() != 0


def test_runs_by_hand_become_a_pipeline_that_hits(prov):
    prov("init")
    prov.write("in.txt", "b\na\n")
    prov.write(".token", "abc\n")
    prov.write("sub/upper.sh", 'tr a-z A-Z < ../made/mid.txt > "up {{x}}.txt"; echo $MODE')
    step(prov, "mkdir made; sort in.txt .token > made/mid.txt")
    options = ["--env", "MODE=1", "--param", "p=2", "--tool", "tr", "--runtime", "echo v1"]
    prov("run", *options, "sh", "upper.sh", cwd=prov.dir / "sub")
    prov("run", "-o", "figure.txt", "cp", "sub/up {{x}}.txt", "figure.txt")

    assert prov.json("reproduce", "figure.txt", "--pipeline", "study")["steps"] == 3
    study = prov.dir / "study"
    assert not (study / "figure.txt").exists()
    assert stat.S_IMODE((study / ".token").stat().st_mode) == 0o600
    assert list(json.loads(prov.read("study/prov.json"))["steps"]) == ["mid", "up-x", "figure"]

    assert " ran" not in prov("make", cwd=study).stderr
    assert prov.read("study/figure.txt") == prov.read("figure.txt")

    prov.write("study/in.txt", "z\n")
    assert "3 ran" in prov("make", cwd=study).stderr
    assert prov.read("study/figure.txt") == "ABC\nZ\n"


def test_steps_of_a_pipeline_that_must_run_once_are_named(prov):
    prov.write("in.txt", "b\na\n")
    prov.sh("""
        prov run sort < in.txt > mid.txt
        prov run cp mid.txt copy.dat
        prov run sh -c 'cat *.dat *.dat > figure.txt'""")

    report = prov.json("reproduce", "figure.txt", "--pipeline", "study")

    assert [item["steps"] for item in report["warnings"]] == [["mid"], ["figure"]]
    states = {item["name"]: item["state"] for item in prov.json("make", cwd=prov.dir / "study")}
    assert states == {"mid": "ran", "copy": "cached", "figure": "ran"}
    assert prov.read("study/figure.txt") == "a\nb\n" * 2


def test_a_pipeline_says_why_a_step_will_run(prov):
    prov.env["KEY"] = "hunter2"
    prov.write("in.txt", "1\n")
    prov.write("same.txt", "1\n")
    prov.write("lib.sh", "x=1\n")
    step(prov, '. ./lib.sh; echo "$x" > kept')
    step(prov, 'cat "$PWD/in.txt" > absolute')
    step(prov, 'echo "a$SCALE" > scaled', env={"SCALE": "2"})
    step(prov, 'echo "b" > secret', "--secret", "KEY")
    step(prov, 'cat "$PWD/same.txt" > unchanged')
    step(prov, "cat kept absolute scaled secret unchanged > figure")
    prov.write("lib.sh", "x=1 # a comment\n")
    prov("accept", "lib.sh", "-y", "-m", "a comment")
    prov.write("in.txt", "2\n")
    study = prov.home / "study"

    report = prov.json("reproduce", "figure", "--pipeline", study)

    named = {
        item["steps"][0] for item in report["warnings"] if "will run again, as" in item["message"]
    }
    made = prov.json("make", cwd=study)
    assert named == {item["name"] for item in made if item["state"] == "ran"} - {"figure"}
    assert named == {"kept", "absolute", "scaled", "secret"}
    assert "a comment" in (study / "lib.sh").read_text()
    assert "out" not in json.loads((study / "prov.json").read_text())["steps"]["secret"]


def test_a_name_that_is_not_utf8_is_reproduced_but_makes_no_pipeline(prov):
    prov.write("na\udcefve", "1\n")
    prov("run", "sed", "-n", "s/1/2/w out.txt", "na\udcefve", text=False)
    reproduce(prov, "out.txt")
    prov.fails("reproduce", "out.txt", "--pipeline", "study", says="not UTF-8")
