"""The tutorial's commands print what it shows: `make test-tutorial`."""

import pytest

from tests.workflow.manual import follow_tutorial


def steady(output):
    """The lines of an output but those on progress, which depend on the machine."""
    return [line for line in output.splitlines() if "time left" not in line and "ompil" not in line]


@pytest.mark.tutorial
def test_the_tutorial_shows_what_its_commands_print(tmp_path):
    steps = list(follow_tutorial(tmp_path))
    assert len(steps) == 6
    for shown, printed in steps:
        # An ellipsis stands for lines that are left out.
        lines = iter(steady(printed))
        missing = [line for line in steady(shown) if line != "…" and line not in lines]
        assert not missing, printed
