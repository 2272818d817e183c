"""What `prov make` runs, and what it leaves alone."""

import json
import os
import random
import shutil
import signal
import time

import pytest
from harness import wait_until
from running import AT_GATE, snapshot
from terminal import on_terminal

CHAIN = {
    "c": {"run": "cat b.txt > c.txt", "in": ["b.txt"], "out": ["c.txt"]},
    "b": {"run": "cat a.txt extra > b.txt", "in": ["a.txt", "extra"], "out": ["b.txt"]},
    "a": {"run": "head -n 1 seed > a.txt", "in": ["seed"], "out": ["a.txt"]},
}


@pytest.fixture
def chain(prov, make):
    prov.write("seed", "1\n")
    prov.write("extra", "")
    make.write(CHAIN)
    assert make() == ["a", "b", "c"]
    return make


def states(prov, *words):
    return {step["name"]: step["state"] for step in prov.json("make", *words)}


def test_a_change_goes_as_far_as_the_bytes_differ(prov, chain):
    prov.write("seed", "2\n")
    assert states(prov, "-n") == {"a": "would-run", "b": "may-run", "c": "may-run"}
    assert "'seed' changed" in prov("make", "-n").stdout
    assert (chain(), prov.read("c.txt")) == (["a", "b", "c"], "2\n")
    prov.write("seed", "2\nignored\n")
    assert chain() == ["a"]
    prov.write("seed", "1\n")
    assert (chain("b"), prov.read("b.txt"), prov.read("c.txt")) == ([], "1\n", "2\n")
    assert chain("b", "--no-cache") == ["b"]
    assert chain("--no-cache") == ["a", "b", "c"]


def test_nothing_to_do_touches_nothing(prov, chain):
    def facts():
        return prov.json("stats")["nodes"], {
            path: path.stat().st_ctime_ns for path in prov.dir.glob("[!.]*")
        }

    (prov.dir / "seed").touch()
    before = facts()
    assert (chain(), facts()) == ([], before)
    workflow = prov.json("show", prov.json("list", "-p", "make")[0]["id"])
    assert (
        sorted(link["type"] for link in workflow["outgoing"]) == ["call_calc"] * 3 + ["return"] * 3
    )


def test_only_the_resolved_step_is_hashed(prov, make):
    def write(name):
        step = {
            "run": "echo {{x}} {{n}} > o/{{x}}",
            "note": "{{x}}",
            "each": {"x": "{{xs}}"},
            "out": "o/{{x}}",
        }
        make.write(
            {name: step},
            values={"xs": [1, 2], "n": 5},
            configurations={"wide": {"xs": {"from": 1, "to": 4}}},
        )

    write("first")
    assert make() == ["1", "2"]
    write("second")
    assert make("second[x=1]") == []
    assert make("-c", "wide") == ["3", "4"]
    assert make("-c", "wide", "--set", "xs=[4,5]", "--set", "n=5") == ["5"]
    assert prov.json("show", "last")["attributes"]["params"] == {"x": 5, "n": 5}
    assert (
        "hit"
        in prov("run", "-o", "o/3", "--", "sh", "-c", 'echo 3 >> "$TALLY"; echo 3 5 > o/3').stderr
    )
    assert (make("--set", "n=0.10"), prov.read("o/1")) == (["1", "2"], "1 0.10\n")


@pytest.mark.parametrize("first, last", [("1.5", "2.5"), ("1", "2.50"), ("text", "2.5")])
def test_the_last_setting_of_a_value_wins(prov, make, first, last):
    make.write({"only": {"run": "echo {{n}} > out", "out": "out"}}, values={"n": 0})
    make("--set", f"n={first}", "--set", f"n={last}")
    assert prov.read("out") == f"{last}\n"


def test_a_glob_does_not_gather_the_points_of_another_configuration(prov, make):
    steps = {
        "one": {"run": "echo {{x}} > o/{{x}}.txt", "each": {"x": "{{xs}}"}, "out": "o/{{x}}.txt"},
        "all": {"run": "cat o/*.txt > all", "in": "o/*.txt", "out": "all"},
    }
    make.write(steps, values={"xs": [1, 2]})
    make("--set", "xs=[1,2,3,4]")
    prov.write("o/4.txt", "mine\n")
    assert (make(), prov.read("all")) == (["all"], "1\n2\nmine\n")
    assert "removed 'o/3.txt'" in make.result.stderr
    assert (make("--set", "xs=[1,2,3,4]"), prov.read("all")) == ([], "1\n2\n3\n4\n")


@pytest.mark.parametrize("stored", [True, False])
def test_a_temporary_file_comes_back_only_for_a_step_that_runs(prov, make, stored):
    steps = {name: dict(step) for name, step in CHAIN.items()}
    for name in "ab":
        steps[name]["temporary"] = steps[name].pop("out")
    steps["c"]["in"] = ["b.*", "last"]
    prov.write("seed", "x" * 100_000)
    prov.write("extra", "e")
    prov.write("last", "")
    make.write(steps)
    make()
    prov.sh("rm a.txt b.txt")
    assert set(states(prov).values()) == {"up-to-date"}
    prov.sh("rm c.txt")
    assert (make(), sorted(path.name for path in prov.dir.glob("*.txt"))) == ([], ["c.txt"])
    if not stored:
        shutil.rmtree(prov.dir / ".prov/objects")
    prov.write("last", "edited")
    assert make() == (["c"] if stored else ["a", "b", "c"])
    assert (len(prov.read("c.txt")), (prov.dir / "a.txt").exists()) == (100_001, not stored)


def test_a_failure_stops_what_has_not_begun(prov, make):
    make.write({
        "slow": {"run": f"{AT_GATE}; echo > slow", "out": "slow"},
        "bad": {"run": "echo oops >&2; exit 3", "out": "bad"},
        "later": {"run": "true", "needs": "slow"},
        "never": {"run": "true", "in": "bad"},
    })  # fmt: skip
    runner = prov.popen("make", "-j2")
    assert [runner.stderr.readline() for _ in range(2)] == [
        "oops\n",
        "prov: failed bad: exit status 3\n",
    ]
    make.open_gate()
    assert (runner.wait(), sorted(make.tally.read_text().split())) == (1, ["bad", "slow"])
    assert make("-k", status=1) == ["bad", "later"]


@pytest.mark.parametrize("how", ["signal", "kill"])
def test_a_step_that_is_stopped_half_way_leaves_no_entry(prov, make, how):
    make.write(
        {
            "half": {"run": f"echo 1 > out; {AT_GATE}; echo 2 >> out", "out": "out"},
            "next": {"run": "true"},
        }
    )
    runner = prov.popen("make", "-k")
    wait_until((prov.dir / "out").exists)
    if how == "signal":
        runner.send_signal(signal.SIGTERM)
    else:
        prov("kill", prov.json("status")[0]["id"])
    assert runner.wait() == 1
    make.open_gate()
    assert (make(), prov.read("out")) == (["half", "next"], "1\n2\n")


def test_parallel_steps_meet_and_their_output_is_not_mixed(prov, make):
    line = "echo {{x}}; touch $GATE.{{x}}; until [ -e $GATE.a -a -e $GATE.b ]; do sleep 0.01; done; echo {{x}}"
    make.write({"talk": {"run": line, "each": {"x": ["a", "b"]}}})
    make("-j", 2)
    assert make.result.stdout in ("a\na\nb\nb\n", "b\nb\na\na\n")


@pytest.mark.unsanitized
def test_what_steps_share_is_read_and_run_once(prov, make):
    size = 40 << 20
    path = prov.write("big", os.urandom(size))
    os.truncate(path, size + (1 << 20))  # with a hole it is not mapped, which would go uncounted
    prov.write("version", "1")
    time.sleep(2.1)  # until then, the file is too fresh to be known by its stamp
    make.write(
        {"use": {"run": "true {{i}}", "each": {"i": {"from": 1, "to": 20}}}},
        inputs="big",
        runtime='echo probe >> "$TALLY"; cat version',
    )
    read = int(prov.sh("prov make -j2; grep rchar /proc/$$/io").stdout.split()[1])
    assert (size < read < 1.5 * size, make.tally.read_text().count("probe")) == (True, 1)
    assert make() == ["probe"]
    prov.write("version", "2")
    assert make() == ["probe"] + ["use"] * 20


@pytest.mark.parametrize(
    "form", ["{{v}}", "'{{v}}'", '"{{v}}"', '"$(printf %s {{v}})"', "{{u}}", "{{S}}"]
)
def test_a_value_stays_one_word(prov, make, form):
    odd = "a  'b\" $(touch X) `c` \\ *;\nz"
    step = {"run": f"printf '[%s]' {form} > out", "out": "out", "unkeyed": {"u": "{{v}}"}}
    make.write({"say": step | ({"secrets": "S"} if "S" in form else {})}, values={"v": odd})
    make(env={"S": odd})
    assert prov.read("out") == f"[{odd}]"


def test_a_step_takes_what_prov_run_takes(prov, make):
    prov.write("shared", "s")
    prov.write("deep/er/in", "i")
    step = {"run": "cat - ../../shared > o/out; echo $V $N >> o/out; exit 3", "folder": "deep/er", "stdin": "in", "out": "o/out",
            "env": {"V": "v"}, "unkeyed": {"N": "{{n}}"}, "ok_status": [3], "tools": "cat", "params": {"free": "{{p}}"}}  # fmt: skip
    make.write(
        {"all": step, "always": {"run": "true", "cache": False}},
        inputs="shared",
        values={"n": 1, "p": 1},
    )
    assert (make(cwd="deep"), prov.read("deep/er/o/out")) == (["all", "always"], "isv 1\n")
    assert make("--set", "n=2") == ["always"]
    assert make("--set", "p=2") == ["all", "always"]
    prov.write("shared", "t")
    assert make("all") == ["all"]


@pytest.mark.unsanitized
def test_a_traced_step_needs_no_declarations(prov, make):
    steps = {
        "first": {"run": ["sh", "-c", "cat hidden > made"], "trace": True},
        "second": {"run": ["sh", "-c", "cat made > last"], "trace": True, "needs": "first"},
    }
    make.write(steps)
    prov.write("other", "")
    for text in "aab":
        fresh = not (prov.dir / "last").exists() or prov.read("last") != text
        prov.write("hidden", text)
        assert (set(states(prov).values()), prov.read("last")) == (
            {"ran" if fresh else "up-to-date"},
            text,
        )
    assert [len(prov.json("affected", name)) for name in ("hidden", "other")] == [2, 0]


def test_affected_by_edits_files_and_revisions(prov, chain):
    def affected(*words):
        return [step["name"] for step in prov.json("affected", *words)]

    prov.write(".gitignore", "extra\n")
    prov.sh(
        "git init -q; git add seed prov.json .gitignore; git -c user.name=t -c user.email=t commit -qm t"
    )
    assert affected() == affected("--base", "HEAD") == []
    assert (affected("extra"), affected("nothing")) == (["b", "c"], [])
    prov.write("extra", "ignored by git")
    assert affected() == affected("--base", "HEAD") == ["b", "c"]
    assert chain("--affected") == ["b", "c"]
    prov.write("seed", "2")
    assert chain("--base", "HEAD") == ["a", "b", "c"]
    assert (affected(), affected("--base", "HEAD")) == ([], ["a", "b", "c"])
    prov.fails("affected", "--base", "nonesuch", says="git cannot say")


def test_detached_steps_are_carried_on_by_the_next_make(prov, make):
    prov("computer", "add", "here", "--work-dir", prov.root / "w")
    make.write({"job": {"run": f"{AT_GATE}; echo {{{{x}}}} > {{{{x}}}}.o", "each": {"x": [1, 2]}, "out": "{{x}}.o", "on": "here"},
                "sum": {"run": "cat *.o > sum", "in": "*.o", "out": "sum"}})  # fmt: skip
    for _ in range(2):
        assert list(states(prov, "--detach").values()) == ["detached", "detached", "waiting"]
    make.open_gate()
    make()
    assert (sorted(make.tally.read_text().split()), prov.read("sum")) == (
        ["job", "job", "sum"],
        "1\n2\n",
    )


def random_step(chance, number, earlier):
    taken = chance.sample(earlier, min(len(earlier), chance.randint(1, 3)))
    points = chance.sample("abcd", chance.randint(1, 3))
    pick = chance.choice(["cksum", "head -c 1", "wc -c"])
    step = {
        "run": f"(cat {' '.join(taken)} | {pick}; echo {{{{x}}}}) > o{number}/{{{{x}}}}.txt",
        "in": taken,
        "each": {"x": points},
    }
    return step | {chance.choice(["out", "out", "temporary"]): f"o{number}/{{{{x}}}}.txt"}


@pytest.mark.parametrize("seed", range(4))
def test_any_history_gives_the_files_of_a_run_from_scratch(prov, new_project, seed):
    chance = random.Random(seed)
    sources = ["s0", "s1", "s2"]

    def define(number):
        return random_step(chance, number, sources + [f"o{i}/*.txt" for i in range(number)])

    steps = {f"n{i}": define(i) for i in range(6)}
    for name in sources:
        prov.write(name, name)
    for _ in range(8):
        number = chance.randrange(6)
        action = chance.choice(["edit", "edit", "redefine", "delete"])
        if action == "edit":
            prov.write(chance.choice(sources), chance.choice(["a", "ab", "b"]))
        elif action == "redefine":
            steps[f"n{number}"] = define(number)
        else:
            shutil.rmtree(prov.dir / f"o{number}", ignore_errors=True)
        prov.write("prov.json", json.dumps({"steps": steps}))
        prov("make", "-j", chance.randint(1, 4))
        scratch = new_project()
        for name in [*sources, "prov.json"]:
            scratch.write(name, prov.read(name))
        scratch("make")
        ours, theirs = snapshot(prov.dir), snapshot(scratch.dir)
        for name, content in theirs.items():
            deletable = name[0] == "o" and "temporary" in steps[f"n{name[1]}"]
            assert ours.get(name, content if deletable else None) == content, name


def test_a_terminal_gets_a_live_count(prov, chain):
    prov.write("seed", "2\n")
    assert "[1/3] 1 ran; 1 running: b" in on_terminal(prov, "make")
    prov.write("seed", "1\n")
    assert "3 cached; saved" in on_terminal(prov, "make")
    prov.write("seed", "3\n")
    chain()
    assert "running" not in chain.result.stderr and "\033" not in chain.result.stderr


POINT = {"each": {"x": "{{xs}}"}, "run": "echo {{x}} > e/{{x}}", "out": ["e/{{x}}"]}
SUM = {"run": "cat /dev/null e/* > sum || :", "in": ["e/*"], "out": ["sum"]}


@pytest.mark.parametrize("how", ["folders", "failed", "plain", "detached", "emptied"])
def test_a_glob_leaves_out_the_points_that_are_gone(prov, how):
    steps, flags = {"e": dict(POINT), "sum": dict(SUM)}, []
    if how == "folders":
        steps["e"] |= {"run": "mkdir e/{{x}}; echo {{x}} > e/{{x}}/o", "out": ["e/{{x}}/"]}
        steps["sum"] |= {"run": "cat e/*/o > sum", "in": ["e/*/o"]}
    if how == "failed":
        steps["e"]["run"] += "; test {{x}} != 3"
    prov.write("prov.json", json.dumps({"values": {"xs": [1, 2, 3]}, "steps": steps}))
    if how == "plain":
        prov.sh('mkdir e; for x in 1 2 3; do prov run -o e/$x -- sh -c "echo $x > e/$x"; done')
    elif how == "detached":
        prov("computer", "add", "here", "--work-dir", prov.root / "w")
        prov("make", *(flags := ["--on", "here"]), "-d", status=None)
        prov("wait")
    else:
        prov("make", status=None)
    assert (prov.dir / "e/3").exists()
    if how == "emptied":
        assert "no file matches" in prov("make", "-s", "xs=[]", status=1).stderr
    else:
        prov("make", "-s", "xs=[1]", *flags)
        assert prov.read("sum") == "1\n"
        assert prov.json("affected", "-s", "xs=[1]", *flags) == []


def test_a_folder_with_a_number_for_an_extension_is_ordered(prov, make):
    prov.write("seed", "1")
    make.write(
        {
            "b": {"run": "cat run_*/o > y", "in": ["run_*/o"], "out": ["y"]},
            "a": {"run": "mkdir run_3.5; cp seed run_3.5/o", "in": ["seed"], "out": ["run_3.5"]},
        }
    )
    assert make() == ["a", "b"]
    prov.write("seed", "2")
    assert (make(), prov.read("y")) == (["a", "b"], "2")


def test_a_temporary_file_that_comes_back_different_is_not_passed_over(prov, make):
    prov.write("s", "1")
    make.write(
        {
            "a": {"run": "date +%N > t; echo x >> t", "temporary": ["t"]},
            "b": {"run": "head -n 1 t > b", "in": ["t"], "out": ["b"]},
            "c": {"run": "cat t s > c", "in": ["t", "s"], "out": ["c"]},
        }
    )
    make()
    prov.sh("rm t; echo 2 > s; prov gc --max-size 0")
    assert make(status=1) == ["a", "c"] and "other bytes" in make.result.stderr
    assert make() == ["b"] and prov.read("c").startswith(prov.read("b"))


def test_threads_survey_a_large_pipeline_as_one_would(prov, make):
    count = 210
    for i in range(count):
        prov.write(f"in/{i}", "1")
    prov.write("bin/tool", '#!/bin/sh\ncat "$@"\n', executable=True)
    prov.env["PATH"] = f"{prov.dir}/bin:{prov.env['PATH']}"
    inputs = [[f"in/{i}", *([f"out/{i // 2}"] if i else [])] for i in range(count)]
    make.write(
        {
            f"s{i}": {
                "run": f"{'tool' if i > 207 else 'cat'} {' '.join(files)} > out/{i}",
                "in": files,
                "out": f"out/{i}",
            }
            for i, files in enumerate(inputs)
        }
    )
    assert len(make("-j2")) == count and make("-j2") == []
    prov.write("in/100", "2")
    prov.write("bin/tool", '#!/bin/sh\nexec cat "$@"\n', executable=True)
    assert make("-j2") == ["s100", "s200", "s201", "s208", "s209"]


def test_what_one_step_found_does_not_answer_for_another(prov, make):
    prov.write("common", "1")
    prov.write("folder/one", "")
    make.write(
        {
            name: {"run": f"(cat common; ls folder) > {name}.txt", "out": f"{name}.txt"}
            for name in "ab"
        }
    )
    assert make() == ["a", "b"]

    for changed in ("common", "folder/two"):
        prov.write(changed, "2")
        assert make("a") == ["a"]
        assert make() == ["b"]
        assert prov.read("b.txt") == prov.read("a.txt")


def test_a_make_is_linked_only_to_the_steps_that_had_work(prov, chain):
    (prov.dir / "c.txt").unlink()
    assert chain() == []

    workflow = prov.json("show", max(node["id"] for node in prov.json("list", "-p", "make")))
    assert sorted(link["type"] for link in workflow["outgoing"]) == ["call_calc", "return"]
