"""The manual's pages, and the code in them."""

import re

from tests.workflow.harness import PROJECT

PAGES = [PROJECT / "README.md", PROJECT / "CONTRIBUTING.md", *sorted(PROJECT.glob("docs/*.md"))]
TUTORIAL = PROJECT / "docs/tutorial.md"


def blocks(page):
    """Each fenced block's language and text."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def code(page, language):
    return [text for kind, text in blocks(page) if kind == language]


def save_if_named(block, folder):
    """A block that opens with a comment such as `# mine.py` belongs in that file."""
    if named := re.match(r"# (\w+\.py)\n", block):
        with (folder / named[1]).open("a", encoding="utf-8") as file:
            file.write(block)
    return named
