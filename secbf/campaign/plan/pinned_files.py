"""Files that a config names, as they were when the run was planned."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from glob import glob
from pathlib import Path
from typing import Any, Self

from secbf import sources
from secbf.campaign.errors import CampaignError, as_campaign_error
from secbf.campaign.plan.digests import digest, file_digest
from secbf.campaign.plan.ledger import is_ours
from secbf.observation.facts import Kind, stamp


@dataclass(frozen=True, eq=False)
class PinnedFiles:
    """
    Attributes:
        matched: what the names and patterns matched. Jobs open this, and match no pattern again.
        stamps, contents: of those, and of the files from which they take data in turn.
    """

    matched: Path | list[Path]
    stamps: dict[Path, Any]
    contents: dict[Path, str]

    @classmethod
    def of(cls, channel_files: str | Sequence[str]) -> Self:
        with as_campaign_error("channel.file"):
            matched = sources.matched_now(channel_files)
            return cls._pinned(matched, sources.files_behind(matched))

    @classmethod
    def listed(cls, depends_on: Sequence[str]) -> Self:
        """Files, patterns, and folders with all that is in them."""
        paths: list[Path] = []
        for entry in depends_on:
            path = Path(entry).expanduser()
            matches = [path] if path.exists() else map(Path, glob(str(path), recursive=True))
            if not (found := sorted(matches)):
                raise CampaignError(
                    f"in the config, depends_on lists {entry}, which matches nothing in "
                    f"{Path.cwd()}: correct it or take it out"
                )
            paths += (file for each in found for file in (each, *sorted(each.rglob("*"))))
        paths = [path for path in paths if path.is_file() and "__pycache__" not in path.parts]
        paths = [path for path in paths if not is_ours(Kind.READ, str(path.absolute()))]
        return cls._pinned(paths, paths)

    @classmethod
    def _pinned(cls, matched: Path | list[Path], files: Iterable[Path]) -> Self:
        stamps = {file: stamp(file) for file in files}
        try:
            return cls(matched, stamps, {file: file_digest(file) for file in stamps})
        except OSError as error:
            raise CampaignError(f"cannot read {error.filename}: {error.strerror}") from None

    @property
    def paths(self) -> list[Path]:
        return self.matched if isinstance(self.matched, list) else [self.matched]

    @property
    def digest(self) -> str:
        """Of the contents alone, in the order of the draws."""
        named = set(self.paths)
        behind = [each for file, each in self.contents.items() if file not in named]
        stacked = isinstance(self.matched, list)  # the files are then an axis
        return digest([stacked, *map(self.contents.get, self.paths), *behind])

    @property
    def largest(self) -> int:
        return max(int(size) for size, *_ in self.stamps.values())

    def check_unchanged(self) -> None:
        for path, planned in self.stamps.items():
            if stamp(path) != planned:
                raise CampaignError(f"{path} has changed or moved since this run began. Run again.")
