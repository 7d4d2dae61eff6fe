"""The manual's pages, and the code in them."""

import re
import shlex

from tests.workflow.harness import PROJECT, Campaign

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


def follow_tutorial(folder):
    """Do what the tutorial says after installing. Yields what it shows, and what was printed."""
    campaign, printed = Campaign(folder), None
    for language, text in blocks(TUTORIAL)[1:]:
        if language == "sh":
            program, *arguments = shlex.split(text)
            module = arguments.pop().removesuffix(".py") if program == "python" else program
            printed = campaign.call(*arguments, module=module)
        elif language == "text":
            yield text, printed
        elif language == "yaml":
            config, key = folder / "config.yaml", text.partition(":")[0]
            edited, count = re.subn(rf"(?m)^{key}:.*\n", text, config.read_text("utf-8"))
            assert count == 1
            config.write_text(edited, "utf-8")
        else:
            assert save_if_named(text, folder)
