"""What reaches a terminal: no control character of a user's, and colour only where wanted."""

import json
import re

import pytest
from terminal import on_terminal

HOSTILE = "a\x1b]0;title\x07\x9b31m\u202e\rb\nc"
SHOWN = r"a\x1b]0;title\x07\u009b31m\u202e\rb\nc"
CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")
COLOUR = re.compile(r"\x1b\[\d+m")


def test_a_users_text_stays_text(prov):
    prov.write(f"tree/{HOSTILE}", HOSTILE)
    prov.write(f"other/{HOSTILE}", HOSTILE + "!")
    prov("add", "tree", "other", "--value", json.dumps({HOSTILE: HOSTILE}), "--label", HOSTILE)
    prov("invalidate", 1, "--reason", HOSTILE)
    for line in [
        "list -a",
        "show 1",
        "show 3",
        "inspect-hash 1",
        "inspect-hash 3",
        "inspect-hash 1 2",
    ]:
        text = prov(*line.split()).stdout
        assert SHOWN in text and not CONTROLS.search(text), line
        assert not CONTROLS.search(prov(*line.split(), "--json").stdout), line
    assert prov.json("show", 3)["attributes"] == {HOSTILE: HOSTILE}
    assert SHOWN in prov("show", HOSTILE, status=1).stderr
    assert SHOWN in prov(HOSTILE, status=2).stderr


def test_a_name_that_is_not_utf8_is_shown_by_its_bytes(prov):
    prov("add", prov.write("caf\udce9", "x"))
    assert r"caf\xe9" in prov("show", 1).stdout
    assert prov.json("show", 1)["files"][0]["name"] == "caf\uefe9"


def test_cat_escapes_only_on_a_terminal(prov):
    prov("add", prov.write("log", "a\tb\x1b[2J\n"))
    assert on_terminal(prov, "cat", 1) == "a\tb\\x1b[2J\n"
    assert prov("cat", 1).stdout == "a\tb\x1b[2J\n"


@pytest.mark.parametrize(
    ("env", "coloured"),
    [({}, True), ({"NO_COLOR": ""}, True), ({"NO_COLOR": "1"}, False), ({"TERM": "dumb"}, False)],
)
def test_colour(prov, env, coloured):
    prov("add", "--value", "1")
    plain = prov("show", 1, env={"TERM": "xterm"}).stdout
    shown = on_terminal(prov, "show", 1, env=env)
    assert COLOUR.sub("", shown) == plain
    assert (shown != plain) == coloured
    assert not COLOUR.search(on_terminal(prov, "show", 1, "--json", env=env))


def test_columns_count_wide_characters_and_fit_the_terminal(prov):
    for label in ("銅銅", "abcd"):
        prov("add", "--value", json.dumps("x" * 50), "--label", label)
    _, wide, narrow = prov("list", "-a").stdout.splitlines()
    assert wide.index("str") + 2 == narrow.index("str")
    row = COLOUR.sub("", on_terminal(prov, "list", "-a", columns=50)).splitlines()[-1]
    assert len(row) == 50 and row.endswith("...")


def test_add_describes_its_nodes_on_a_terminal(prov):
    assert "float 1.5" in on_terminal(prov, "add", "--value", "1.5")
