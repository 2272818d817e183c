"""Steps that declare little or nothing: the order that make learns, and the files that they share."""

import json
import random
import shutil
import subprocess

import pytest
from running import AT_GATE, snapshot

pytestmark = pytest.mark.unsanitized


def states(prov, *words):
    return {step["name"]: step["state"] for step in prov.json("make", *words)}


def assert_settled(prov, *words):
    nodes = prov.json("stats")["nodes"]
    assert set(states(prov, *words).values()) == {"up-to-date"}
    assert prov.json("stats")["nodes"] == nodes


def backwards_chain(declared):
    lines = {"fig": "cat fit", "fit": "cat mid", "mid": "cat in"}
    return {
        name: {"run": f"{line} > {name}"} | ({"out": name} if declared else {})
        for name, line in lines.items()
    }


# ---- The order ----


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("declared", [True, False])
def test_steps_in_the_wrong_order_are_put_right(prov, make, declared, jobs):
    prov.write("in", "1")
    make.write(backwards_chain(declared))
    report = prov.json("make", "-j", jobs)
    assert sorted((step["name"], step["state"]) for step in report) == [
        (name, "ran") for name in ("fig", "fit", "mid")
    ]
    assert prov.read("fig") == "1"
    assert_settled(prov)

    prov.write("in", "2")
    assert states(prov, "-n") == {"mid": "would-run", "fit": "may-run", "fig": "may-run"}
    assert [step["name"] for step in prov.json("affected")] == ["mid", "fit", "fig"]
    assert (make("-j", jobs), prov.read("fig")) == (["fig", "fit", "mid"], "2")
    assert [step["name"] for step in prov.json("affected", "in")] == ["mid", "fit", "fig"]


@pytest.mark.parametrize("declared", [True, False])
def test_a_target_pulls_in_what_it_was_seen_to_need(prov, make, declared):
    prov.write("in", "1")
    make.write(backwards_chain(declared) | {"other": {"run": "cat in > other"}})
    make()
    prov.write("in", "2")
    assert (make("fit"), prov.read("fit"), prov.read("fig")) == (["fit", "mid"], "2", "1")
    assert_settled(prov, "fit")


def test_a_target_pulls_in_a_declared_output_on_the_first_make(prov, make):
    prov.write("in", "1")
    make.write(backwards_chain(True))
    assert (make("fit"), prov.read("fit")) == (["fit", "fit", "mid"], "1")


def test_an_edited_step_keeps_its_place(prov, make):
    prov.write("in", "1")
    steps = backwards_chain(False)
    make.write(steps)
    make()
    make.write({name: {"run": f"{step['run']}; echo >> {name}"} for name, step in steps.items()})
    assert (make(), prov.read("fig")) == (["fig", "fit", "mid"], "1\n\n\n")


def test_an_old_record_does_not_stop_a_need_from_being_reversed(prov, make):
    make.write({"a": {"run": "echo 1 > a"}, "b": {"run": "cat a > b"}})
    make()
    make.write({"a": {"run": "cat b > a"}, "b": {"run": "echo 2 > b"}})
    make()
    assert (prov.read("a"), prov.read("b")) == ("2\n", "2\n")
    assert_settled(prov)


@pytest.mark.parametrize(
    "reader, expected",
    [
        ("if [ -e d/made ]; then echo yes; else echo no; fi", "yes\n"),
        ("echo d/*", "d/made\n"),
        ("cat d/made || :", "1\n"),
        ("cat d/made", "1\n"),
    ],
)
@pytest.mark.parametrize("maker", [{}, {"out": "d/made"}, {"out": "d/"}, {"trace": False}])
def test_every_kind_of_use_counts(prov, make, reader, expected, maker):
    make.write(
        {
            "use": {"run": f"({reader}) > used", "out": "used"},
            "make": {"run": "mkdir -p d; echo 1 > d/made"} | maker,
        }
    )
    make()
    assert prov.read("used") == expected
    assert_settled(prov)


def test_a_program_that_a_step_makes_is_waited_for(prov, make):
    make.write(
        {
            "use": {"run": ["./tool"]},
            "build": {"run": "printf '#!/bin/sh\\necho 1 > used\\n' > tool; chmod +x tool"},
        }
    )
    make()
    assert prov.read("used") == "1\n"


def test_a_gathering_step_follows_its_sweep(prov, make):
    steps = {
        "plot": {"run": "cat sum > fig", "out": "fig"},
        "sum": {"run": "cat *.e > sum", "out": "sum"},
        "e": {"run": "echo {{x}} > {{x}}.e", "each": {"x": "{{xs}}"}},
    }
    make.write(steps, values={"xs": [1, 2]})
    make("-j2")
    assert prov.read("fig") == "1\n2\n"
    assert_settled(prov)
    assert (make("-s", "xs=[1,2,3]").count("e"), prov.read("fig")) == (1, "1\n2\n3\n")
    assert_settled(prov, "-s", "xs=[1,2,3]")


def test_a_temporary_file_need_not_be_declared_as_an_input(prov, make):
    prov.write("more", "a")
    make.write(
        {
            "use": {"run": "cat big more > used", "out": "used"},
            "big": {"run": "echo big > big", "temporary": "big"},
        }
    )
    make()
    prov.sh("rm big")
    assert_settled(prov)
    prov.write("more", "b")
    assert (make(), prov.read("used")) == (["use"], "big\nb")


def test_a_step_that_is_never_cached_runs_once_its_place_is_known(prov, make):
    prov.write("in", "1")
    make.write({"show": {"run": "cat mid", "cache": False}, "mid": {"run": "cat in > mid"}})
    make()
    prov.write("in", "2")
    assert (make(), make.result.stdout) == (["mid", "show"], "2")


# ---- Failures ----


def test_a_file_that_no_step_makes_is_a_failure(prov, make):
    make.write(
        {
            "bad": {"run": "cat nothing {{x}}", "each": {"x": [1, 2, 3]}},
            "good": {"run": "echo > good"},
        }
    )
    assert make(status=1) == ["bad", "good"]
    assert "prov: failed bad[x=1]: exit status 1\n" in make.result.stderr
    assert "prov: 1 ran, 1 failed (bad[x=1]), 2 waiting\n" in make.result.stderr


def test_a_cycle_that_never_settles_is_named(prov, make):
    prov.write("b", "")
    make.write({"one": {"run": "(cat b; echo 1) > a"}, "two": {"run": "(cat a; echo 2) > b"}})
    make(status=1)
    for words in ("does not settle", "'one'", "'two'", "' changed"):
        assert words in make.result.stderr.splitlines()[-1]


def test_a_step_does_not_run_again_for_its_own_checkpoint(prov, make):
    make.write(
        {
            "go": {"run": "n=$(cat state || echo 0); echo $((n + 1)) > state"},
            "other": {"run": "echo > other"},
        }
    )
    assert (make(), prov.read("state")) == (["go", "other"], "1\n")


def test_a_named_step_gets_its_input_from_one_that_never_ran(prov, make):
    make.write({"a": {"run": "echo 1 > x"}, "b": {"run": "cat x > y"}})
    make("b")
    assert prov.read("y") == "1\n"
    assert make("b") == []


def test_a_step_may_tidy_up_after_others(prov, make):
    make.write(
        {
            "make": {"run": "echo 1 > big"},
            "use": {"run": "cat big > used"},
            "tidy": {"run": "rm big", "needs": "use"},
        }
    )
    assert (make(), prov.read("used")) == (["make", "tidy", "use"], "1\n")


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("remove", ["rm x", "rm -f x"])
def test_a_step_that_removes_a_file_comes_after_its_users(prov, make, remove, jobs):
    make.write({"a": {"run": "cat in > x"}, "b": {"run": "cat x > y"}, "c": {"run": remove}})
    for turn, text in enumerate("1122"):
        prov.write("in", text)
        ran = make("-j", jobs)
        assert (prov.read("y"), (prov.dir / "x").exists()) == (text, False)
        assert turn == 0 or ran.count("c") <= 1


def test_a_removal_that_came_too_early_is_tried_again(prov, make):
    make.write({
        "a": {"run": f"{AT_GATE}; echo 1 > x; : > ../made"},
        "c": {"run": 'rm x && exit; : > "$GATE"; until [ -e ../made ]; do sleep 0.01; done; false'},
    })  # fmt: skip
    make("-j", 2)
    assert not (prov.dir / "x").exists()


def test_a_step_that_used_a_failed_steps_file_is_not_done(prov, make):
    lines = {"a": "echo part > x; exit 1", "b": "cat x > y", "c": "cat y > z", "d": "true"}
    make.write({name: {"run": line} for name, line in lines.items()})
    make("-k", status=1)
    assert "waiting b: it needs 'a'" in make.result.stderr
    assert "prov: 1 ran, 1 failed (a), 2 waiting\n" in make.result.stderr


@pytest.mark.parametrize("on", ["", "here"])
def test_a_declared_input_may_be_an_undeclared_output(prov, make, on):
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    use = {"run": ["cp", "mid", "fig"], "in": "mid", "out": "fig", "on": on}
    make.write({"b": use, "a": {"run": "cat in > mid"}})
    for text in "12":
        prov.write("in", text)
        assert (make(), prov.read("fig")) == (["a"], text)

    make.write({"b": use | {"in": "typo"}, "a": {"run": "echo > mid"}})
    make(status=1)
    assert "failed b: " in make.result.stderr and "typo" in make.result.stderr


def test_a_target_pulls_in_new_steps_that_may_feed_it(prov, make):
    gather = {"sum": {"run": "cat e/* > sum"}, "one": {"run": "cat e/1 > one"}}
    point = {"run": "mkdir -p e; echo {{i}} > e/{{i}}"}
    make.write(gather | {"e": point | {"each": {"i": [1, 2]}}})
    make()
    make.write(gather | {"e": point | {"each": {"i": [1, 2, 3]}}})
    assert make("one") == []
    assert (make("sum"), prov.read("sum")) == (["e", "sum"], "1\n2\n3\n")
    make.write(gather | {"renamed": {"run": "echo new > e/1"}})
    assert (make("one"), prov.read("one")) == (["one", "renamed"], "new\n")


def test_a_miss_is_explained_by_the_steps_own_last_run(prov, make):
    make.write({"a": {"run": "echo old > a"}, "b": {"run": "echo other > b"}})
    assert prov.json("make")[1]["message"] == "this command has not run before as 'b'"
    make.write({"a": {"run": "echo new > a"}})
    message = prov.json("make")[0]["message"]
    assert "old" in message and "other" not in message


# ---- Files that steps add to ----

ROWS = {"run": "cat in{{i}} >> t", "each": {"i": [1, 2]}}


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("start", ["cat head > t", "rm -f t; test -e head"])
def test_a_file_that_steps_add_to_is_built_anew(prov, make, start, jobs):
    prov.sh("echo h > head; echo 1 > in1; echo 2 > in2")
    make.write(
        {
            "init": {"run": start},
            "s": ROWS | {"needs": "init"},
            "c": {"run": "cat t > y", "needs": "s"},
        }
    )
    for edit in (":", "echo H > head", "rm t", "echo 9 > in1", "echo 1 > in1", ":"):
        prov.sh(edit)
        ran = make("-j", jobs)
        head = prov.read("head") if start.startswith("cat") else ""
        assert prov.read("y") == prov.read("t") == head + prov.read("in1") + "2\n"
    assert ran == ["init", "s", "s"]


def test_rows_that_are_read_need_a_fresh_start(prov, make):
    prov.sh("echo 1 > in1; echo 2 > in2")
    make.write({"s": ROWS, "c": {"run": "cat t > y"}})
    for _ in range(2):
        make(status=1)
        assert "'s[i=1]' adds to 't' and 'c' uses it" in make.result.stderr
    make.write({"init": {"run": ": > t"}, "s": ROWS | {"needs": "init"}, "c": {"run": "cat t > y"}})
    make()
    assert prov.read("y") == "1\n2\n"


def test_a_log_that_lost_its_rows_is_named(prov, make):
    prov.sh("echo 1 > in1; echo 2 > in2")
    make.write({"s": ROWS})
    make()
    assert make() == [] and "no longer" not in make.result.stderr
    prov.sh("rm t")
    assert make() == [] and make.result.stderr.count("'t' no longer holds") == 1


# ---- Side files ----

# The points a and b wait for each other in the store's folder, which no record shows.
MEET = "touch .prov/at.{{x}}; until [ -e .prov/at.a -a -e .prov/at.b ]; do sleep 0.01; done"


def sweep(line):
    return {"run": line + "; echo {{x}} > {{x}}.o", "each": {"x": ["a", "b"]}, "out": "{{x}}.o"}


@pytest.mark.parametrize("side", ["log", ".private", "../outside"])
def test_steps_that_all_write_one_side_file_stay_up_to_date(prov, make, side):
    make.write({"point": sweep("echo {{x}} > " + side)})
    assert make() == ["point"] * 2
    assert_settled(prov)
    assert_settled(prov, "point[x=a]")
    prov.sh("rm a.o")
    assert (make(), prov.read("a.o"), prov.read(side)) == ([], "a\n", "b\n")


def test_a_contested_side_file_is_left_out_of_the_results(prov, make):
    make.write({"point": sweep("echo {{x}} > log; " + MEET)})
    for step in prov.json("make", "-j2"):
        outputs = prov.json("show", step["node"])["attributes"]["outputs"]
        assert list(outputs) == [f"{step['name'][-2]}.o"]
    assert_settled(prov)
    prov.sh("rm a.o b.o log")
    assert (make("-j2"), prov.read("a.o")) == ([], "a\n")

    # Outside the pipeline, the file may well be wanted.
    line = json.loads(prov.read("prov.json"))["steps"]["point"]["run"].replace("{{x}}", "a")
    assert "did not keep 'log'" in prov("run", "-o", "a.o", "--", "sh", "-c", line).stderr
    assert prov.read("log") == "a\n"


@pytest.mark.parametrize(
    "line",
    [f"echo > log; {MEET}; cat log", f"python3 -c \"open('log', 'w+').write('text')\"; {MEET}"],
)
def test_a_step_that_may_have_read_a_contested_file_runs_again(prov, make, line):
    make.write({"point": sweep(line)})
    for step in prov.json("make", "-j2"):
        assert "'log' at the same time" in step["message"]
    assert make.tally.read_text().split() == ["point"] * 4


@pytest.mark.parametrize("end", ["", "; rm tmp", "; rm -f tmp"])
def test_steps_that_share_a_scratch_file_take_turns(prov, make, end):
    def write(wait):
        line = "echo {{x}} > tmp; " + wait + "; cat tmp > {{x}}.o" + end
        point = {"run": line, "each": {"x": ["a", "b"]}}
        make.write({"point": point, "sum": {"run": "cat a.o b.o > sum", "needs": "point"}})

    write(MEET)
    assert (make("-j2").count("point"), prov.read("sum")) == (4, "a\nb\n")
    write("sleep 0.1")
    assert (make("-j2"), prov.read("sum")) == (["point"] * 2, "a\nb\n")
    assert make("-j2") == []


def test_a_shared_file_that_is_read_has_the_last_writers_bytes(prov, make):
    make.write({"point": sweep("echo {{x}} > log; " + MEET), "use": {"run": "cat log > used"}})
    make("-j2")
    assert (prov.read("log"), prov.read("used")) == ("b\n", "b\n")
    assert_settled(prov)


def test_a_shared_file_that_is_read_between_its_writers(prov, make):
    prov.write("in", "")
    make.write(
        {
            "first": {"run": "echo 1 > log"},
            "use": {"run": "cat log in > used", "needs": "first"},
            "second": {"run": "echo 2 > log", "needs": "use"},
        }
    )
    for text in ("", "", "more"):
        prov.write("in", text)
        make()
        assert (prov.read("used"), prov.read("log")) == (f"1\n{text}", "2\n")


@pytest.mark.skipif(not shutil.which("lmp"), reason="LAMMPS is not installed")
def test_a_sweep_of_lammps_steps_shares_its_log(prov):
    prov.write("in.lj", 'print "${a}" file ${a}.txt\n')
    step = {"run": "lmp -in in.lj -var a {{a}} -screen none", "each": {"a": [1, 2, 3, 4]}}
    prov.write("prov.json", json.dumps({"steps": {"lj": step}}))
    prov("make", "-j2")
    assert (prov.dir / "log.lammps").exists() and prov.read("4.txt") == "4\n"
    assert_settled(prov)


# ---- What was not watched ----


def test_a_step_says_when_it_was_not_fully_watched(prov, make):
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    make.write({"far": {"run": "true", "on": "here"}, "near": {"run": "true"}})
    make()
    lines = {line.split()[2]: line for line in make.result.stderr.splitlines()}
    assert "; not fully watched: it runs on a computer" in lines["far"]
    assert "watched" not in lines["near"]
    gaps = {step["name"]: step["not_watched"] for step in prov.json("make")}
    assert gaps == {"far": "it runs on a computer, so only what was declared counts", "near": None}


@pytest.mark.parametrize("key", [{}, {"trace": True}, {"trace": False}])
def test_the_key_trace_chooses_the_mode(prov, make, key):
    prov.write("in", "1")
    make.write({"copy": {"run": "cat in > out; echo > .dot", "out": "out"} | key})
    outputs = prov.json("show", prov.json("make")[0]["node"])["attributes"]["outputs"]
    assert (".dot" in outputs) == (key.get("trace") is True)
    prov.write("in", "2")
    assert make() == ([] if key.get("trace") is False else ["copy"])


def test_a_step_that_is_up_to_date_names_its_result(prov, make):
    make.write({"watched": {"run": "true"}, "declared": {"run": "true", "trace": False}})
    first, second = ({step["name"]: step["node"] for step in prov.json("make")} for _ in range(2))
    assert first == second and all(first.values())


# ---- Any pipeline ----


def random_step(chance, number):
    """A step that uses only the sources, and the outputs of steps with lower numbers."""
    uses = []
    for _ in range(chance.randint(1, 3)):
        source = f"s{chance.randrange(3)}"
        earlier = f"o{chance.randrange(number)}" if number else None
        choices = [f"cat {source}", f"test -e flag && cat {source}"]
        if earlier:
            choices += [
                f"cat {earlier}/a || exit 1",
                f"cat {earlier}/a",
                f"cat {earlier}/* || exit 1",
                f"echo {earlier}/*",
                f"test -e {earlier}/b && echo there",
                f"grep -q a {source} && cat {earlier}/b",
            ]
        uses.append(chance.choice(choices))

    digest = chance.choice(["cksum", "head -c 1", "cat"])
    side = chance.choice(["", f"echo {number} > side; "])
    line = (
        f"{side}text=$({'; '.join(uses)}; :) || exit 1; mkdir -p o{number}; "
        f'echo "$text" | {digest} > o{number}/a; echo {number} > o{number}/b'
    )
    outputs = chance.choice([[], [], [f"o{number}/a"], [f"o{number}/"]])
    return {"run": line, "out": outputs}


def without_side_file(folder):
    return {name: content for name, content in snapshot(folder).items() if name != "side"}


@pytest.mark.parametrize("seed", range(6))
def test_any_history_gives_the_files_of_running_the_steps_in_order(prov, tmp_path, seed):
    chance = random.Random(seed)
    count = 5
    steps = [random_step(chance, number) for number in range(count)]
    for number in range(3):
        prov.write(f"s{number}", "a")

    for turn in range(6):
        number = chance.randrange(count)
        action = chance.choice(["edit", "edit", "flag", "redefine", "delete", "spoil"])
        if action == "edit":
            prov.write(f"s{chance.randrange(3)}", chance.choice(["a", "ab", "b"]))
        elif action == "flag":
            prov.sh("rm flag || touch flag")
        elif action == "redefine":
            steps[number] = random_step(chance, number)
        elif action == "delete":
            shutil.rmtree(prov.dir / f"o{number}", ignore_errors=True)
        else:
            prov.write(f"o{number}/a", "spoiled")

        shuffled = {f"n{i}": steps[i] for i in chance.sample(range(count), count)}
        prov.write("prov.json", json.dumps({"steps": shuffled}))
        prov("make", "-j", chance.randint(1, 3))

        plain = tmp_path / f"plain{turn}"
        shutil.copytree(prov.dir, plain, ignore=shutil.ignore_patterns(".prov", "o?"))
        for step in steps:
            subprocess.run(["sh", "-c", step["run"]], cwd=plain, check=True)
        assert without_side_file(prov.dir) == without_side_file(plain)
        assert_settled(prov)
