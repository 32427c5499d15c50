"""The tables that lead from a rulebook's clauses to the code and its tests."""

import re

import pytest

from tests.support.services import CHECKOUT

ROOTS = ("", "calc", "calc/bonds", "tests/calc", "tests/calc/bonds")


@pytest.mark.parametrize("page", sorted(CHECKOUT.glob("docs/indices/*.md")), ids=lambda page: page.stem)
def test_every_file_that_an_index_s_page_names_exists(page):
    paths = re.findall(r"`([\w/.-]+\.(?:py|toml))`", page.read_text())
    assert paths
    assert [path for path in paths if not any((CHECKOUT / root / path).exists() for root in ROOTS)] == []
