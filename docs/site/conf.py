"""Sphinx's settings for `make docs`.

The pages are plain Markdown, so what only a site needs is added to them here: the navigation from
the README's list of pages, the reference from the docstrings, and the gallery's configs.
"""

import inspect
import pkgutil
import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging

import secbf

project = html_title = "secbf"
release = secbf.__version__
html_show_copyright = False

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build", "results"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False

html_theme = "furo"
html_math_renderer = "mathml"
html_copy_source = html_use_index = False
html_show_search_summary = False  # It fetches pages, which a browser refuses for local files.
html_static_path = ["static"]
html_css_files = ["manual.css"]


def navigation(readme: str) -> str:
    """A part of the sidebar for each table under "Manual", named by its first column."""
    tables = re.findall(r"^\| (.+?) \|.*\n((?:\|.*\n)+)", readme.partition("## Manual")[2], re.M)
    trees = []
    for caption, rows in tables:
        pages = "\n".join(re.findall(r"^\| \[.*?\]\((.*?)\.md\)", rows, re.M))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n")
    # Before any section, or Sphinx would file the pages under it.
    return readme.replace("\n## ", "\n".join(["", *trees, "## "]), 1)


def reference(page: str) -> str:
    """Each name's docstring, after the table that lists it."""

    def described(table: re.Match[str]) -> str:
        names = re.findall(r"^\| `(secbf\.[\w.]+)`", table[0], re.M)
        linked = re.sub(r"^\| (`secbf\.[\w.]+`)", r"| {py:obj}\1", table[0], flags=re.M)
        entries = []
        for name in names:
            value = pkgutil.resolve_name(name)
            if inspect.isclass(value):
                entries.append(f".. autoclass:: {name}\n")
            elif inspect.isfunction(value):
                kind = "method" if "." in value.__qualname__ else "function"
                entries.append(f".. auto{kind}:: {name}\n")
        return "\n".join([linked, "```{eval-rst}", *entries, "```\n"])

    return re.sub(r"(?:^\|.*\n)+", described, page, flags=re.M)


def gallery(page: str) -> str:
    """Each file that a line links to, folded below that line."""

    def with_files(line: re.Match[str]) -> str:
        folded = [
            f"<details><summary>{Path(path).name}</summary>\n\n"
            f"```{{literalinclude}} {path}\n:language: {Path(path).suffix[1:]}\n```\n\n</details>\n"
            for path in re.findall(r"\]\((\S+\.(?:yaml|py))\)", line[0])
        ]
        return "\n".join([line[0], *folded])

    return re.sub(r"^Config: .*\n", with_files, page, flags=re.M)


ADDITIONS = {"README": navigation, "docs/reference": reference, "docs/gallery": gallery}


def add_to_page(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = ADDITIONS.get(name, str)(source[0])


def escape_bars(
    app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """In a docstring, |x| is a magnitude, where reStructuredText would see a substitution."""
    lines[:] = [
        line if line.lstrip().startswith((">>>", "...")) else re.sub(r"(`.*?`)|\|", _escaped, line)
        for line in lines
    ]


def _escaped(match: re.Match[str]) -> str:
    return match[1] or r"\|"


def write_math(writer: Any, node: nodes.Element) -> None:
    """Browsers render MathML by themselves, so equations need no script and no network."""
    block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if block else "inline")
    if command := re.search(r"\\[a-zA-Z]+", mathml):
        logging.getLogger(__name__).warning(f"unknown LaTeX command {command[0]}", location=node)
    # Only \left and \right stretch a bar in LaTeX.
    mathml = re.sub(r"<mo>(&#x0(?:2016|007C);)", r'<mo stretchy="false">\1', mathml)
    writer.body.append(f'<div class="equation">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_to_page)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("build-finished", add_index)
