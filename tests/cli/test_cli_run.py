"""How run, why, lineage and impact read their command lines and print their answers."""

import re
import signal

import pytest
from harness import wait_until

COUNTED = ["sh", "-c", "echo >>../count"]


def runs(prov):
    return (prov.root / "count").read_text().count("\n")


def lines(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_options_end_where_the_command_begins(prov):
    result = prov("run", "-q", "printf", "%s,", "--help", "-q", "--", "--json", "")
    assert (result.stdout, result.stderr) == ("--help,-q,--,--json,,", "")


def test_one_line_tells_of_a_miss_or_a_hit(prov):
    assert re.fullmatch(r"prov: miss: .+\n", prov("run", *COUNTED).stderr)
    hit = r"prov: hit: .*node 1, saving .+s; adds nothing to the log '../count'\n"
    assert re.fullmatch(hit, prov("run", *COUNTED).stderr)
    assert runs(prov) == 1
    prov("run", "--no-cache", "--label", "again", *COUNTED)
    assert runs(prov) == 2
    assert lines(prov("list"))[-1].endswith("again sh -c 'echo >>../count'")


@pytest.mark.parametrize(
    ("first", "second", "expected_runs"),
    [
        ("-i a", "--in=b", 2),
        ("-i a -i b", "-ib --in a -ia", 1),
        ("--stdin a", "--stdin b", 2),
        ("--env V=1", "--env V=2", 2),
        ("--secret V=first-word", "--secret V=second-word", 2),
        ("--param V=1", "--param V=2", 2),
        ("--unkeyed V=1", "--unkeyed V=2", 1),
        ("--runtime pwd", "--runtime true", 2),
        ("--tool cat", "--tool ls", 2),
        ("--code-id 1", "--code-id 2", 2),
        ("--label 1", "--label 2", 1),
    ],
)
def test_each_option_reaches_the_key(prov, first, second, expected_runs):
    prov.write("a", "a")
    prov.write("b", "b")
    for flags in (first, second, first):
        prov("run", *flags.split(), *COUNTED)
    assert runs(prov) == expected_runs


def test_ok_status(prov):
    for flags in ([], [], ["--ok-status", "1,3", "--ok-status=4"], ["--ok-status", "3"]):
        prov("run", *flags, "sh", "-c", "echo >>../count; exit 3", status=3)
    assert runs(prov) == 3


@pytest.mark.parametrize(
    ("line", "status", "says"),
    [
        ("", 125, "missing PROGRAM"),
        ("--no-cach true", 125, "did you mean '--no-cache'"),
        ("--ok-status 256 true", 125, "from 0 to 255"),
        ("--ok-status 1, true", 125, "from 0 to 255"),
        ("--json true", 125, "needs --dry-run"),
        ("-i absent true", 125, "absent"),
        ("-o unmade true", 125, "unmade"),
        ("./plain", 126, "plain"),
        ("no-such-program", 127, "no-such-program"),
    ],
)
def test_statuses_are_those_of_env(prov, line, status, says):
    prov.write("plain", "text")
    prov.fails("run", *line.split(), status=status, says=says)


def test_an_interrupt_ends_prov_by_that_signal(prov):
    process = prov.popen("run", "sh", "-c", "touch started; exec sleep 100")
    wait_until((prov.dir / "started").exists)
    process.send_signal(signal.SIGINT)
    assert process.wait() == -signal.SIGINT
    assert prov.json("show", "last")["state"] == "killed"


def test_a_dry_run_records_nothing(prov):
    first = prov.json("run", "--dry-run", "--", *COUNTED)
    assert first["hit"] is False and not list(prov.dir.iterdir())
    prov("run", *COUNTED)
    assert prov.json("run", "-n", "--", *COUNTED).keys() == first.keys()
    assert prov("run", "-n", *COUNTED).stdout.startswith("would hit: ")
    assert prov("run", "-n", *COUNTED, "more").stdout.startswith("would miss: ")
    assert runs(prov) == len(prov.json("list")) == 1


@pytest.fixture
def chain(prov):
    """Sorts data/in into data/out, and prints the last line of that."""

    def run(text):
        prov.write("data/in", text)
        prov("run", "-o", "data/out", "sort", "data/in", "-o", "data/out")
        prov("run", "tail", "-n1", "data/out")

    return run


def test_why_shows_the_edited_line(prov, chain):
    chain("b\na\n")
    chain("c\na\n")
    assert lines(prov("why", "data/out"))[-3:] == [
        "repository > data/in",
        "- line 1: b",
        "+ line 1: c",
    ]
    assert prov.json("why", "last")["reason"] == "changed"
    chain("c\na\n")
    assert "really ran as node" in prov("why", "last").stdout


def test_lineage_and_impact_cross_runs(prov, chain):
    chain("b\na\n")
    commands = ["tail -n1 data/out", "sort data/in -o data/out"]
    prov.write("renamed", "b\n")
    page = prov("lineage", "renamed").stdout
    assert page.index(commands[0]) < page.index(commands[1]) < page.index("a first input")
    kinds = [(node["kind"], len(node["incoming"])) for node in prov.json("lineage", "last")]
    assert kinds == [("calculation", 1), ("data", 1), ("calculation", 1), ("data", 0)]
    assert "no recorded calculation" in prov("lineage", "data/in").stdout
    assert all(command in prov("impact", "data/in").stdout for command in commands)
    assert prov.json("impact", "renamed") == []
    prov.fails("lineage", "absent.txt", says="'absent.txt' names no node or file")
    prov.fails("lineage", prov.write("unknown", "?"), says="unknown")


def test_the_files_of_a_run_come_back(prov, chain):
    chain("b\na\n")
    assert prov("cat", "last").stdout == "b\n"
    assert prov("cat", 1, "data/out").stdout == "a\nb\n"
    assert prov("cat", 1, "data/in").stdout == "b\na\n"
    prov("checkout", 1, "old")
    prov("checkout", 1, "old", "--out", "data/out")
    assert (prov.read("old/data/in"), prov.read("old/out")) == ("b\na\n", "a\nb\n")
