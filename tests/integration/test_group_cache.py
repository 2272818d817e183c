"""Two users share silicon's equation of state, through a folder and through real servers."""

import os
import pwd
import tempfile
from pathlib import Path

import pytest
import servers
from decks import COPPER_POTENTIAL
from harness import SOURCE
from running import Runner

TOKEN, PASSWORD = "s3cr3t-t0ken", "s3cr3t-passw0rd"


@pytest.fixture
def server(new_project, need):
    need("nginx", "openssl")
    root = new_project().root / "server"
    with servers.nginx(root, TOKEN, PASSWORD) as url:
        yield url, root / "cert.pem"


def share_silicon(first, second, study):
    """Gives the number of times that each started pw.x."""
    code = first.write(
        "../pw", '#!/bin/sh\nprintf x >> "$TALLY"\nexec pw.x "$@"\n', executable=True
    )
    runs, fits = [Runner(first), Runner(second)], []
    for user in (first, second):
        if user is second:
            second(
                "computer",
                "import",
                second.write("c.json", first("computer", "export", "localhost").stdout),
            )
        workflow = user.json(*study(user), f"code={code}")
        user("push")
        fits.append(workflow["outputs"]["fit"])
    assert fits[0]["attributes"] == fits[1]["attributes"]
    job = first.json("list", "-p", "qe.pw")[0]
    assert job["uuid"] in [node["cached_from"] for node in second.json("lineage", fits[1]["id"])]
    assert second("lineage", fits[1]["id"]).stdout.count(f"by {job['user']}") == 15
    second("fsck")
    return [run.count for run in runs]


def test_through_a_folder(prov, new_project, silicon_study):
    second = new_project()
    servers.join(prov, prov.root / "cache", "--upload")
    servers.join(second, prov.root / "cache", "--upload", trusting=[prov])
    assert share_silicon(prov, second, silicon_study) == [7, 0]


def test_through_nginx_with_a_token_and_a_password(prov, new_project, silicon_study, server):
    (url, certificate), second = server, new_project()
    prov.env["LAB_TOKEN"] = TOKEN
    (second.home / ".netrc").write_text(f"machine 127.0.0.1 login member password {PASSWORD}\n")
    servers.join(prov, url, "--upload", "--ca-file", certificate, "--token-env", "LAB_TOKEN")
    servers.join(second, url, "--upload", "--ca-file", certificate, trusting=[prov])
    assert share_silicon(prov, second, silicon_study) == [7, 0]
    assert prov.json("remote", "verify", "lab")["entries"] == 15
    prov.run(["grep", "-r", "s3cr3t", ".prov", second.dir], status=1)


def share_copper(first, second):
    """The first runs the manual's pipeline, and the second is served all of it."""
    for user, outcome in [(first, "6 ran"), (second, "6 cached")]:
        user.sh(f"cp {SOURCE}/docs/examples/copper/* {COPPER_POTENTIAL} .")
        assert outcome in user("make").stderr
        user("push")
    assert second.read("copper.svg") == first.read("copper.svg")
    assert first.json("remote", "verify", "lab")["entries"] == 6

    # And the other way, with a file that is sent in many pieces.
    first("key", "trust", second("key", "show").stdout.strip())
    run, work = Runner(second), ("seq 999999 > big", "-o", "big")
    run.miss(*work)
    second("push")
    first(*run.words(*work), env={"TALLY": run.tally})
    assert (run.count, first.read("big")) == (1, second.read("big"))
    first.run(["grep", "-r", "s3cr3t", ".prov", second.dir], status=1)


def test_through_apache_which_needs_its_folders_made(prov, new_project, need):
    need("apache2", "lmp", str(COPPER_POTENTIAL))
    second = new_project()
    with tempfile.TemporaryDirectory() as root, servers.apache(Path(root, "a"), PASSWORD) as url:
        Path(root).chmod(0o755)
        for user in (prov, second):
            (user.home / ".netrc").write_text(f"machine 127.0.0.1 login member password {PASSWORD}")
            servers.join(user, f"{url}/study", "--upload", trusting=[prov])
        share_copper(prov, second)


@pytest.fixture
def endpoint(new_project, need):
    need(str(servers.RCLONE))
    keys = {"FIRST": "s3cr3t/one+", "SECOND": "s3cr3t:two"}
    with servers.s3(new_project().root / "server", keys) as url:
        yield url


def test_through_s3_with_variables_and_a_credentials_file(prov, new_project, need, endpoint):
    need("lmp", str(COPPER_POTENTIAL))
    second = new_project()
    prov.env |= {"AWS_ACCESS_KEY_ID": "FIRST", "AWS_SECRET_ACCESS_KEY": "s3cr3t/one+"}
    servers.join(prov, "s3://lab/study", "--upload", "--endpoint", endpoint)
    second.env |= {"AWS_PROFILE": "work", "AWS_ENDPOINT_URL": f"{endpoint}/"}
    keys = "[work]\naws_access_key_id = SECOND\naws_secret_access_key = s3cr3t:two\n"
    second.write("../home/.aws/credentials", keys)
    servers.join(second, "s3://lab/study/", "--upload", "--region", "eu-west-1", trusting=[prov])
    share_copper(prov, second)


@pytest.mark.parametrize(
    ("bucket", "key", "secret", "says"),
    [("lab", "FIRST", "wr0ng-s3cr3t", "SignatureDoesNotMatch"), ("lab", "OTHER", "s3cr3t", "InvalidAccessKeyId"),
     ("none", "FIRST", "s3cr3t/one+", "NoSuchBucket"), ("lab", "FIRST", "", "it needs keys")],
)  # fmt: skip
def test_what_s3_refuses_is_named(prov, run, endpoint, bucket, key, secret, says):
    prov.env |= {"AWS_ACCESS_KEY_ID": key, "AWS_SECRET_ACCESS_KEY": secret}
    servers.join(prov, f"s3://{bucket}", "--upload", "--endpoint", endpoint)
    said = run.miss("true").stderr + prov.fails("push", says=says).stderr
    assert (said.count(says), "s3cr3t" in said) == (2, False)
    prov.run(["grep", "-r", "s3cr3t", ".prov"], status=1)


def test_a_bad_certificate_and_a_refused_token_are_named(prov, run, server):
    url, certificate = server
    prov.write("token", "wr0ng-s3cr3t\n")
    for flags, says in [
        ([], "--ca-file"),
        (["--ca-file", certificate], "access was refused (HTTP 401)"),
    ]:
        servers.join(prov, url, "--upload", "--token-file", "token", *flags)
        said = (
            run.miss(f"echo {len(flags)}").stderr
            + prov.fails("push", says=says).stderr
            + prov("remote", "list").stdout
        )
        assert (said.count(says), "s3cr3t" in said) == (3, False)
    prov.write("token", f"\ufeff{TOKEN}\r\n")
    assert prov.json("push") == {"sent": 2, "unsent": 0}


def test_two_unix_users_with_tight_umasks_share_a_folder(installed, prefix, new_project):
    if os.geteuid() != 0:
        pytest.skip("only root can be two users")
    nobody, first, second = pwd.getpwnam("nobody"), installed, new_project()
    cache = first.root / "cache"
    first.sh(
        f"mkdir {cache}; chgrp {nobody.pw_gid} {cache}; chmod 2770 {cache}; chown -R nobody {second.root}"
    )
    keys = []
    for user, identity, value in [
        (first, {}, 1),
        (second, {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}, 2),
    ]:
        trust = "".join(f"prov key trust {key}; " for key in keys)
        script = f"umask 077; prov remote add lab {cache} --upload; {trust} prov run -- echo 1; prov run -- echo {value}; prov push; prov key show"
        result = user.sh(script, env={"PATH": f"{prefix}/bin:/usr/bin:/bin"}, **identity)
        keys.append(result.stdout.split()[-1])
    assert result.stderr.startswith("prov: hit")
    assert first.json("remote", "verify", "lab")["entries"] == 2
