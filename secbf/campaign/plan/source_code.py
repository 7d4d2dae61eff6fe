"""What a Python file says and imports, apart from its comments, docstrings and layout.

Stored results are filed under digests of the code that made them.
"""

import ast
import hashlib
import os
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from secbf.user_code import module_file

PACKAGE = Path(__file__).resolve().parents[2]


class Syntax(NamedTuple):
    digest: str
    imports: tuple[tuple[int, str, str], ...]  # leading dots, module, and the name taken from it


def syntax_digest(file: Path) -> str:
    return _parse(file.read_bytes()).digest


def imported_files(
    file: Path, root: Path = PACKAGE.parent, part: Syntax | None = None
) -> set[Path]:
    """The files under `root` that `file`, or a `part` of it, takes names from anywhere."""
    found, tops = set(), {entry.removesuffix(".py") for entry in os.listdir(root)}
    for dots, module, name in (part or _parse(file.read_bytes())).imports:
        if not dots and module.partition(".")[0] not in tops:
            continue
        path = (file.parents[dots - 1] if dots else root).joinpath(*module.split("."))
        if imported := (name and path.is_dir() and module_file(path / name)) or module_file(path):
            found.add(imported)
    return found


@lru_cache(maxsize=512)
def _parse(source: bytes) -> Syntax:
    try:
        return syntax_of(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError):  # importing it will say what is wrong
        return Syntax(hashlib.sha256(source).hexdigest()[:16], ())


def syntax_of(tree: ast.AST) -> Syntax:
    words: list[str] = []
    imports: list[tuple[int, str, str]] = []

    def visit(node: ast.AST) -> None:
        if isinstance(node, ast.Import):
            imports.extend((0, alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            imports.extend((node.level, node.module or "", alias.name) for alias in node.names)
        words.append(type(node).__name__)
        for field, child in _children(node):
            words.append(field)
            visit(child) if isinstance(child, ast.AST) else words.append(repr(child))
        words.append(")")

    visit(tree)
    return Syntax(hashlib.sha256(" ".join(words).encode()).hexdigest()[:16], tuple(imports))


def _children(node: ast.AST) -> Iterator[tuple[str, Any]]:
    """Empty fields are left out, because new versions of Python add some."""
    for field in node._fields:
        value = getattr(node, field, None)
        if isinstance(value, list):
            yield from ((field, child) for child in value if not _is_docstring(child))
        elif value is not None and field != "ctx":
            yield field, value


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
