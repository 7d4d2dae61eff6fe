"""What the last run drew, and from what.

Snakemake goes by dates, and so takes any newer file for its own. This record says whether the files
in results/figures are those of the present config, and `secbf plot` removes it.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from secbf.campaign.store import layout
from secbf.campaign.store.files import PathLike, atomic

NAME = ".drawn.json"
RECORD = f"{layout.FIGURES}/{NAME}"
SUFFIXES = (".csv", ".pdf", ".png")
TEX = ".tex"


def files(name: str, folder: PathLike = layout.FIGURES) -> list[Path]:
    return [Path(folder, name + suffix) for suffix in SUFFIXES]


def on_disk(name: str, folder: PathLike = layout.FIGURES) -> bool:
    return any(path.exists() for path in [*files(name, folder), Path(folder, name + TEX)])


class Drawn(NamedTuple):
    """
    Attributes:
        recipe: a digest of the config, the tables and the code.
        skipped: for each figure that was tried, why it was not drawn, or else "".
    """

    recipe: str
    skipped: dict[str, str]

    @classmethod
    def load(cls) -> "Drawn":
        try:
            return cls(**json.loads(Path(RECORD).read_text()))
        except (OSError, ValueError, TypeError):
            return cls("", {})

    def save(self) -> None:
        with atomic(RECORD) as scratch:
            scratch.write_text(json.dumps(self._asdict()))

    @property
    def names(self) -> list[str]:
        return [name for name, why in self.skipped.items() if not why]

    def covers(self, recipe: str, names: Iterable[str]) -> bool:
        """Whether drawing these again would change nothing."""
        return self.recipe == recipe and all(
            name in self.skipped
            and (not on_disk(name) if self.skipped[name] else all(map(Path.exists, files(name))))
            for name in names
        )
