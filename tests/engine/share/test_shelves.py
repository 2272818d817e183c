"""A hash has more watched results than slots."""

import os
import time

import pytest

LINE = 'cat "d$TASK" > out'


def run(user, check, task, text):
    user.prov.write(f"d{task}", text)
    check(LINE, env={"TASK": task})
    assert user.prov.read("out") == text


@pytest.fixture
def author(member, cache):
    """Has sent one result, whose manifest fills all the slots, and then four more."""
    user = member()
    run(user, user.miss, "0", "first")
    user.prov("push")
    (first,) = cache.glob("entries/*/*")
    for slot in range(1, 64):
        first.with_suffix(f".{slot}").write_bytes(first.read_bytes())

    for task, text in ["1a", "1b", "2a", "2c"]:
        run(user, user.miss, task, text)
    user.prov("push")
    return user


def test_a_colleague_finds_each_result_and_no_other(author, member):
    user = member(author, flags=())
    for task, text in ["1a", "2c", "1b", "2a", ("0", "first")]:
        run(user, user.hit, task, text)
    for task, text in ["1c", "3a"]:
        run(user, user.miss, task, text)

    stranger = member(flags=())
    run(stranger, stranger.miss, "1", "a")


def test_a_shelved_result_can_be_withdrawn_and_pulled(author, member):
    author.prov("invalidate", "last")
    author.prov("push")
    user = member(author, flags=())
    run(user, user.miss, "2", "c")
    assert member(author, flags=()).prov.json("pull", "--all")["fetched"] == 4


def test_shelves_are_verified_and_stay_within_reach_when_pruned(author, member, cache):
    assert author.prov.json("remote", "verify", "lab")["entries"] == 68
    (last,) = cache.glob("entries/*/*.63")
    long_ago = time.time() - 9 * 86400
    for path in last.parent.glob(f"{last.stem}.*"):
        os.utime(path, (long_ago, long_ago))

    author.prov("remote", "prune", "lab", "--older-than", "2d")
    user = member(author, flags=())
    run(user, user.hit, "1", "a")
