"""A short run of `make soak`."""

import sys

import pytest

from support.processes import finish, running


@pytest.mark.slow
def test_a_short_soak():
    """In a process of its own, because it forks, and other tests leave threads behind."""
    with running([sys.executable, "-m", "support.soak", "--faults", 40]) as soak:
        status, output = finish(soak)
    assert status == 0, output
    tasks = ("creating", "overwriting", "verifying", "recomputing", "extending")
    for word in ("folder", "S3", "kill", *tasks):
        assert f"{word}: " in output
