"""The manual's examples work, its quotations are current, and its links lead somewhere."""

import os
import re

import manual
import pytest
from harness import SOURCE

PAGES = [manual.parse(path) for path in manual.PAGES]


def pages(condition):
    chosen = [page for page in PAGES if condition(page)]
    return pytest.mark.parametrize("page", chosen, ids=[page.path.name for page in chosen])


@pages(lambda page: page.self_contained)
def test_examples_run(page, installed):
    manual.run(page, page.steps[: page.self_contained], installed)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
@pages(lambda page: page.self_contained)
def test_examples_run_without_root(page, installed):
    manual.run(page, page.steps[: page.self_contained], installed, user=65534)


@pages(lambda page: page.quotes)
def test_quotations_match_their_files(page):
    for line, quote, name in page.quotes:
        files = [SOURCE / name] if name else manual.EXAMPLES.rglob("*.[ch]")
        assert any(manual.is_quoted_from(quote, file.read_text()) for file in files), (
            f"{page.path.name}:{line}: this is not in {name or 'any file of docs/examples'}"
        )


@pages(lambda page: True)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.path.read_text(), flags=re.S)
    for target in re.findall(r"\]\((?!\w+:)([^)#]+)", prose):
        assert (page.path.parent / target).exists(), target


@pytest.mark.parametrize(
    ("block", "complaint"),
    [
        ("console\n$ echo one\ntwo", "and not: two"),
        ("console\n$ echo a; echo b\nb\na", "and not: a"),
        ("console\n$ false", "status: 1"),
        ("console\n$ true # fails", "status: 0"),
        ("sh\nfalse\ntrue", "early exit"),
    ],
)
def test_a_wrong_example_is_caught(prov, block, complaint):
    page = manual.parse(prov.write("page.md", f"```{block}\n```\n"))
    with pytest.raises(AssertionError, match=complaint):
        manual.run(page, page.steps, prov)
