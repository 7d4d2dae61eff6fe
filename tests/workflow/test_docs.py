"""The manual's Python examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys

import pytest

from tests.workflow.harness import PROJECT, Campaign

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def folder_with_results(tmp_path_factory):
    campaign = Campaign(tmp_path_factory.mktemp("manual")).configure(methods=["see", "ee"])
    campaign.run()
    return campaign.folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_python_examples_run(page, folder_with_results):
    result = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", "\n".join(examples(page))],
        cwd=folder_with_results,
        env=os.environ | {"PYTHONPATH": str(PROJECT)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
