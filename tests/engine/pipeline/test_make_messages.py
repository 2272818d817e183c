"""What a make says of its steps."""

import re

import pytest


def said(make):
    """The lines of the last make, without their times."""
    lines = make.result.stderr.splitlines()
    return [re.sub(r" in [\d.]+ \w+", "", line.removeprefix("prov: ")) for line in lines]


def sweep(points, line="echo {{x}} > {{x}}.txt", **more):
    return {"each": {"x": list(points)}, "run": line} | more


@pytest.mark.parametrize("jobs", [1, 3])
def test_new_points_share_a_line_that_comes_when_their_sweep_ends(make, jobs):
    steps = {
        "a": sweep(range(4)),
        "b": sweep(range(3), "echo {{x}} > b{{x}}.txt"),
        "sum": {"run": "true", "needs": ["a", "b"]},
    }
    make.write(steps)
    make("-j", jobs)
    assert sorted(said(make)[:2]) == ["ran 3 new points of b", "ran 4 new points of a"]
    assert said(make)[2].startswith("ran sum: ")
    assert said(make)[3:] == ["8 ran"]


def test_a_point_that_has_run_before_keeps_its_reason(make, prov):
    line = "cat in > {{x}}.txt"
    prov.write("in", "1")
    make.write({"a": sweep([1], line)})
    make()
    assert said(make)[0].startswith("ran a[x=1]: ")

    prov.write("in", "2")
    make.write({"a": sweep([1, 2, 3], line)})
    make()
    assert re.fullmatch(r"ran a\[x=1\]: since node \d+, 'in' changed", said(make)[0])
    assert said(make)[1:] == ["ran 2 new points of a", "3 ran"]


def test_json_has_each_point_and_quiet_has_none(make, prov):
    make.write({"a": sweep([1, 2])})
    assert [bool(step["message"]) for step in prov.json("make")] == [True, True]
    make.write({"a": sweep([3, 4])})
    make("-q")
    assert said(make) == []


def test_points_that_are_not_cached_each_say_so(make):
    make.write({"a": sweep([1, 2], cache=False)})
    make()
    assert sum("not cached" in line for line in said(make)) == 2


def test_a_sweep_that_is_cut_short_has_its_line_and_the_failure_is_named(make):
    make.write({"a": sweep(range(4), "test {{x}} != 2")})
    make(status=1)
    assert said(make)[-2:] == ["ran 2 new points of a", "2 ran, 1 failed (a[x=2]), 1 waiting"]


def test_the_summary_of_many_failures_stays_short(make):
    make.write({"a_long_name_for_a_step": sweep(range(5), "exit 1 {{x}}")})
    make("-k", "-q", status=1)
    named = ", ".join(f"a_long_name_for_a_step[x={x}]" for x in range(3))
    assert said(make)[-1] == f"5 failed ({named} and 2 more)"


def test_a_glob_that_gathers_what_a_removed_point_wrote_gets_a_warning(prov, make):
    def with_points(*points):
        point = {"each": {"i": points}, "run": "mkdir -p e; echo {{i}} > e/{{i}}.dat"}
        gather = {"run": "cat e/*.dat > all", "in": "e/*.dat", "needs": "point"}
        make.write({"point": point, "gather": gather})
        make()
        return make.result.stderr

    assert "left over" not in with_points(1, 2, 3)
    assert "'e/3.dat', which is left over from an earlier run of 'point[i=3]'" in with_points(1, 2)
    assert "left over" not in with_points(1, 2, 3)
    prov.write("e/3.dat", "the user's own\n")
    assert "left over" not in with_points(1, 2)


def test_a_make_counts_the_steps_that_stand_unwatched(prov, make):
    make.write({"a": {"run": "echo a > a", "out": "a"}})
    prov("init")
    assert prov.json("config", "run.trace") is None
    prov("config", "run.trace", "false")
    make()

    prov("config", "run.trace", "null")
    assert make() == []
    assert "1 step is up to date as far as is known, but not fully watched" in make.result.stderr
    assert make("--no-cache") == ["a"]
    assert make() == []
    assert "not fully watched" not in make.result.stderr
