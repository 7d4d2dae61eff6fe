"""Where an HDF5 dataset keeps its numbers, and which of them are missing.

HDF5 reports no error for a lost source of a virtual dataset, a raw file that was cut short, or a
part that was never written. It returns a fill value, usually 0, which would pass for a channel.
"""

import itertools
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
from h5py import h5d, h5f, h5s

from secbf.sources.files.variable import Box, Unusable

MAX_DEPTH = 16  # of virtual datasets within virtual datasets


def open_hdf5(path: Path) -> h5py.File:
    """Open without a lock, which cluster file systems often refuse and a reader does not need.

    If this process has the file or one of its sources open already, HDF5 insists on the same kind
    of lock. Only for the file itself does it say so at once, so the kind in use is tried first.
    """
    in_use = (
        each.get_access_plist().get_file_locking() for each in h5f.get_obj_ids(types=h5f.OBJ_FILE)
    )
    kinds = ["best-effort" if lenient else True for locks, lenient in in_use if locks]
    for locking in (*kinds[:1], False, "best-effort", True):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if "already open for write" in str(error):
                break
            if not re.search("locking|file locks|unable to lock", str(error)):
                raise
    raise Unusable("is being written, or its writer was killed: close it there, or save it again")


@dataclass
class Holes:
    """What a dataset lacks.

    Attributes:
        lost: the parts whose source is gone, each with the fault. None stands for all of it.
        fills: the values that are read where nothing was ever written, if there is such a place.
    """

    lost: list[tuple[Box | None, str]] = field(default_factory=list)
    fills: list[Any] = field(default_factory=list)

    def require_whole(self, box: Box) -> None:
        for part, fault in self.lost:
            pairs = zip(part or box, box, strict=True)
            if all(one.start < other.stop and other.start < one.stop for one, other in pairs):
                raise Unusable(f"takes values from {fault}: restore that file")


def holes(dataset: h5py.Dataset, depth: int = 0) -> Holes:
    if dataset.is_virtual:
        return _virtual_holes(dataset, depth)
    if dataset.external:
        return Holes(lost=[(None, fault) for fault in _raw_faults(dataset)])
    if dataset.chunks:
        counts = (-(-n // chunk) for n, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        written = dataset.id.get_num_chunks() >= math.prod(counts)
    else:
        written = dataset.id.get_space_status() != h5d.SPACE_STATUS_NOT_ALLOCATED
    return Holes(fills=[] if written else [dataset.fillvalue])


def require_free_handles() -> None:
    """HDF5 keeps each source open, and takes those beyond the system's limit for missing ones."""
    try:
        os.close(os.open(os.devnull, os.O_RDONLY))
    except OSError:
        raise Unusable(
            "has more sources than can be open at once: raise that limit with ulimit -n"
        ) from None


def _raw_files(dataset: h5py.Dataset) -> Iterator[tuple[Path, int]]:
    """The plain files that hold a dataset's bytes, and the size that each must have."""
    folder = Path(os.fsdecode(dataset.id.get_access_plist().get_efile_prefix()))
    left = dataset.nbytes
    for name, offset, size in dataset.external or ():
        if used := min(size, left):
            yield folder / name, offset + used
        left -= used


def _raw_faults(dataset: h5py.Dataset) -> Iterator[str]:
    for path, size in _raw_files(dataset):
        if not path.is_file():
            yield f"{path}, which is missing"
        elif path.stat().st_size < size:
            yield f"{path}, which is cut short"


def _virtual_holes(dataset: h5py.Dataset, depth: int) -> Holes:
    if depth > MAX_DEPTH:
        raise Unusable("is a virtual dataset that is among its own sources: make it again")
    found, covered, growing = Holes(), dataset.id.get_space(), 0
    covered.select_none()
    for mapping in dataset.virtual_sources():
        target, endless = mapping.vspace, _is_endless(mapping.vspace)
        part = None if endless else _bounds(target)
        for name, path, member in _sources(dataset, mapping):
            try:
                size, inner = _examined(path, member, mapping, depth)
            except Unusable as fault:
                found.lost.append((part, f"{name}, which {str(fault).partition(':')[0]}"))
                continue
            found.lost += [(part, fault) for _, fault in inner.lost]
            found.fills += inner.fills
            growing += size if endless else 0
        if not endless:
            _include(covered, target)
    if covered.get_select_npoints() + growing < dataset.size:
        found.fills.append(dataset.fillvalue)
    return found


def _examined(path: Path | None, member: str, mapping: Any, depth: int) -> tuple[int, Holes]:
    """The size and the holes of one source of a virtual dataset."""
    if path is None:
        raise Unusable("is missing")
    try:
        with open_hdf5(path) as file:
            if not isinstance(source := file.get(member), h5py.Dataset):
                raise Unusable(f"has no dataset {member}")
            if not _is_endless(mapping.vspace) and not _holds(source, mapping):
                raise Unusable(f"has a dataset {member} of another shape now, {source.shape}")
            return source.size, holes(source, depth + 1)
    except OSError:
        raise Unusable("is damaged or cannot be opened") from None


def _holds(source: h5py.Dataset, mapping: Any) -> bool:
    if mapping.src_space.get_select_type() == h5s.SEL_ALL:
        return bool(source.size == mapping.vspace.get_select_npoints())
    wanted = _bounds(mapping.src_space)
    return len(wanted) == source.ndim and all(
        part.stop <= length for part, length in zip(wanted, source.shape, strict=True)
    )


def _is_endless(space: h5s.SpaceID) -> bool:
    """Whether a selection grows with its source."""
    regular = space.get_select_type() == h5s.SEL_HYPERSLABS and space.is_regular_hyperslab()
    return regular and h5s.UNLIMITED in itertools.chain(*space.get_regular_hyperslab())


def _bounds(space: h5s.SpaceID) -> Box:
    corners = space.get_select_bounds() or ((), ())
    return tuple(slice(first, last + 1) for first, last in zip(*corners, strict=True))


def _include(union: h5s.SpaceID, part: h5s.SpaceID) -> None:
    if part.get_select_type() == h5s.SEL_ALL:
        union.select_all()
    elif part.get_select_type() == h5s.SEL_HYPERSLABS and part.is_regular_hyperslab():
        start, stride, count, block = part.get_regular_hyperslab()
        union.select_hyperslab(start, count, stride, block, h5s.SELECT_OR)
    elif part.get_select_type() == h5s.SEL_HYPERSLABS:
        for first, last in part.get_select_hyper_blocklist():
            union.select_hyperslab(tuple(first), tuple(last - first + 1), op=h5s.SELECT_OR)


def _sources(dataset: h5py.Dataset, mapping: Any) -> Iterator[tuple[str, Path | None, str]]:
    """A mapping's file, as it is named and as it is found, and the dataset in it.

    Names with %b stand for a numbered series, which ends where one is missing.
    """
    parent = Path(dataset.file.filename)
    names = (mapping.file_name, mapping.dset_name)
    series = any("%b" in name.replace("%%", "") for name in names)
    for number in itertools.count() if series else [0]:
        name, member = (
            "%".join(piece.replace("%b", str(number)) for piece in each.split("%%"))
            for each in names
        )
        path = parent if name == "." else _located(name, parent, "HDF5_VDS_PREFIX")
        if series and not _has(path, member):
            return
        yield str(path or name), path, member


def _has(path: Path | None, member: str) -> bool:
    if path is None:
        return False
    with open_hdf5(path) as file:
        return member in file


def _located(name: str, parent: Path, variable: str) -> Path | None:
    """The file that HDF5 opens when `parent` names it, by HDF5's order of search."""
    prefixes = os.environ.get(variable, "").replace("${ORIGIN}", f"{parent.absolute().parent}/")
    folders = [Path(prefix) for prefix in prefixes.split(os.pathsep) if prefix]
    folders += [parent.parent, Path(), parent.resolve().parent]
    places = [Path(name)] if os.path.isabs(name) else []
    places += [Path(folder, Path(name).name if places else name) for folder in folders]
    return next((place for place in places if place.is_file()), None)


def linked_files(path: Path) -> list[Path]:
    """The files that exist and from which anything in an HDF5 file takes values directly."""
    found: list[Path | None] = []

    def visit(name: str, link: object) -> None:
        if isinstance(link, h5py.ExternalLink):
            found.append(_located(link.filename, path, "HDF5_EXT_PREFIX"))
        elif isinstance(link, h5py.HardLink) and not name.startswith("#refs#"):
            item = file[name]
            if isinstance(item, h5py.Dataset) and item.is_virtual:
                for mapping in item.virtual_sources():
                    found.extend(source for _, source, _ in _sources(item, mapping))
            elif isinstance(item, h5py.Dataset) and item.external:
                found.extend(raw for raw, _ in _raw_files(item))

    # Whoever reads the channels explains a damaged file.
    with suppress(Unusable, OSError, KeyError, RuntimeError), open_hdf5(path) as file:
        links: list[tuple[str, object]] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        for name, link in links:
            visit(name, link)
    return [each for each in found if each and each.is_file()]
