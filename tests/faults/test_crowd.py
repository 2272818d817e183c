"""Many writers on one store, beside readers and a collector."""

import itertools

WRITERS = 64


def test_writers_readers_and_gc(prov, amount):
    count = amount(6, 300)
    writers = [prov.spawn([prov.build.program("steady"), i, count]) for i in range(WRITERS)]
    prov("init", status=None)
    rounds = 0
    others = [
        ("gc", "--max-size", "100K"),
        ("list", "-n", "50"),
        ("stats",),
        ("query", "kind = calculation", "-s", "in.key"),
        ("fsck",),
    ]
    for words in itertools.cycle(others):
        assert prov(words[0], "--json", *words[1:]).stderr == ""
        rounds += 1
        if rounds >= len(others) and all(writer.poll() is not None for writer in writers):
            break
    printed = [writer.communicate() for writer in writers]
    assert [
        (writer.returncode, errors) for writer, (_, errors) in zip(writers, printed, strict=True)
    ] == [(0, "")] * WRITERS
    acknowledged = sorted(uuid for uuids, _ in printed for uuid in uuids.split())
    assert len(acknowledged) == WRITERS * count
    assert acknowledged == sorted(
        row["uuid"] for row in prov.json("query", "kind = calculation", "-s", "uuid")
    )
    prov("fsck")
    print(
        len(acknowledged),
        "calls by",
        WRITERS,
        "writers, beside",
        rounds,
        "readings and collections",
    )
