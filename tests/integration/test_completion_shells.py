"""Completion in real interactive shells: type a line, press Tab, and see what would have run."""

import contextlib
import os
import pty

import pytest
from harness import wait_until

SHELLS = {
    "bash": (["--norc", "-i"], 'eval "$(prov completion bash)"'),
    "zsh": (["-f", "-i"], 'autoload compinit; compinit -uD; eval "$(prov completion zsh)"'),
    "fish": (["--no-config", "-i"], "prov completion fish | source"),
}


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_finishes_commands_options_choices_and_files(prov, need, shell):
    flags, setup = SHELLS[shell]
    prov.write("params.json", '{"a": 1}')
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    process = prov.spawn(["setsid", "-cw", need(shell), *flags], env={"TERM": "xterm"}, **streams)
    os.write(ours, f"{setup}\nprov ad\t--lab\tdone --as=v\tpara\t\nexit\n".encode())

    def finished():
        with contextlib.suppress(BlockingIOError):
            os.read(ours, 65536)
        return process.poll() is not None

    wait_until(finished)
    os.close(ours)
    os.close(theirs)
    node = prov.json("show", 1)
    assert (node["label"], node["attributes"]) == ("done", {"a": 1})
