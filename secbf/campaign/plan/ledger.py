"""The record of the files that a user's method or channel model has used.

Some come to light only in a draw, too late to enter the name of a result's folder. So that name
holds a version, and the version's ledger grows as the jobs go. A plan takes the version whose
ledger still holds, or else begins another. Each job adds pages of its own, so nothing is locked.
"""

import json
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan.digests import digest, file_digest
from secbf.campaign.plan.source_code import reaches_others, users_digest
from secbf.campaign.store import layout
from secbf.campaign.store.files import atomic, read_metadata
from secbf.observation.facts import Fact, Kind, presence, remembered, stamp, with_inherited

LEDGERS = Path(layout.RESULTS, "code")
PAGES = "?" * 12  # each is named by its digest
SETTLED = "settled"  # the page on how a run left the files that the code both writes and reads
LOST = "changed while it was read"
MODULES = Kind.LOADED, Kind.IMPORTED
CONTENTS = *MODULES, Kind.READ
# A run fills these itself. Other files in results/ may be the user's.
OUR_FOLDERS = ("benchmarks", "code", "earlier", "figures", "jobs", "logs", "report")


class Entry(NamedTuple):
    """A fact as it is kept: `name` and `whole` say which part of a module `state` digests."""

    kind: str
    path: str
    state: Any
    name: str = ""
    whole: bool = False


class Ledger:
    """
    Attributes:
        loaded: the facts of loading the code, when the run was planned.
        changed: if the version is new, the paths that have changed since the latest one.
    """

    def __init__(self, name: str, origin: Fact) -> None:
        self.loaded, self.changed = with_inherited([origin]), set[str]()
        self._digests: dict[tuple[str, Any], str] = {}
        self._recorded: set[Fact] = set()
        # What it inherits depends on which other methods were loaded first.
        own = self._entries(self.loaded, only={origin} | remembered[origin.path])
        versions = sorted((LEDGERS / name).glob("*/"), key=os.path.getmtime, reverse=True)
        for self.folder in versions:
            if not (changed := self.outdated(own)):
                self.changed = set()
                return
            self.changed = self.changed or changed
        contents = sorted(str(entry.state) for entry in own if entry.kind in CONTENTS)
        before = sorted(version.name for version in versions)
        self.folder = LEDGERS / name / digest([contents, before, *_history()])

    def record(self, facts: set[Fact]) -> None:
        """Add what is new. This must come before the results that depend on it are stored."""
        if new := facts - self._recorded:
            if entries := self._entries(facts, only=new):
                self._write(digest(entries), entries)
            self._recorded |= new

    def outdated(self, loading: Collection[Entry] = ()) -> set[str]:
        """The paths that are no longer as recorded, and those of `loading` that are not in it."""
        try:
            entries, settled = self._read(PAGES), self._read(SETTLED)
        except CampaignError:
            return {str(self.folder)}
        written = _paths([*entries, *loading], Kind.WRITTEN)
        updated = _paths(loading, Kind.WRITTEN) & _paths(loading, Kind.READ)  # by this very plan
        known = {(entry.kind, entry.path, entry.name) for entry in entries}
        unknown = [entry for entry in loading if (entry.kind, entry.path, entry.name) not in known]
        return (
            (_paths(unknown, *CONTENTS) - written)
            | {e.path for e in entries if e.path not in written and not self._holds(e, written)}
            | {e.path for e in settled if e.path not in updated and not self._holds(e, written)}
        )

    def mixed(self) -> set[str]:
        """The files of which the code has read more than one version."""
        states = defaultdict(set)
        for entry in self._read(PAGES):
            if entry.kind in CONTENTS:
                states[entry._replace(state=None)].add(entry.state)
        return {entry.path for entry, seen in states.items() if len(seen) > 1 or LOST in seen}

    def written(self) -> set[str]:
        return _paths(self._read(PAGES), Kind.WRITTEN)

    def unsettle(self) -> None:
        """A run begins, in which the code may change its own files."""
        (self.folder / f"{SETTLED}.json").unlink(missing_ok=True)

    def settle(self) -> None:
        """The run has ended, so any further change to the code's own files is somebody's edit."""
        entries = self._read(PAGES)
        if own := sorted(_paths(entries, Kind.WRITTEN) & _paths(entries, *CONTENTS)):
            self._write(SETTLED, [Entry(Kind.READ, path, self._contents(path)) for path in own])

    def _entries(self, facts: set[Fact], only: set[Fact]) -> list[Entry]:
        whole = any(reaches_others(fact.value) for fact in facts if fact.kind in MODULES)
        scraps = {Path(f.path) for f in facts if f.kind == Kind.WRITTEN and not presence(f.path)}
        entries = []
        for fact in facts:
            if fact not in only and not (whole and fact.kind in MODULES):
                continue
            kind, path, state, name = fact
            if is_ours(kind, path) or not scraps.isdisjoint((Path(path), *Path(path).parents)):
                continue
            if kind in MODULES:
                state = users_digest(state, name, whole)
            elif kind == Kind.READ:
                state = state and self._contents(path, state)
            entries.append(Entry(kind, path, state, name, whole and kind in MODULES))
        return sorted(entries, key=repr)

    def _contents(self, path: str, when: Any = None) -> str | None:
        """The digest of a file as it is, or as it was `when` it had that stamp."""
        if (when := when or stamp(path)) and (path, when) not in self._digests:
            try:
                found = file_digest(path)
            except OSError as error:
                found = str(error.strerror)
            self._digests[path, when] = found if stamp(path) == when else LOST
        return self._digests.get((path, when))

    def _holds(self, entry: Entry, written: set[str]) -> bool:
        def others(names: Iterable[str]) -> set[str]:
            paths = {os.path.join(entry.path, name) for name in names if name != "__pycache__"}
            return {path for path in paths - written if not is_ours(Kind.SOUGHT, path)}

        with suppress(OSError):
            if entry.kind in MODULES:
                now = users_digest(Path(entry.path).read_bytes(), entry.name, entry.whole)
                return bool(entry.state == now)
            if entry.kind == Kind.LISTED:
                return others(entry.state) == others(os.listdir(entry.path))
            look = self._contents if entry.kind == Kind.READ else presence
            return bool(entry.state == look(entry.path))
        return False

    def _write(self, name: str, entries: list[Entry]) -> None:
        with atomic(self.folder / f"{name}.json", shared=True) as scratch:
            scratch.write_text(json.dumps({"study": os.getcwd(), "entries": entries}))

    def _read(self, pattern: str) -> list[Entry]:
        entries = []
        for file in self.folder.glob(f"{pattern}.json"):
            try:
                page = json.loads(file.read_bytes())
                for entry in (Entry(*each) for each in page["entries"]):
                    entries += [entry._replace(path=p) for p in _places(entry.path, page["study"])]
            except (OSError, ValueError, KeyError, TypeError):
                raise CampaignError(f"{file} is damaged. Run again.") from None
        return entries


def shown(path: str) -> str:
    """A path as the user knows it."""
    return Path(path).relative_to(Path.cwd()).as_posix() if _in(path, os.getcwd()) else path


def _in(path: str, folder: str) -> bool:
    return Path(path).is_relative_to(folder)


def _places(path: str, study: str) -> list[str]:
    """Where a file is now that the study may have moved. One outside it may have moved along."""
    if study == os.getcwd():
        return [path]
    moved = os.path.abspath(os.path.relpath(path, study))
    return [moved] if _in(path, study) else list(filter(presence, {path, moved})) or [path, moved]


def _paths(entries: Iterable[Entry], *kinds: Kind) -> set[str]:
    return {entry.path for entry in entries if entry.kind in kinds}


def is_ours(kind: str, path: str) -> bool:
    """Whether a run changes this path itself. A table counts only if the code reads it."""
    first, *rest = Path(shown(path)).parts or [""]
    if first != layout.RESULTS:
        return first == ".snakemake"
    if not rest:
        return kind == Kind.SOUGHT
    return rest[0] in OUR_FOLDERS or (kind != Kind.READ and rest[0].endswith(".parquet"))


def _history() -> Iterator[Any]:
    """What is stored. A new version's name depends on it, and so is none whose ledger was lost."""
    yield sorted(path.as_posix() for path in Path(layout.JOBS).glob("*/*"))
    for table in (layout.DRAWS, layout.SUMMARY, layout.CONVERGENCE):
        with suppress(CampaignError):
            yield read_metadata(table).get("identity")
