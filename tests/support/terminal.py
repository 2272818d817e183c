"""Runs prov on a real pseudo-terminal, and asks a real bash for completions."""

import contextlib
import fcntl
import os
import pty
import shlex
import struct
import termios
import tty

from harness import Project


def on_terminal(
    project: Project, *args: object, columns: int = 100, env: dict[str, str] | None = None
) -> str:
    """All that prov writes, to either stream, when both are a terminal."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    process = project.popen(
        *args, stdout=theirs, stderr=theirs, env={"TERM": "xterm", **(env or {})}
    )
    os.close(theirs)
    output = b""
    with contextlib.suppress(OSError):  # Linux reports the end as EIO
        while piece := os.read(ours, 65536):
            output += piece
    os.close(ours)
    assert process.wait() == 0, output
    return output.decode()


def bash_completions(project: Project, *words: str) -> list[str]:
    """What bash offers for the last of `words`, split as bash splits them."""
    script = f"""
        compopt() {{ echo "<$2>"; }}
        eval "$(prov completion bash)"
        COMP_WORDS=({shlex.join(["prov", *words])}) COMP_CWORD={len(words)}
        _prov
        printf '%s\\n' "${{COMPREPLY[@]}}"
    """
    result = project.run(["bash", "-c", script])
    assert result.stderr == ""
    return str(result.stdout).split()
