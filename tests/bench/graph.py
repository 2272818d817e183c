"""Long chains: walking, drawing, deleting, exporting and importing them."""

import sqlite3
from pathlib import Path

from _measure import BUILD, aiida, main, peak, project, ratio, report, run, speed, stats

NODES = 100_000


def chain(name: str, nodes: int) -> Path:
    folder = project(name)
    run([str(BUILD / "programs/chain"), str(nodes)], folder)
    return folder


def walks() -> None:
    short, long = chain("short", NODES // 10), chain("long", NODES)
    for command in ("lineage", "impact", "delete"):
        seconds, mib = [], 0.0
        for folder, last in ((short, NODES // 10 + 1), (long, NODES + 1)):
            words = {"lineage": [str(last)], "impact": ["1"], "delete": ["1", "--yes"]}[command]
            took, mib = peak(["prlimit", "--stack=262144", "prov", command, *words], folder)
            seconds.append(took)
        ratio(f"{command}, 100,000 nodes against 10,000", 13, seconds[1], seconds[0])
        report(f"{command}: MiB of memory", mib, 64)
    assert stats(long)["nodes"] == 0


def reports() -> None:
    few, many = chain("few", NODES // 50), chain("many", NODES // 5)
    for words in (["report"], ["graph", "last"]):
        seconds = [run(["prov", *words], folder) for folder in (many, few)]
        ratio(f"{words[0]}, 10,000 runs against 1,000", 13, *seconds)


def archives() -> None:
    source, target, verdi = chain("source", NODES), project("target"), aiida("profile")
    archive = str(source / "all.aiida")
    report("export: MiB of memory", peak(["prov", "export", "-o", archive], source)[1], 100)
    ours, mib = peak(["prov", "import", archive], target)
    report("import: MiB of memory", mib, 100)
    theirs = run([*verdi, "archive", "import", "--no-import-group", archive], target)
    database = sqlite3.connect(next(Path("profile").glob("**/database.sqlite")))
    assert (
        database.execute("SELECT count(*) FROM db_dbnode").fetchone()[0]
        == stats(target)["nodes"]
        == NODES + 1
    )
    speed("import, against verdi archive import", 10, ours, theirs)


if __name__ == "__main__":
    main(walks, reports, archives)
