"""The code behind a result. Snakemake sees no edits to imported files, so it goes into the names.

Ours counts by the syntax of the modules that a method imports. A user's counts by what it is seen
to use, which a `Ledger` keeps.
"""

import dataclasses
import inspect
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from secbf import user_code
from secbf.campaign.errors import CampaignError
from secbf.campaign.plan import streams
from secbf.campaign.plan.digests import digest as digest
from secbf.campaign.plan.ledger import MODULES, Ledger, shown
from secbf.campaign.plan.pinned_files import PinnedFiles
from secbf.campaign.plan.source_code import PACKAGE, imported_files, syntax_digest, users_digest
from secbf.methods.registry import ENGINES, resolve
from secbf.observation import facts, hooks

REGISTRY = PACKAGE / "methods/registry.py"
# The first two import every method, and the others change no number.
PASSED_OVER = {
    REGISTRY,
    PACKAGE / "__init__.py",
    PACKAGE / "methods/engines/native/lanes/cache.py",
    PACKAGE / "user_code.py",
}
SCORES = PACKAGE / "campaign/jobs/scores.py"
LIBRARY = ("model", "sources", "methods")  # a user's code may call any of it


@dataclass(frozen=True, eq=False)
class Code:
    """
    Attributes:
        digests: by the names that a message can show.
        files: the stamp and the syntax of each module, when the run was planned.
        ledger, listed: for a user's code, what it is seen to use and what `depends_on` lists.
    """

    digests: dict[str, str] = field(default_factory=dict)
    files: dict[Path, tuple[Any, str]] = field(default_factory=dict)
    ledger: Ledger | None = None
    listed: PinnedFiles | None = None

    @classmethod
    def of(cls, files: Iterable[Path], others: dict[str, str] | None = None) -> Self:
        """That of some of secbf's files, and further digests."""
        states = _states(files)
        names = {file.relative_to(PACKAGE.parent).as_posix(): states[file][1] for file in states}
        return cls(names | (others or {}), states)

    @cached_property
    def digest(self) -> str:
        # Without the names, so that moving one of our files redoes nothing.
        version = [self.ledger.folder.as_posix()] if self.ledger else []
        return digest([*sorted(self.digests.values()), *version])

    def check_unchanged(self) -> None:
        """Refuse to file the results of new code under the name of the old."""
        with facts.unobserved():
            for file, (stamp, syntax) in self.files.items():
                if facts.stamp(file) != stamp and not (
                    file.exists() and syntax_digest(file) == syntax
                ):
                    raise CampaignError(f"{file} has changed since this run began. Run again.")
        streams.check_unchanged(self.digests)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Record what a user's code uses in this block. Store its results after the block."""
        if not self.ledger:
            yield
            return
        with hooks.watch() as seen:
            yield
        if self.listed:
            self.listed.check_unchanged()
        self.ledger.record(facts.with_inherited(seen | self.ledger.loaded))


def channel_code(model: str | None, depends_on: Sequence[str] = ()) -> Code:
    """The code of a channel model as the config names it, or for None that of the file readers."""
    if model and user_code.is_reference(model):
        return _users_code(model, depends_on)
    entrance = PACKAGE / "sources" / ("generate.py" if model else "files/__init__.py")
    return Code.of(_closure([entrance]), streams.digests())


def method_code(method: str, engine: str | None, depends_on: Sequence[str] = ()) -> Code:
    """The code of a method as the config names it, with its engine's if it uses one."""
    if user_code.is_reference(method):
        return _users_code(method, depends_on, SCORES)
    parts = list(_parts(resolve(method)))
    files = {part for part in parts if isinstance(part, Path) and PACKAGE in part.parents}
    if engine:
        files.add(PACKAGE.parent.joinpath(*ENGINES[engine].split(".")).with_suffix(".py"))
    files.add(PACKAGE / "methods/solve.py")
    entry = {f"the definition of {method}": digest([p for p in parts if isinstance(p, str)])}
    return Code.of(_closure(files - {REGISTRY}) | files | {SCORES}, entry)


def _users_code(reference: str, depends_on: Sequence[str], *further: Path) -> Code:
    name, _, origin = user_code.load(reference)
    listed = PinnedFiles.listed(depends_on)
    digests = {reference: users_digest(origin.value, name), **streams.digests(every_kind=True)}
    digests |= {shown(str(path.absolute())): each for path, each in listed.contents.items()}
    library = {file for layer in LIBRARY for file in (PACKAGE / layer).rglob("*.py")}
    ours = Code.of(library | {*further}, digests)
    ledger = Ledger(f"{name}-{digest(ours.digests)}", origin)
    generated = {fact.path for fact in ledger.loaded if fact.kind == facts.Kind.WRITTEN}
    modules = {fact.path for fact in ledger.loaded if fact.kind in MODULES} - generated
    return Code(ours.digests, ours.files | _states(map(Path, modules)), ledger, listed)


def _states(files: Iterable[Path]) -> dict[Path, tuple[Any, str]]:
    return {file: (facts.stamp(file), syntax_digest(file)) for file in files}


def _closure(files: Iterable[Path]) -> set[Path]:
    """The files, and all of ours that they import in turn."""
    found = list(files)
    for file in found:
        found += imported_files(file) - PASSED_OVER - set(found)
    return set(found)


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
