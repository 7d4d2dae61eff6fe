"""Parquet files that are written whole or not at all, describe themselves, and notice damage."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from secbf.campaign.errors import CampaignError
from secbf.campaign.store.batches import to_array
from secbf.campaign.store.columns import unit
from secbf.observation.facts import PACKAGE

FORMAT_VERSION = 3
PACKAGES = ("secbf", "numpy", "numba", "scipy", "cvxpy", "clarabel", "pyarrow", "snakemake")
SOLVING = ("model", "sources", "methods", "campaign")
PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike, shared: bool = False) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds.

    `shared` says that other jobs may be writing the same file, so their scratch files must stay.
    """
    path = Path(path)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for name in () if shared else os.listdir(path.parent):
            if name.startswith(f".{path.name}."):  # left by a killed job
                path.with_name(name).unlink(missing_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())  # or a power cut could keep the name and lose the contents
        scratch.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise CampaignError(
            f"cannot write {path}: {cause}. Free disk space or quota, check that the folder is "
            "writable, and run again; finished jobs are kept."
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()


@contextmanager
def table_writer(
    path: PathLike, schema: pa.Schema, about: Mapping[str, Any]
) -> Iterator[pq.ParquetWriter]:
    """Write a Parquet file atomically. Its metadata gets `about`, the units and the versions."""
    description = {
        "format_version": FORMAT_VERSION,
        "units": {name: unit(name) for name in schema.names if unit(name)},
        "versions": {name: _version(name) for name in PACKAGES},
        "build": _build(),
        **about,
    }
    entries = {"secbf": json.dumps(description)}
    if "study" in about:  # pandas shows these as a frame's `attrs`
        shown = {key: about[key] for key in ("config", "study", "recorded") if key in about}
        entries["PANDAS_ATTRS"] = json.dumps({"secbf": shown})
    # Random numbers neither repeat nor compress; trying costs more than solving.
    scalars = [field.name for field in schema if not pa.types.is_fixed_size_binary(field.type)]
    with (
        atomic(path) as scratch,
        pq.ParquetWriter(
            scratch,
            schema.with_metadata(entries),
            compression={name: "snappy" if name in scalars else "none" for name in schema.names},
            use_dictionary=scalars,
            write_statistics=scalars,
            write_page_checksum=True,
            # Pages that fit the processor's cache, although one cell can be 15 kB or more.
            data_page_size=2**17,
            write_batch_size=1024 if scalars == schema.names else 16,
        ) as writer,
    ):
        yield writer


def write_table(path: PathLike, table: pa.Table, **about: Any) -> None:
    """Write a small table, with `about` in its metadata and null in place of NaN."""
    for index, field in enumerate(table.schema):
        if pa.types.is_floating(field.type):
            numbers = np.array(table[index].to_pylist(), float)
            table = table.set_column(index, field, to_array(numbers))
    with table_writer(path, table.schema, about) as writer:
        writer.write_table(table)


def made_by(about: Mapping[str, Any] | None = None) -> tuple[Any, ...]:
    """The secbf and the NumPy that wrote a file with this metadata, or else the present ones."""
    if about is None:
        return _build(), _version("numpy")
    return about.get("build"), about.get("versions", {}).get("numpy")


@cache
def _build() -> str:
    """Tells one secbf from another, also where they have the same version number."""
    files = sorted(file for layer in SOLVING for file in (PACKAGE / layer).rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


@contextmanager
def open_table(path: PathLike) -> Iterator[pq.ParquetFile]:
    """Open a Parquet file, and turn any damage met while reading it into a `CampaignError`."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
            yield file
    except FileNotFoundError:
        raise CampaignError(f"{path} is missing. Run the campaign to make it.") from None
    except (OSError, pa.ArrowInvalid) as error:
        raise damaged(path, str(error).strip().rstrip(".")) from None


def damaged(path: PathLike, cause: str) -> CampaignError:
    return CampaignError(f"{path} is damaged ({cause}). Delete that file and run again.")


def read_metadata(path: PathLike) -> dict[str, Any]:
    """What a result file says of itself: `format_version`, `units`, `versions` and `config`.

    A job's file outlives configs, so it holds its own `task` instead of the config.
    """
    with open_table(path) as file:
        entries = file.metadata.metadata or {}
    if b"secbf" not in entries:
        raise damaged(path, "secbf did not write it")
    about: dict[str, Any] = json.loads(entries[b"secbf"])
    if about["format_version"] > FORMAT_VERSION:
        raise CampaignError(f"{path} was written by a newer secbf. Upgrade to read it.")
    return about | json.loads(entries.get(b"secbf.totals", "{}"))  # format 1
