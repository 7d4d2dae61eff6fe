"""From a path, a pattern or a list of them to the files, in the order of their draws."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def channel_paths(files: Files) -> list[Path]:
    """A list keeps its order, and a pattern's matches are in natural order: 2 before 10."""
    entries = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not entries:
        raise ValueError("the list of channel files is empty: name at least one")
    return [path for entry in entries for path in _matches(Path(entry).expanduser())]


def matched_now(files: Files) -> Path | list[Path]:
    """`files` with no pattern left in it. A lone file stays one, since a list adds a draw axis."""
    paths = channel_paths(files)
    lone = isinstance(files, str | os.PathLike) and paths == [Path(files).expanduser()]
    return paths[0] if lone else paths


def _matches(path: Path) -> list[Path]:
    if path.is_dir():
        raise ValueError(f"channel file {path} is a folder: give a pattern such as {path}/*.mat")
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    # Folders that exist are meant as they are spelt, whatever characters they have.
    folder = next(parent for parent in path.parents if parent.is_dir())
    names = glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)
    found = [folder / name for name in sorted(names, key=_natural) if not (folder / name).is_dir()]
    if not found:
        raise ValueError(f"channel file {path} does not exist, and as a pattern it matches nothing")
    return found


def _natural(name: str) -> tuple[list[str | int], str]:
    pieces = re.split(r"(\d+)", name.lower())
    return [int(piece) if odd % 2 else piece for odd, piece in enumerate(pieces)], name


def files_behind(files: Files) -> list[Path]:
    """Every file that the channels may be read from now: `channel_paths`, then their sources.

    An HDF5 file can take values from others, through virtual datasets, links and raw storage.
    A source that is missing is left out, so the list changes when it appears.
    """
    import h5py

    from secbf.sources.files.hdf5_storage import linked_files

    found = channel_paths(files)
    seen = {path.resolve() for path in found}
    for path in found:  # It grows, since sources may have sources.
        for source in linked_files(path) if h5py.is_hdf5(path) else ():
            if source.resolve() not in seen:
                seen.add(source.resolve())
                found.append(source)
    return found
