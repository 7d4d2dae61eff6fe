"""What a Python file says and imports, apart from its comments, docstrings and layout.

Stored results are filed under digests of the code that made them.
"""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from secbf.observation.facts import PACKAGE as PACKAGE
from secbf.user_code import module_file

# With one of these, code can reach the docstrings and unnamed functions of any module.
REACHES_OTHERS = {
    *("__doc__", "__globals__", "f_globals", "f_locals", "modules"),
    *("getdoc", "getmodule", "getsource", "get_objects"),
}
# And with one of these, those of its own.
REACHES_ITSELF = {*REACHES_OTHERS, "eval", "exec", "globals", "locals", "vars"}
UNPARSED = SyntaxError, ValueError, RecursionError  # importing it will say what is wrong


class Syntax(NamedTuple):
    digest: str
    imports: tuple[tuple[int, str, str], ...]  # leading dots, module, and the name taken from it


def syntax_digest(file: Path) -> str:
    return _parse(file.read_bytes()).digest


def imported_files(file: Path, package: Path = PACKAGE) -> set[Path]:
    """The files of `package` that `file` takes names from, inside functions too."""
    return set(_resolved(_parse(file.read_bytes()).imports, file, package))


@lru_cache(maxsize=512)  # every method's code reaches most of the same files
def _resolved(imports: tuple[tuple[int, str, str], ...], file: Path, package: Path) -> set[Path]:
    found = set()
    for dots, module, name in imports:
        if not dots and module.partition(".")[0] != package.name:
            continue
        path = (file.parents[dots - 1] if dots else package.parent).joinpath(*module.split("."))
        if imported := (name and path.is_dir() and module_file(path / name)) or module_file(path):
            found.add(imported)
    return found


@lru_cache(maxsize=512)
def users_digest(source: bytes, name: str = "", whole: bool = False) -> str:
    """A digest of a user's module, without what cannot matter to whoever imports it.

    Args:
        name: the one thing that is taken from it, if no other module imports it.
        whole: leave out nothing but comments and layout.
    """
    try:
        statements = _when_imported(ast.parse(source))
    except UNPARSED:
        return _digest(source)
    kept = _named_by(name, statements) if name else statements
    if whole or _words(*kept) & REACHES_ITSELF:
        return _syntax_of(ast.Module(statements, []), docstrings=True).digest
    return _syntax_of(ast.Module(kept, [])).digest


@lru_cache(maxsize=512)
def reaches_others(source: bytes) -> bool:
    try:
        return bool(_words(*_when_imported(ast.parse(source))) & REACHES_OTHERS)
    except UNPARSED:
        return False


def _when_imported(module: ast.Module) -> list[ast.stmt]:
    """The statements, but for what runs only in a script."""
    names = (node for node in ast.walk(module) if isinstance(node, ast.Name))
    if any(name.id == "__name__" and isinstance(name.ctx, ast.Store) for name in names):
        return module.body
    kept = []
    for each in module.body:
        if isinstance(each, ast.If) and ast.unparse(each.test) == "__name__ == '__main__'":
            kept += each.orelse
        else:
            kept.append(each)
    return kept


def _named_by(name: str, statements: list[ast.stmt]) -> list[ast.stmt]:
    """All the statements but the plain functions that neither `name` nor any of the rest names."""
    idle = {each: each.name for each in statements if _only_defines(each)}  # type: ignore[attr-defined]
    named = {name} | _words(*(each for each in statements if each not in idle))
    while woken := [each for each in idle if idle[each] in named]:
        named |= _words(*woken)
        idle = {each: idle[each] for each in idle if each not in woken}
    return [each for each in statements if each not in idle]


def _only_defines(statement: ast.stmt) -> bool:
    """Whether it is a `def` that runs nothing, and that Python itself never looks up."""
    if not isinstance(statement, ast.FunctionDef) or statement.name.startswith("__"):
        return False
    head = (node for part in (statement.args, statement.returns) if part for node in ast.walk(part))
    acts = any(isinstance(node, ast.Call | ast.NamedExpr) for node in head)
    return not (acts or statement.decorator_list)


def _words(*trees: ast.AST) -> set[str]:
    """Every name and attribute, and every word in a string other than a docstring."""
    words, waiting = set(), list(trees)
    while waiting:
        if not _is_docstring(node := waiting.pop()):
            for _, child in _children(node):
                if isinstance(child, ast.AST):
                    waiting.append(child)
                elif isinstance(child, str):
                    words.update(re.findall(r"\w+", child))
    return words


@lru_cache(maxsize=512)
def _parse(source: bytes) -> Syntax:
    try:
        return _syntax_of(ast.parse(source))
    except UNPARSED:
        return Syntax(_digest(source), ())


def _syntax_of(tree: ast.AST, docstrings: bool = False) -> Syntax:
    words: list[str] = []
    imports: list[tuple[int, str, str]] = []

    def visit(node: ast.AST) -> None:
        if isinstance(node, ast.Import):
            imports.extend((0, alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            imports.extend((node.level, node.module or "", alias.name) for alias in node.names)
        words.append(type(node).__name__)
        for field, child in _children(node, docstrings):
            words.append(field)
            visit(child) if isinstance(child, ast.AST) else words.append(repr(child))
        words.append(")")

    visit(tree)
    return Syntax(_digest(" ".join(words).encode()), tuple(imports))


def _children(node: ast.AST, docstrings: bool = False) -> Iterator[tuple[str, Any]]:
    """Empty fields are left out, because new versions of Python add some."""
    for field in node._fields:
        value = getattr(node, field, None)
        if isinstance(value, list):
            yield from ((field, each) for each in value if docstrings or not _is_docstring(each))
        elif value is not None and field != "ctx":
            yield field, value


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
