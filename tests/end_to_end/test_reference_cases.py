import subprocess
import sys

import pytest

from tests.support.services import CHECKOUT

CASES = sorted(path.parent.name for path in (CHECKOUT.parent / "shared" / "cases").glob("*/case.toml"))


@pytest.mark.parametrize("case", CASES or ["absent"])
def test_replay_gives_the_expected_results_of_a_reference_case(case, shared):
    command = [sys.executable, shared / "cases" / "check", "--command", f"{sys.executable} -m streams"]
    done = subprocess.run([*command, shared / "cases" / case], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[0]) == (0, "ok"), done.stdout + done.stderr
