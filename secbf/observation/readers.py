"""Common readers of weights and tables that open files in compiled code, unseen by Python."""

import os
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import unquote, urlsplit

from secbf.observation.facts import Kind

Uses = Iterator[tuple[Kind, Any]]


def _hdf5(name: Any, mode: str = "r", *_: Any, **__: Any) -> Uses:
    if mode in ("r", "r+", "a"):
        yield Kind.READ, name
    if mode != "r":
        yield Kind.WRITTEN, name


def _parquet(source: Any = None, *_: Any, path_or_paths: Any = None, **__: Any) -> Uses:
    source = path_or_paths if source is None else source
    for path in map(os.fspath, source if isinstance(source, list) else [source]):
        yield Kind.READ, path
        for folder, _folders, names in os.walk(path):
            yield Kind.LISTED, folder
            yield from ((Kind.READ, os.path.join(folder, name)) for name in names)


def _writer(where: Any, *_: Any, **__: Any) -> Uses:
    yield Kind.WRITTEN, where


def sqlite(name: Any) -> Uses:
    """There is no telling whether a connection writes."""
    if isinstance(name, str) and name.startswith("file:"):
        name = unquote(urlsplit(name).path)
    yield from ((Kind.READ, name), (Kind.WRITTEN, name))


# By module and class: what the constructor does, given its arguments.
READERS: dict[tuple[str, str], Callable[..., Uses]] = {
    ("h5py", "File"): _hdf5,
    ("pyarrow.parquet", "ParquetDataset"): _parquet,
    ("pyarrow.parquet", "ParquetFile"): _parquet,
    ("pyarrow.parquet", "ParquetWriter"): _writer,
}
