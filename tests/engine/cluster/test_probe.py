"""Identifying programs on a computer, after the text that is prepended to its jobs."""

import pytest
from running import Runner

# The array makes the program larger than a pipe's buffer.
MAIN = """
#include <stdio.h>
char padding[1 << 20] = {1};
int answer(void);
int main(void) { printf("%d", answer()); }
"""


@pytest.mark.parametrize("prepend", ["set -euo pipefail", "IFS=$'\\n\\t'"])
def test_a_library_counts_whatever_the_prepended_text_sets(prov, prepend):
    run = Runner(prov)
    prov("computer", "add", "here", "--work-dir", prov.root / "w", "--prepend", prepend)
    prov.env["PATH"] = f"{prov.root}/tools:{prov.env['PATH']}"
    prov.write("../tools/main.c", MAIN)

    # The library has the name of a part of the C library, and is the user's all the same.
    for answer in "12":
        prov.write("../tools/answer.c", f"int answer(void) {{ return {answer}; }}")
        prov.sh("cd ../tools && cc -shared -fPIC answer.c -o libutil.so")
        if answer == "1":
            prov.sh("cd ../tools && cc main.c -o tool -L. -lutil -Wl,-rpath,$PWD")
        assert run.settles("tool", "--on", "here").stdout == answer


def test_prepended_text_that_breaks_the_shell_is_named(prov):
    prov("computer", "add", "here", "--work-dir", prov.root / "w", "--prepend", "export PATH=/x")
    said = prov.fails("run", "--on", "here", "/bin/true", status=125, says="--prepend").stderr
    assert "\\n" not in said
