"""Fetching a result from nginx over TLS, beside curl; and a local hit with a remote configured."""

import filecmp
import os
import statistics
import subprocess
import time
from pathlib import Path

import servers
from _measure import STILL_SECONDS, main, medians, peak, project, ran_once, ratio, report, run

LARGE = [
    "prov",
    "run",
    "-o",
    "out",
    "--",
    "sh",
    "-c",
    "head -c 1G /dev/urandom > out; printf x >> ../tally",
]


def member(name: str, url: str, *flags: str) -> Path:
    folder = project(name, 10, 13_000)
    run(
        [
            "prov",
            "remote",
            "add",
            "lab",
            url,
            "--ca-file",
            str(Path("server/cert.pem").resolve()),
            "--token-env",
            "TOKEN",
            *flags,
        ],
        folder,
    )
    return folder


def fetching(url: str) -> None:
    first = member("first", url, "--upload")
    run(LARGE, first)
    run(["prov", "push"], first)
    content = max(Path("server/cache").glob("**/*"), key=lambda path: path.stat().st_size)
    curl = [
        "curl",
        "-f",
        "--cacert",
        "../server/cert.pem",
        "--oauth2-bearer",
        "token",
        "-o",
        "copy",
        f"{url}/{content.relative_to('server/cache')}",
    ]
    rounds = []
    for i in range(5):
        second = member(f"second{i}", url)
        os.sync()
        ours, mib = peak(LARGE, second)
        os.sync()
        rounds.append((ours, run(curl, second) + run(["sync", "copy"], second), mib))
        assert filecmp.cmp(second / "out", second / "copy", shallow=False)
        subprocess.run(["rm", "-rf", second], check=True)
    assert Path("tally").read_text() == "x"
    ours, theirs, mib = map(statistics.median, zip(*rounds, strict=True))
    ratio("fetch 1 GiB, against curl", 1.5, ours, theirs)
    report("fetch: MiB of memory", mib, 64)


def local_hits(url: str) -> None:
    words = ["prov", "run", "-i", "in", "--", "true"]
    sides = [(words, member("with", url, "--upload")), (words, project("without", 10, 13_000))]
    medians(1, *sides)
    time.sleep(STILL_SECONDS)
    ratio("local hit with a remote, against without", 1.05, *medians(300, *sides))
    for _, folder in sides:
        ran_once(folder)


def with_a_server() -> None:
    os.environ |= {
        "TOKEN": "token",
        "XDG_CONFIG_HOME": str(Path("config").resolve()),
        "no_proxy": "127.0.0.1",
    }
    with servers.nginx(Path("server").resolve(), "token", "password") as url:
        fetching(url)
        local_hits(url)


if __name__ == "__main__":
    main(with_a_server)
