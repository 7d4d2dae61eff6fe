"""Parquet files that are written whole or not at all, describe themselves, and notice damage."""

import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from secbf.campaign.batches import from_batch
from secbf.campaign.columns import UNITS
from secbf.campaign.errors import CampaignError

FORMAT_VERSION = 1
PACKAGES = ("secbf", "numpy", "numba", "scipy", "cvxpy", "clarabel", "pyarrow", "snakemake")
PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    path = Path(path)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for name in os.listdir(path.parent):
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
        "units": {name: UNITS[name] for name in schema.names if name in UNITS},
        "versions": {name: _version(name) for name in PACKAGES},
        **about,
    }
    # Random numbers neither repeat nor compress; trying costs more than solving.
    scalars = [field.name for field in schema if not pa.types.is_fixed_size_binary(field.type)]
    with (
        atomic(path) as scratch,
        pq.ParquetWriter(
            scratch,
            schema.with_metadata({"secbf": json.dumps(description)}),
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


def write_table(path: PathLike, table: Any, **about: Any) -> None:
    """Write a DataFrame or an Arrow table; pass `config=plan.config.written()`."""
    if not isinstance(table, pa.Table):
        table = pa.Table.from_pandas(table, preserve_index=False)
    with table_writer(path, table.schema, about) as writer:
        writer.write_table(table)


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
        raise _damaged(path, str(error).strip().rstrip(".")) from None


def _damaged(path: PathLike, cause: str) -> CampaignError:
    return CampaignError(f"{path} is damaged ({cause}). Delete that file and run again.")


def read_metadata(path: PathLike) -> dict[str, Any]:
    """What a result file says of itself: `format_version`, `units`, `versions` and `config`.

    A job's file outlives configs, so it holds its own `task` instead of the config.
    """
    with open_table(path) as file:
        entries = file.metadata.metadata or {}
    if b"secbf" not in entries:
        raise _damaged(path, "secbf did not write it")
    about: dict[str, Any] = json.loads(entries[b"secbf"])
    if about["format_version"] > FORMAT_VERSION:
        raise CampaignError(f"{path} was written by a newer secbf. Upgrade to read it.")
    return about | json.loads(entries.get(b"secbf.totals", "{}"))


def read_batches(
    path: PathLike, draws: range, size: int, columns: Sequence[str] | None = None
) -> Iterator[pa.RecordBatch]:
    """Stream a job's file, `size` rows at a time, making sure that it holds exactly `draws`."""
    done = 0
    with open_table(path) as file:
        for batch in file.iter_batches(size, columns=columns, use_threads=False):
            if not np.array_equal(from_batch(batch, "draw"), draws[done : done + size]):
                break
            done += len(batch)
            yield batch
        if not done == len(draws) == file.metadata.num_rows:
            raise _damaged(path, f"it does not hold draws {draws[0]} to {draws[-1]}")


def write_batches(
    path: PathLike, batches: Iterable[pa.RecordBatch], about: Mapping[str, Any], totals: Any
) -> None:
    """Stream a job's file. `totals` is stored last, so it may grow while the batches are made."""
    remaining = iter(batches)
    first = next(remaining)
    with table_writer(path, first.schema, about) as writer:
        writer.write_batch(first)
        del first
        for batch in remaining:
            writer.write_batch(batch)
        writer.add_key_value_metadata({"secbf.totals": json.dumps(totals)})
