"""The manual's code runs, its links lead somewhere, and its lists are complete."""

import os
import re
import subprocess
import sys

import pytest
import yaml

import secbf
from secbf.campaign.config.reading import gather_keys, validate
from tests.workflow.harness import PROJECT, Campaign
from tests.workflow.manual import PAGES, TUTORIAL, code, save_if_named


def pages_with(language):
    pages = [page for page in PAGES if page != TUTORIAL and code(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def folder_with_results(tmp_path_factory):
    campaign = Campaign(tmp_path_factory.mktemp("manual")).configure(methods=["see", "ee"])
    campaign.run()
    return campaign.folder


@pages_with("python")
def test_python_examples_run(page, folder_with_results):
    for earlier in folder_with_results.glob("*.py"):
        earlier.unlink()
    for block in code(page, "python"):
        save_if_named(block, folder_with_results)
    result = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", "\n".join(code(page, "python"))],
        cwd=folder_with_results,
        env=os.environ | {"PYTHONPATH": str(PROJECT)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr


@pages_with("yaml")
def test_yaml_examples_are_valid_configs(page, tmp_path):
    for block in code(page, "yaml"):
        (tmp_path / "config.yaml").write_text(block, "utf-8")
        assert validate(gather_keys([tmp_path / "config.yaml"], {})).draws > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_lists_every_public_name():
    page = (PROJECT / "docs/reference.md").read_text("utf-8")
    assert set(re.findall(r"^\| `secbf\.(\w+)`", page, re.MULTILINE)) == set(secbf.__all__)


def test_the_gallery_shows_every_example():
    page = (PROJECT / "docs/gallery.md").read_text("utf-8")
    examples = {path.parent.name for path in PROJECT.glob("secbf/examples/*/config.yaml")}
    assert set(re.findall(r"\]\(pictures/([\w-]+)/", page)) == {"paper", *examples}


def test_the_citation_names_this_version():
    citation = yaml.safe_load((PROJECT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == secbf.__version__
