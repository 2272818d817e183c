"""The pages of the manual whose examples need outside programs."""

import manual
import pytest

PAGES = [page for page in map(manual.parse, manual.PAGES) if page.needs]


@pytest.mark.unsanitized
@pytest.mark.parametrize("page", PAGES, ids=[page.path.name for page in PAGES])
def test_examples_run(page, installed, need, request):
    need(*page.needs)
    if "slurmctld" in page.needs:
        cluster = request.getfixturevalue("running_cluster")
        installed.write(
            "../bin/ssh",
            f'#!/bin/sh\nexec /usr/bin/ssh -F {cluster.ssh_config} "$@"',
            executable=True,
        )
        installed.env["PATH"] = f"{installed.root}/bin:{installed.env['PATH']}"
    manual.run(page, page.steps, installed)
