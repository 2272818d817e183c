"""Servers that are busy, secretive or behind a cache, and uploads that cannot be made."""

import email.utils
import time

import pytest


def test_a_hit_names_the_remote_and_who_ran_it(member):
    first = member()
    first.miss("echo 1")
    first.prov("push")
    second, user = member(first), first.prov.json("show", "last")["user"]
    for _ in range(2):
        assert f"{user} ran, from the remote 'lab'" in second.hit("echo 1").stderr
    assert second.prov.json("why", "last")["source"]["remote"] == "lab"
    assert "remote" not in first.hit("echo 1").stderr


@pytest.mark.parametrize(("status", "form"), [(429, "seconds"), (503, "date"), (502, None)])
def test_a_busy_server_is_asked_again_when_it_says(member, mock, status, form):
    first = member(url=mock.url)
    opens_at, too_early = {}, []

    def busy_at_first(handler):
        kind = (handler.command, "entries" in handler.path)
        if not kind[1]:
            return False
        if kind in opens_at:
            too_early.append(time.time() < opens_at[kind])
            return False
        date = int(time.time()) + 2
        opens_at[kind] = {"seconds": time.time() + 1, "date": date - 1, None: 0}[form]
        told = {"seconds": "1", "date": email.utils.formatdate(date, usegmt=True), None: None}
        return handler.reply(status, b"busy", retry_after=told[form])

    mock.fault = busy_at_first
    assert "without it" not in first.miss("echo 1").stderr
    first.prov("push")
    del opens_at["GET", True]
    assert member(first, url=mock.url).hit("echo 1").stdout == "1\n"
    assert not any(too_early)


def test_a_server_that_asks_for_an_hour_is_not_waited_for(member, mock):
    mock.fault = lambda h: h.reply(429, retry_after="3600")
    assert "HTTP 429; going on without it" in member(url=mock.url, flags=()).miss("true").stderr
    assert len(mock.log) == 1


def test_403_is_a_miss_unless_the_server_also_says_404(member, mock):
    mock.fault = lambda h: h.command != "PUT" and h.path not in mock.objects and h.reply(403)
    first = member(url=mock.url)
    assert "without it" not in first.miss("echo 1").stderr
    first.prov("push")
    member(first, url=mock.url).hit("echo 1")

    mock.fault = lambda h: "withdrawals" in h.path and h.reply(403)
    assert "access was refused" in member(first, url=mock.url, flags=()).miss("echo 1").stderr


@pytest.mark.parametrize("heeds", [True, False])
def test_a_cache_that_keeps_404s_does_not_hide_an_upload(member, mock, heeds):
    missing = set()

    def cache(handler):
        if handler.command == "PUT" or (heeds and handler.headers["Cache-Control"] == "no-cache"):
            return False
        if handler.path.partition("?")[0] not in mock.objects:
            missing.add(handler.path)
        return handler.path in missing and handler.reply(404)

    mock.fault = cache
    first = member(url=mock.url)
    first.miss("echo 1")
    first.prov("push")
    assert [name[-2:] for name in mock.objects if "entries" in name] == [".0"]
    if heeds:
        member(first, url=mock.url).hit("echo 1")


@pytest.mark.parametrize("kind", ["entries", "withdrawals"])
def test_what_a_server_never_serves_is_not_counted_as_sent(member, mock, kind):
    user = member(url=mock.url, flags=())
    user.miss("echo 1")
    mock.fault = lambda h: h.command == "GET" and kind in h.path and h.reply(404)
    user.prov("remote", "add", "lab", mock.url, "--upload")
    if kind == "withdrawals":
        user.prov("push", "--all")
        user.prov("invalidate", "last")
    user.prov.fails("push", "--all", says="does not give them back")
    assert 1 <= sum(method == "PUT" and kind in path for method, path in mock.log) <= 3
    mock.fault = lambda h: False
    assert user.prov.json("push")["unsent"] == 0


@pytest.mark.parametrize("kind", ["entries", "withdrawals"])
def test_push_fails_once_for_what_has_no_slot(member, mock, kind):
    mock.fault = lambda h: h.command == "GET" and kind in h.path and h.reply(200, b"junk")
    user = member(url=mock.url)
    user.miss("echo 1")
    if kind == "withdrawals":
        user.prov("push")
        user.prov("invalidate", "last")
    user.prov("push", "--no-wait", status=None)
    user.prov.fails("push", says="node 1 cannot be shared on 'lab'")
    user.prov("push")
    assert not [name for name in mock.objects if kind in name]


def test_push_fails_for_a_result_whose_contents_are_gone(member, cache):
    user = member(flags=())
    user.miss("seq 99999 > out", "-o", "out")
    user.prov("gc", "--max-size", 0, "--irreplaceable")
    user.prov("remote", "add", "lab", cache, "--upload")
    user.prov.fails("push", "--all", says="no longer in the store")


# ---- S3, apart from its signatures, which a real server checks in the integration tests ----

KEYS = "[other]\naws_access_key_id=NO\n[default]\naws_access_key_id = ID\n# a note\n"
KEYS += "AWS_SECRET_ACCESS_KEY = s3cr3t\naws_session_token = t0ken==\n"


@pytest.mark.parametrize(
    "saved",
    [KEYS.encode(), KEYS.replace("\n", " \r\n").encode("utf-8-sig"), KEYS.strip().encode("utf-16")],
)
def test_the_files_of_s3_are_read_as_people_save_them(member, mock, saved):
    seen = []
    mock.fault = lambda h: seen.append(h.headers)
    user = member(url="s3://b/p", flags=("--endpoint", mock.url))
    user.prov.write("../home/.aws/credentials", saved)
    user.prov.write("../home/.aws/config", "[profile x]\nregion=no\n[default]\nregion = eu-west-1")
    user.miss("true")
    assert (mock.log[0], seen[0]["x-amz-security-token"]) == (
        ("GET", "/b/p/prov-layout"),
        "t0ken==",
    )
    assert "Credential=ID/" in seen[0]["Authorization"]
    assert "/eu-west-1/s3/" in seen[0]["Authorization"]


def test_s3_without_keys_asks_nobody(member, mock):
    user = member(url="s3://b", flags=("--endpoint", mock.url))
    assert ("it needs keys" in user.miss("true").stderr, mock.log) == (True, [])


def test_a_bucket_that_hides_missing_keys_and_lacks_conditions_is_used(member, mock):
    def bucket(handler):
        if handler.command == "PUT":
            return "If-None-Match" in handler.headers and handler.reply(501)
        return handler.path not in mock.objects and handler.reply(403, b"<Code>AccessDenied</Code>")

    mock.fault = bucket
    first = member(url="s3://b", flags=("--upload", "--endpoint", mock.url))
    second = member(first, url="s3://b", flags=("--endpoint", mock.url))
    for user in (first, second):
        user.prov.write("../home/.aws/credentials", KEYS)
    first.miss("echo 1")
    first.prov("push")
    second.hit("echo 1")


def test_no_secret_of_s3_is_stored_or_shown(prov, member, mock):
    for words in (["s3://ID:s3/cr3t@b"], ["s3://b", "--endpoint", "http://ID:cr3t@127.0.0.1"]):
        assert "cr3t" not in prov.fails("remote", "add", "x", *words, says=".aws/cred").stderr

    mock.fault = lambda h: h.reply(400, b"<Code>ExpiredToken</Code><Token-0>t0ken==</Token-0>")
    user = member(url="s3://b", flags=("--upload", "--endpoint", mock.url))
    user.prov.write("../home/.aws/credentials", KEYS)
    said = user.miss("true").stderr + user.prov.fails("push", says="ExpiredToken").stderr
    assert "t0ken" not in said
    user.prov.run(["grep", "-rE", "t0ken|s3cr3t", ".prov"], status=1)
