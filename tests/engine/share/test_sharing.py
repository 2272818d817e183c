"""Sharing results through a folder, and through a server that misbehaves."""

import json
import os
import threading

import pytest
from harness import wait_until
from running import AT_GATE, snapshot
from servers import free_port

WORK = ("mkdir -p o; seq 99999 > o/big; ln -s big o/link; echo out; echo err >&2", "-o", "o")


def overwrite(path, content):
    path.unlink()
    path.write_bytes(content)


def publish(user, *work):
    user.miss(*(work or WORK))
    user.prov("push")
    return user.prov.json("show", "last")


def test_what_one_computed_another_is_served_with_its_origin(member, cache):
    first = member()
    first.miss(*WORK)
    wait_until(lambda: list(cache.glob("entries/*/*.0")))  # with no push
    original, second = first.prov.json("show", "last"), member(first, flags=())
    result = second.hit(*WORK)
    assert (result.stdout, snapshot(second.prov.dir)) == ("out\n", snapshot(first.prov.dir))
    source = second.prov.json("why", "last")["source"]
    assert [source[key] for key in ("uuid", "user", "created")] == [
        original[key] for key in ("uuid", "user", "created")
    ]
    second.prov("fsck")
    second.miss("echo not sent")
    first.miss("echo not sent")
    assert (first.prov.home / ".config/prov/secret-key").stat().st_mode & 0o077 == 0
    first.prov("export", "-o", "a.aiida")
    second.prov("import", first.prov.dir / "a.aiida")


def test_functions_are_shared(member, build):
    first = member()
    second = member(first)
    for user, said in [(first, "computed"), (second, "cached")]:
        assert said in user.prov.run([build.example("square"), 3]).stdout
        user.prov("push")
    assert "computed" in second.prov.run([build.example("square"), 4]).stdout
    second.prov("fsck")


@pytest.mark.unsanitized
def test_of_several_traces_the_one_that_fits_is_served(member):
    first = member()
    for text in "ab":
        first.prov.write("hidden", text)
        publish(first, "cat hidden > made", "--trace")
    second = member(first)
    second.prov.env["TALLY"] = "/dev/null"
    for text, outcome in [("a", "hit"), ("c", "miss")]:
        second.prov.write("hidden", text)
        second.ran("cat hidden > made", "--trace", env={"TALLY": first.tally})
        assert (outcome in second.result.stderr, second.prov.read("made")) == (True, text)


def test_trust_is_asked_for_and_can_be_withdrawn(member):
    first, second, third = member(), member(flags=()), member(flags=())
    publish(first)
    advice = second.miss(*WORK).stderr.split("prov key trust ")[1].strip()
    third.prov("key", "trust", advice, "--name", "first")
    assert third.prov.json("key", "list") == [
        {"key": first.prov.json("key", "show")["key"], "name": "first"}
    ]
    third.hit(*WORK)
    third.prov("key", "distrust", advice)
    assert "do not trust" in third.miss(*WORK).stderr
    third.prov.fails("key", "trust", "../x", says="not a public key")


def test_what_must_not_be_shared_is_not(member, cache):
    user = member()
    user.miss("false", status=1)
    user.miss("true", "--secret", "S=hunter2")
    user.prov.write("in", "1")
    user.miss("echo 2 > in", "-i", "in", "--no-trace")
    user.prov("push", "--all")
    assert list(cache.iterdir()) == []
    assert (
        "hunter2"
        not in user.prov.fails(
            "remote", "add", "x", "https://me:hunter2@127.0.0.1/", says=".netrc"
        ).stderr
    )


def test_a_withdrawal_reaches_newcomers_and_holders(member):
    first = member()
    holder, newcomer, later = (
        member(first, flags=()),
        member(first, flags=()),
        member(first, flags=()),
    )
    original = publish(first)
    holder.hit(*WORK)
    holder.miss("wc o/big", "-i", "o", "-l", "dependent")
    first.prov("invalidate", original["id"], "-m", "wrong units")
    first.prov("push")
    assert f"{original['user']} withdrew it: wrong units" in newcomer.miss(*WORK).stderr
    report = holder.prov("pull").stdout
    assert (
        "withdrawn" in report,
        "dependent" in report,
        holder.prov.json("pull")["withdrawn"],
    ) == (True, True, [])
    assert "wrong units" in holder.prov("run", "-n", *holder.words(*WORK)[1:]).stdout
    first.prov("revalidate", original["id"])
    first.prov("push")
    assert len(holder.prov.json("pull")["restored"]) == 1
    holder.hit(*WORK)
    later.hit(*WORK)


def test_a_strangers_withdrawal_does_not_count(member):
    first = member()
    stranger, third = member(first), member(first)
    publish(first)
    stranger.hit(*WORK)
    stranger.prov("invalidate", "last")
    stranger.prov("push")
    third.hit(*WORK)
    first.prov("key", "trust", stranger.prov("key", "show").stdout.strip())
    assert len(first.prov.json("pull")["withdrawn"]) == 1


def edit_files(files):
    return lambda body: body["outputs"]["out_o"]["files"].update(files)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ("unsigned", "not signed"), ("altered", "signature does not fit"), ("misfiled", "another hash"), ("huge", "16 MiB"), ("newer", "upgrade prov"),
        (edit_files({"../escaped": "link x"}), "escaped"), (edit_files({"link/escaped": "folder"}), "link"),
        (edit_files({"suid": f"setuid 1 {'0' * 64}"}), "suid"),
        (lambda body: body["calculation"]["attributes"]["outputs"].update({"../escaped": "out_o"}), "escaped"),
        (lambda body: body["calculation"]["attributes"].update(folder="x"), "another hash"),
        (lambda body: body.update(outputs={"out_o": 5}), "malformed"),
    ],
)  # fmt: skip
def test_a_bad_entry_is_a_miss_that_says_why(member, cache, build, change, says):
    first = member()
    publish(first)
    (entry,) = cache.glob("entries/*/*")
    _, heading, text = entry.read_text().split("\n", 2)
    if change == "misfiled":
        other = publish(first, "echo other")["hash"]
        content = (cache / f"entries/{other[:2]}/{other}.0").read_text()
    elif change in ("unsigned", "altered", "huge"):
        content = {
            "unsigned": f"{heading}\n{text}",
            "altered": entry.read_text().replace("out_o", "out_p"),
            "huge": " " * (17 << 20),
        }[change]
    else:
        body = json.loads(text)
        heading = "prov-entry 2" if change == "newer" else change(body) or heading
        seed = (first.prov.home / ".config/prov/secret-key").read_text()
        content = first.prov.run(
            [build.program("sign"), seed], input=f"{heading}\n{json.dumps(body)}"
        ).stdout
    overwrite(entry, content.encode())
    second = member(first, flags=())
    assert says in second.miss(*WORK).stderr
    assert (second.prov.json("stats")["calculations"], list(second.prov.root.rglob("escaped"))) == (
        1,
        [],
    )
    second.prov("fsck")


@pytest.mark.parametrize("damage", ["alter", "delete"])
def test_a_bad_content_is_never_served_and_is_repaired(member, cache, damage):
    first = member()
    publish(first)
    big = max(cache.glob("contents/*/*"), key=lambda path: path.stat().st_size)
    big.unlink() if damage == "delete" else overwrite(big, b"x" + big.read_bytes()[1:])
    assert "remote verify" in member(first, flags=()).miss(*WORK).stderr
    first.prov("push")
    assert [
        problem["kind"]
        for problem in first.prov.json("remote", "verify", "lab", status=1)["problems"]
    ] == ["content"]
    first.prov("remote", "verify", "lab", "--repair")
    member(first).hit(*WORK)


def test_pruning_keeps_the_newest_and_what_it_needs(member, cache):
    first = member()
    works = [(f"seq 99999 > same; yes {name} | head -c 500000", "-o", "same") for name in "abc"]
    for age, work in zip((30, 20, 10), works, strict=True):
        node = publish(first, *work)
        when = (cache / "prov-layout").stat().st_mtime - age * 86400
        os.utime(next(cache.glob(f"entries/*/{node['hash']}.0")), (when, when))
    assert [
        first.prov.json("remote", "prune", "lab", *flags)["entries"]
        for flags in (["--older-than", "25d", "-n"], ["--max-size", "1200K"])
    ] == [1, 2]
    second = member(first, flags=())
    assert ([second.ran(*work) for work in works], len(list(cache.glob("contents/*/*")))) == (
        [True, True, False],
        3,  # its file, what it printed, and its trace
    )


def test_pulling_prepares_for_working_offline(member, cache):
    first = member()
    pipeline = {
        "steps": {
            "a": {"run": "seq 99999 > a", "out": "a"},
            "b": {"run": "wc a > b", "in": "a", "out": "b"},
        }
    }
    first.prov.write("prov.json", json.dumps(pipeline))
    first.prov("make")
    publish(first, "echo plain")
    second = member(first, flags=())
    pipeline["steps"]["new"] = {"run": "touch new"}
    second.prov.write("prov.json", json.dumps(pipeline))
    assert "2 cached, 1 waiting" in second.prov("pull", "--pipeline").stderr
    second.prov("gc", "--max-size", 0, "--irreplaceable")
    assert second.prov.json("pull", "--all")["fetched"] == 1
    cache.rename(cache.with_name("away"))
    second.prov.sh("rm a b")
    assert "2 cached" in second.prov("make", "b").stderr
    second.hit("echo plain")
    assert not (second.prov.dir / "new").exists()


def test_eight_writers_race_for_one_entry(member, cache):
    writers = [member() for _ in range(8)]
    gate = {"GATE": writers[0].prov.env["GATE"]}
    line = f"{AT_GATE}; seq 99999"
    racing = [writer.start(line, env=gate) for writer in writers]
    writers[0].open_gate()
    for writer, process in zip(writers, racing, strict=True):
        process.communicate()
        writer.prov("push")
    assert sorted(path.suffix for path in cache.glob("entries/*/*")) == [
        f".{slot}" for slot in range(8)
    ]
    assert writers[0].prov.json("remote", "verify", "lab")["contents"] == 1 + 8  # and the traces
    member(writers[5]).hit(line)


def test_a_newer_layout_is_refused_by_name(member, cache):
    user = member()
    (cache / "prov-layout").write_text("2\n")
    assert "layout 2, newer" in user.miss("true").stderr
    user.prov.fails("push", says="upgrade prov")
    assert [path.name for path in cache.iterdir()] == ["prov-layout"]


# ---- Over HTTP ----


def test_half_a_download_is_never_used(member, mock):
    first = member(url=mock.url)
    publish(first)
    mock.fault = lambda h: (
        len(body := mock.objects.get(h.path, b"")) > 99999 and h.reply(200, body[:99999], len(body))
    )
    second = member(first, url=mock.url, flags=())
    assert "going on without it" in second.miss(*WORK).stderr
    assert (
        second.prov.json("stats")["calculations"],
        list(second.prov.dir.glob(".prov/tmp/*")),
    ) == (1, [])


def test_contents_go_first_and_the_entry_last(member, mock):
    user = member(url=mock.url)
    mock.fault = lambda h: h.command == "PUT" and len(mock.objects) == 6 and h.reply(500)
    user.miss("mkdir o; for i in 0 1 2 3 4 5 6 7 8 9; do echo $i > o/$i; done", "-o", "o")
    user.prov.fails("push", says="HTTP 500")
    assert all("contents" in name for name in mock.objects)
    assert [item["node"] for item in user.prov.json("remote", "list")[0]["unsent"]] == [1]
    mock.fault = lambda h: False
    user.prov("push")
    assert [name.split("/")[1] for name in mock.objects] == ["contents"] * 11 + [
        "prov-layout",
        "entries",
    ]


@pytest.mark.parametrize("fault", ["stalls", "refuses", "fails"])
def test_a_remote_that_does_not_answer_is_mentioned_once(member, mock, fault):
    mock.fault = lambda h: mock.released.wait() if fault == "stalls" else h.reply(500)
    user = member(
        url=f"http://127.0.0.1:{free_port()}" if fault == "refuses" else mock.url,
        flags=("--upload", "--timeout", 1),
    )
    assert ["going on without it" in user.miss(f"echo {i}").stderr for i in range(2)] == [
        True,
        False,
    ]
    user.prov("push", status=1)
    assert "2 unsent: the remote 'lab'" in user.prov("remote", "list").stdout


@pytest.mark.unsanitized  # the shim would also be loaded into the plain commands
@pytest.mark.parametrize(
    ("place", "offset"), [("prov-layout", 0), ("entries", 0), ("contents", 2 << 20)]
)
def test_a_hung_mount_is_given_up(member, cache, build, place, offset):
    line = "seq 500000 > out"
    first = member()
    first.miss(line, "-o", "out", "--no-trace")  # or the shim would count
    first.prov("push")
    user, later = (member(first, flags=("--timeout", 1)) for _ in range(2))
    env = {"LD_PRELOAD": build.shim("hung_mount"), "HUNG": cache / place, "HUNG_AT": offset}
    assert "gave no answer in 1 s" in user.miss(line, "-o", "out", env=env).stderr
    assert "without it" not in user.miss("echo 2", env=env).stderr
    user.prov("fsck")
    later.hit(line, "-o", "out")
    assert (later.prov.dir / "out").read_bytes() == (user.prov.dir / "out").read_bytes()


def test_a_local_hit_asks_nothing_and_nobody_waits_for_an_upload(member, mock):
    mock.fault = lambda h: h.command == "PUT" and not mock.released.wait()
    user = member(url=mock.url, flags=("--upload", "--timeout", 100))
    user.miss("echo 1")
    wait_until(lambda: mock.log[-1][0] == "PUT")
    asked = len(mock.log)
    user.hit("echo 1")
    assert len(mock.log) == asked
    mock.released.set()


def test_a_pipeline_asks_about_its_steps_together(member, mock):
    meeting = threading.Barrier(8, timeout=20)
    mock.fault = lambda h: "entries" in h.path and meeting.wait() is None
    user = member(url=mock.url, flags=("--timeout", 30))
    user.prov.write(
        "prov.json",
        json.dumps({"steps": {"s": {"run": "true {{i}}", "each": {"i": {"from": 1, "to": 16}}}}}),
    )
    assert "without it" not in user.prov("make").stderr
    assert (len(mock.log), meeting.broken) == (17, False)


def test_a_proxy_is_used(member, mock):
    url = f"http://127.0.0.1:{free_port()}"
    member(url=url, flags=()).miss("true", env={"http_proxy": mock.url})
    assert mock.log[0] == ("GET", f"{url}/prov-layout")
