"""What every command's usage has in common."""

import re

import pytest
from typer.testing import CliRunner

from streams.cli.main import COMMANDS, build


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_and_shows_no_value_for_a_flag(name):
    page = CliRunner().invoke(build([name]), [name, "--help"]).stdout
    assert re.search(rf"Example.*indextick\s+{name}", page, re.DOTALL)
    assert "<bool>" not in page


def test_the_version_is_shown():
    assert re.fullmatch(r"indextick \d+\.\d+\S*\n", CliRunner().invoke(build([]), ["--version"]).stdout)
