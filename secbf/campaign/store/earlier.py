"""Keep the results of an earlier secbf, which may stand behind a paper, before they are replaced.

The copy is a study of its own, so all that reads results works on it.
"""

import filecmp
import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from secbf.campaign.errors import CampaignError
from secbf.campaign.store import layout
from secbf.campaign.store.files import made_by, read_metadata

EARLIER = Path(layout.RESULTS, "earlier")


def keep_if_upgraded() -> Path | None:
    """The study that holds the present tables, if another secbf or NumPy made them."""
    if not (table := next(filter(os.path.exists, (layout.DRAWS, layout.SUMMARY)), None)):
        return None
    try:
        about = read_metadata(table)
    except CampaignError:  # such as a newer format
        about = {}
    if made_by(about) == made_by():
        return None
    version = about.get("versions", {}).get("secbf") or "unknown"
    name = f"{version}-{date.fromtimestamp(os.path.getmtime(table))}"
    for number in itertools.count(1):
        study = EARLIER / (name if number == 1 else f"{name}-{number}")
        if not study.exists():
            _copy(_files(about), study)
            break
        if (study / table).exists() and filecmp.cmp(table, study / table):
            break  # by a run that did not get as far as new tables
    return study


def _files(about: dict[str, Any]) -> Iterator[Path]:
    """All but the job files that the tables do not use."""
    yield from Path().glob("*.py")  # `read_design` may have to call the user's method
    for path in Path(layout.RESULTS).iterdir():
        if path.name in ("figures", "report", "code", "logs", "benchmarks"):
            yield from filter(Path.is_file, path.rglob("*"))
        elif path.is_file():
            yield path
    index = about.get("folders", {"keys": [], "rows": []})
    channels = set()
    for name in {row[len(index["keys"])] for row in index["rows"]}:
        files = list(Path(layout.JOBS, "solutions", name).glob("[0-9]*.parquet"))
        yield from files
        for file in files:
            with suppress(CampaignError):
                task = read_metadata(file)["task"]
                channels |= {task["channels"], task.get("truth", task["channels"])}
                break
    for name in channels:
        yield from Path(layout.JOBS, "channels", name).glob("[0-9]*.parquet")


def _copy(files: Iterator[Path], study: Path) -> None:
    scratch = study.with_name(f".{study.name}")
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        for file in list(files):
            (scratch / file).parent.mkdir(parents=True, exist_ok=True)
            # Job files are large, and nothing changes one in place, so a link does for a copy.
            if file.is_relative_to(layout.JOBS):
                with suppress(OSError):
                    os.link(file, scratch / file)
                    continue
            shutil.copy2(file, scratch / file)
        scratch.rename(study)
    except OSError as error:
        shutil.rmtree(scratch, ignore_errors=True)
        raise CampaignError(
            f"cannot keep the old results in {study}: {error.strerror}. Nothing was replaced. "
            f"Free disk space, or move {layout.RESULTS}/ elsewhere, and run again."
        ) from None
