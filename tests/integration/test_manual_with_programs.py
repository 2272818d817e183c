"""The pages of the manual whose examples need outside programs."""

import manual
import pytest

PAGES = [page for page in map(manual.parse, manual.PAGES) if page.needs]


@pytest.mark.unsanitized
@pytest.mark.parametrize("page", PAGES, ids=[page.path.name for page in PAGES])
def test_examples_run(page, installed, need):
    need(*page.needs)
    manual.run(page, page.steps, installed)
