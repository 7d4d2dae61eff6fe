"""The code behind a result. Snakemake sees no edits to imported files, so it goes into the names.

Only syntax counts, and only that of the modules which a method or a channel model imports.
"""

import ast
import dataclasses
import hashlib
import inspect
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from secbf import user_code
from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import source_code
from secbf.campaign.plan.source_code import PACKAGE, imported_files, syntax_digest
from secbf.methods.registry import ENGINES, METHODS, resolve

REGISTRY = PACKAGE / "methods/registry.py"
# The first two import every method, and the others change no number.
PASSED_OVER = {
    REGISTRY,
    PACKAGE / "__init__.py",
    PACKAGE / "methods/engines/native/lanes/cache.py",
    PACKAGE / "user_code.py",
}
# Code that uses one of these can reach any name in its file.
INTROSPECTION = {"globals", "vars", "eval", "exec", "modules"}
IMPORTS = ast.Import | ast.ImportFrom


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def file_stamp(path: Path) -> tuple[int, int] | None:
    """A cheap sign that a file has changed."""
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


@dataclass(frozen=True, eq=False)
class Code:
    """Digests by the names that a message can show, and the state of the files behind them."""

    digests: dict[str, str]
    files: dict[Path, tuple[Any, str]]

    @classmethod
    def of(cls, files: Iterable[Path], root: Path = PACKAGE.parent) -> Self:
        states = {file: (file_stamp(file), syntax_digest(file)) for file in files}
        return cls({file.relative_to(root).as_posix(): states[file][1] for file in states}, states)

    def __or__(self, other: Self) -> "Code":
        return Code(self.digests | other.digests, self.files | other.files)

    @cached_property
    def digest(self) -> str:
        return digest(sorted(self.digests.values()))  # so that moving a file redoes nothing

    def check_unchanged(self) -> None:
        """Refuse to file the results of new code under the name of the old."""
        for file, (stamp, syntax) in self.files.items():
            if file_stamp(file) != stamp and not (file.exists() and syntax_digest(file) == syntax):
                raise CampaignError(f"{file} has changed since this run began. Run again.")


def closure(files: Iterable[Path], root: Path = PACKAGE.parent) -> set[Path]:
    """The files, and all under `root` that they import in turn."""
    found = list(files)
    for file in found:
        imported = imported_files(file, root) - PASSED_OVER - set(found)
        # In a checkout, secbf itself lies beside the user's files.
        found += (
            each for each in imported if root == PACKAGE.parent or PACKAGE not in each.parents
        )
    return set(found)


def package_code(*paths: str) -> Code:
    return Code.of(closure(PACKAGE / path for path in paths))


def method_code(method: str, engine: str | None) -> Code:
    """The code of a method as the config names it, with its engine's if it uses one."""
    parts = list(_parts(resolve(method)))
    files = {part for part in parts if isinstance(part, Path) and PACKAGE in part.parents}
    if engine:
        files.add(PACKAGE.parent.joinpath(*ENGINES[engine].split(".")).with_suffix(".py"))
    files.add(PACKAGE / "methods/solve.py")
    code = Code.of(closure(files - {REGISTRY}) | files | {PACKAGE / "campaign/jobs/scores.py"})
    entry = digest([part for part in parts if isinstance(part, str)])
    code |= Code({f"the definition of {method}": entry}, {})
    return code if method in METHODS else code | own_code(method)


def _parts(value: Any) -> Iterator[str | Path]:
    """What a method's object is made of: settings, and the files of classes and functions."""
    if dataclasses.is_dataclass(value):
        yield from _parts(type(value).__qualname__)
        yield Path(inspect.getabsfile(type(value))).resolve()
        names = [field.name for field in dataclasses.fields(value) if field.compare]
        value = [getattr(value, name) for name in names if name != "label"]
    if isinstance(value, list | tuple):
        yield from (part for item in value for part in _parts(item))
    elif isinstance(value, str | int | float | None):
        yield repr(value)
    elif isinstance(value, partial):
        yield from _parts([value.func, value.args, sorted(value.keywords.items())])
    elif inspect.isfunction(value):
        yield from (value.__qualname__, Path(value.__code__.co_filename).resolve())
    elif type(value).__module__.startswith("secbf."):
        yield Path(inspect.getabsfile(type(value))).resolve()


def own_code(reference: str) -> Code:
    """The part of the user's file that `mine.py:name` can reach, and the modules that it imports.

    So a method and a channel model can share a file, and editing one keeps the other's results.
    """
    name, _, (file, *beside) = user_code.load(reference)
    statements = _reachable(ast.parse(file.read_bytes()).body, name)
    part = source_code.syntax_of(ast.Module(statements, []))
    imported = imported_files(file, file.parent, part) & set(beside)
    packages = (each for each in beside if each.name == "__init__.py")
    helpers = closure({*imported, *packages}, file.parent) & {file, *beside}

    borrowed = imported_files(file, part=part).union(*map(imported_files, helpers)) - PASSED_OVER
    trees = [*statements, *(ast.parse(helper.read_bytes()) for helper in helpers)]
    if {"solve", "find_feasible"} & set().union(*map(_names, trees)):  # it may call any method
        borrowed |= set(PACKAGE.glob("methods/**/*.py"))
    ours = closure(each for each in borrowed if PACKAGE in each.parents) - PASSED_OVER
    own = Code({reference: part.digest}, Code.of([file], file.parent).files)
    return own | Code.of(helpers, file.parent) | Code.of(ours)


def _reachable(statements: list[ast.stmt], name: str) -> list[ast.stmt]:
    """All but the definitions, imports and assignments whose names nothing kept here uses."""
    statements = [each for each in statements if not _is_main_block(each)]
    acting = [each for each in statements if _may_act(each, statements)]
    used: set[str] = set()
    wanted, kept = {name}, []
    while wanted != used:
        used = wanted
        kept = [
            statement
            for statement in statements
            if statement in acting or _bound(statement) & used or used & INTROSPECTION
        ]
        wanted = used.union(*map(_names, kept))
    return kept


def _may_act(statement: ast.stmt, statements: list[ast.stmt]) -> bool:
    """Whether a statement may matter for what it does, and not only for the names it defines."""
    others = [each for each in statements if each is not statement]
    if isinstance(statement, IMPORTS):  # one that nothing uses is there for its effect
        return not any(_bound(statement) & _names(each) for each in others)
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        own = set().union(*(_bound(each) for each in others if not isinstance(each, IMPORTS)))
        if any(_names(call) & own for call in ast.walk(statement) if isinstance(call, ast.Call)):
            return True
    return not _bound(statement)


def _bound(statement: ast.stmt) -> set[str]:
    """The names that a statement defines; none if it may do anything else."""
    match statement:
        case ast.FunctionDef(decorator_list=[]) | ast.ClassDef(decorator_list=[]):
            return {statement.name}
        case ast.Import(names=names) | ast.ImportFrom(names=names) if names[0].name != "*":
            return {alias.asname or alias.name.partition(".")[0] for alias in names}
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return {name}
    return set()


def _is_main_block(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'"


def _names(tree: ast.AST) -> set[str]:
    fields = {ast.Name: "id", ast.Attribute: "attr", ast.alias: "name"}
    return {getattr(node, fields[type(node)]) for node in ast.walk(tree) if type(node) in fields}
