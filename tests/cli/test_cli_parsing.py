"""The command line: spellings of options, mistakes, exit statuses and the choice of store."""

import re

import pytest


@pytest.mark.parametrize(
    "words",
    [["--label", "a=b"], ["--label=a=b"], ["-l", "a=b"], ["-la=b"], ["-l", "a=b", "--label=a=b"]],
)
def test_spellings_of_an_option(prov, words):
    assert prov.json("add", "--value", "1", *words)[0]["label"] == "a=b"


def test_options_go_anywhere_and_letters_join(prov):
    prov("add", "--value", "1", "--value", "-2", "--value=3")
    assert prov("--json", "list", "-an1").stdout == prov("list", "-n", "1", "--json", "-a").stdout
    assert [prov("cat", node["id"]).stdout for node in prov.json("list", "-an2")] == ["-2\n", "3\n"]


def test_double_dash_ends_options(prov):
    prov.write("--help", "text")
    assert prov("cat", prov("add", "--", "--help").stdout.strip()).stdout == "text"


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["lsit"], "unknown command 'lsit'; did you mean 'list'?"),
        (["inspect"], "did you mean 'inspect-hash'?"),
        (["xyzzy"], "unknown command 'xyzzy'\n"),
        (["x" * 500], "unknown command"),
        ([""], "unknown command ''"),
        (["help", "shwo"], "did you mean 'show'?"),
        (["list", "--al"], "unknown option '--al'; did you mean '--all'?"),
        (["list", "--sinse=secret"], "unknown option '--sinse'; did you mean '--since'?"),
        (["list", "-json"], "did you mean '--json'?"),
        (["list", "-Z"], "unknown option '-Z'\n"),
        (["list", "--since"], "--since needs a value"),
        (["list", "-n"], "--last needs a value"),
        (["list", "--all=yes"], "--all takes no value"),
        (["list", "-n", "1", "-n", "2"], "given twice"),
        (["list", "-n", "0"], "whole number from 1 up, not '0'"),
        (["list", "-n", "1x"], "whole number"),
        (["list", "-n", "9" * 30], "whole number"),
        (["list", "--since", "teatime"], "--since: "),
        (["list", "--store", ""], "--store is empty"),
        (["add", "--as", "fil", "x"], "choose from file|folder|array|value"),
        (["add"], "nothing to add"),
        (["show"], "missing NODE"),
        (["show", "1", "2"], "unexpected argument '2'"),
        (["init", "--json"], "has no --json"),
        (["completion", "csh"], "choose from bash|zsh|fish"),
        (["config", "--unset"], "needs a KEY"),
        (["invalidate"], "name a NODE"),
        (["invalidate", "1", "--since", "1h"], "not both"),
    ],
)
def test_a_wrong_command_line_is_explained(prov, words, says):
    prov("init")
    result = prov.fails(*words, says=says, status=2)
    assert result.stdout == ""
    assert "Try 'prov help" in result.stderr


def test_version(prov):
    assert re.fullmatch(r"prov \d+\.\d+\.\d+\n", prov("--version").stdout)


def test_the_option_beats_the_variable_which_beats_the_nearest_store(prov):
    prov("init")
    (prov.dir / "deep/er").mkdir(parents=True)
    env = {"PROV_STORE": prov.dir / "variable"}
    prov("add", "--value", "1", cwd="deep/er")
    prov("add", "--value", "2", env=env)
    prov("--store", "option", "add", "--value", "3", env=env)
    for store, value in [(".prov", "1\n"), ("variable", "2\n"), ("option", "3\n")]:
        assert prov("cat", "1", "--store", store).stdout == value


@pytest.mark.parametrize(
    "line",
    ["list", "show 1", "cat 1", "checkout 1", "stats", "inspect-hash 1", "rehash", "invalidate 1"],
)
def test_only_recording_makes_a_store(prov, line):
    prov.fails(*line.split(), says="store")
    assert not list(prov.dir.iterdir())
