"""The tutorial's commands print what it shows: `make test-tutorial`."""

import re

import pytest

from tests.workflow.manual import follow_tutorial


def steady(output):
    """Its lines without what depends on the machine: compiling, and the last draws' statuses."""
    masked = re.sub(r"(?m)^(  |The widest).*", lambda line: _masked(line[0]), output)
    return [line for line in masked.splitlines() if not line.startswith("Compiling")]


def _masked(line):
    is_row_of_the_table = re.search(r"\d\.\d\d +\d\.\d\d", line)
    return line if is_row_of_the_table else re.sub(r" *\d[\d,.]*", " N", line)


@pytest.mark.tutorial
def test_the_tutorial_shows_what_its_commands_print(tmp_path):
    steps = list(follow_tutorial(tmp_path))
    assert len(steps) == 6
    for shown, printed in steps:
        # An ellipsis stands for lines that are left out.
        lines = iter(steady(printed))
        missing = [line for line in steady(shown) if line != "…" and line not in lines]
        assert not missing, printed
