"""A result that rests on an accepted edit stays in its own store."""

import pytest

LINE = '. ./lib.sh; echo "$x"'
OLD = "x=1\n"
NEW = "x=1 # a comment\n"


def keep(user, flags):
    user.prov.write("lib.sh", NEW)
    user.prov("accept", "lib.sh", "-m", "a comment", "--yes")
    user.hit(LINE, *flags)


@pytest.mark.parametrize("flags", [[], ["-i", "lib.sh"]])
def test_a_remote_gets_only_the_run_that_took_place(member, flags):
    author = member()
    author.prov.write("lib.sh", OLD)
    author.miss(LINE, *flags)
    keep(author, flags)
    author.prov("push", "last")
    author.prov("push", "--all")

    colleague = member(author, flags=())
    assert colleague.prov.json("pull", "--all")["fetched"] == 1
    colleague.prov.write("lib.sh", NEW)
    colleague.miss(LINE, *flags)
    colleague.prov.write("lib.sh", OLD)
    colleague.hit(LINE, *flags)


def test_a_withdrawal_reaches_what_a_colleague_has_kept(member):
    flags = ["-i", "lib.sh"]
    author = member()
    author.prov.write("lib.sh", OLD)
    author.miss(LINE, *flags)
    author.prov("push")
    colleague = member(author, flags=())
    colleague.prov.write("lib.sh", OLD)
    colleague.hit(LINE, *flags)
    keep(colleague, flags)

    author.prov("invalidate", "last")
    author.prov("push")
    colleague.prov("pull", "--all")
    colleague.miss(LINE, *flags)
