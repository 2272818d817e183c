"""A remote does not bring back a result that was deleted or replaced."""

import pytest

# What it prints depends on a variable that prov is told to ignore.
LINE = 'echo "$ANSWER"'


def publish(user, text):
    user.miss(LINE, "--no-cache", env={"ANSWER": text})
    user.prov("push")


@pytest.mark.parametrize("deleter", ["author", "colleague"])
def test_a_deleted_result_is_not_fetched_again(member, deleter):
    author = member()
    publish(author, "old")
    user = author if deleter == "author" else member(author)
    user.hit(LINE)
    user.prov("delete", "-w", "kind = calculation", "--yes")

    assert user.prov.json("pull", "--all")["fetched"] == 0
    assert "was deleted" in user.miss(LINE).stderr
    assert user.prov.json("stats")["hits"] == 0


@pytest.mark.parametrize("command", [["invalidate"], ["delete", "--yes"]])
def test_a_result_replaced_here_is_not_served_from_a_remote(member, command):
    author = member()
    publish(author, "old")
    user = member(author, flags=())
    user.miss(LINE, "--no-cache", env={"ANSWER": "new"})
    user.prov(*command, "last")
    user.miss(LINE)


@pytest.mark.parametrize("older", ["old", "new"])
def test_behind_a_withdrawn_result_only_an_equal_one_is_fetched(member, older):
    author = member()
    publish(author, older)
    publish(author, "new")
    author.prov("invalidate", "last")
    author.prov("push")

    equal = older == "new"
    assert member(author, flags=()).ran(LINE) != equal
    assert member(author, flags=()).prov.json("pull", "--all")["fetched"] == int(equal)


def test_a_result_that_lost_its_contents_does_not_make_way_for_an_older_one(member, cache):
    author = member()
    publish(author, "old")
    publish(author, "new")
    (newer,) = [path for path in cache.glob("contents/*/*") if path.read_text() == "new\n"]
    newer.unlink()
    assert "cannot be used" in member(author, flags=()).miss(LINE).stderr
