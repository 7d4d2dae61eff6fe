import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from secbf.campaign import CampaignError, read_metadata
from secbf.campaign.batches import from_batch, to_batch
from secbf.campaign.layout import split
from secbf.campaign.storage import atomic, read_batches, write_batches

DRAWS = range(100, 130)
RANDOM = np.random.default_rng(0)
COLUMNS = {
    "matrix": RANDOM.normal(size=(30, 2, 3, 2)).view(complex)[..., 0],
    "value": RANDOM.normal(size=(30, 2))[:, 0],
    "reason": np.array(["", "σ is 0", "none"] * 10, dtype=object),
}


def write(path, size=30):
    batches = (
        to_batch(draws, {name: each[np.array(draws) - 100] for name, each in COLUMNS.items()})
        for draws in split(DRAWS, size)
    )
    write_batches(path, batches, {"task": "mine"}, {"counts": 3})
    return path


@given(written=st.integers(1, 31), read=st.integers(1, 31))
def test_arrays_come_back_whatever_the_batch_sizes(tmp_path_factory, written, read):
    path = write(tmp_path_factory.mktemp("job") / "job.parquet", written)
    batches = list(read_batches(path, DRAWS, read))
    for name, values in COLUMNS.items():
        assert np.array_equal(np.concatenate([from_batch(b, name) for b in batches]), values)
    assert pd.read_parquet(path).reason.tolist() == COLUMNS["reason"].tolist()
    assert read_metadata(path).items() >= {"task": "mine", "counts": 3, "format_version": 1}.items()


def flip_a_number(data):
    at = data.index(COLUMNS["matrix"][5].tobytes())
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9], flip_a_number])
def test_damage_is_noticed_and_named(tmp_path, damage):
    path = write(tmp_path / "job.parquet")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(CampaignError, match=r"job\.parquet is damaged.*Delete"):
        list(read_batches(path, DRAWS, 10))


@pytest.mark.parametrize("wanted", [range(100, 120), range(100, 140), range(30)])
def test_a_file_of_other_draws_is_refused(tmp_path, wanted):
    with pytest.raises(CampaignError, match="does not hold draws"):
        list(read_batches(write(tmp_path / "job.parquet"), wanted, 10))


def test_a_newer_format_is_refused(tmp_path):
    table = pa.table({"draw": [0]}, metadata={"secbf": json.dumps({"format_version": 2})})
    pq.write_table(table, tmp_path / "new.parquet")
    with pytest.raises(CampaignError, match="newer secbf"):
        read_metadata(tmp_path / "new.parquet")


def test_a_failed_write_keeps_the_old_file_and_leaves_no_scraps(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    (tmp_path / ".table.csv.killed.csv").write_text("scrap")

    def fill_the_disk():
        with atomic(path) as scratch:
            scratch.write_text("half of the n")
            raise OSError(28, "full")

    with pytest.raises(CampaignError, match=r"table\.csv: No space left on device\. Free disk"):
        fill_the_disk()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
