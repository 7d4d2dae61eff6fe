import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from secbf.campaign import CampaignError, read_metadata
from secbf.campaign.store.draw_folder import DrawFolder, split
from secbf.campaign.store.files import FORMAT_VERSION, atomic

DRAWS = range(100, 130)
RANDOM = np.random.default_rng(0)
COLUMNS = {
    "matrix": RANDOM.normal(size=(30, 2, 3, 2)).view(complex)[..., 0],
    "value": RANDOM.normal(size=(30, 2))[:, 0],
    "reason": np.array(["", "σ is 0", "none"] * 10, dtype=object),
}


def write(folder, parts=(DRAWS,)):
    store = DrawFolder(folder)
    for draws in parts:
        rows = {name: each[np.array(draws) - 100] for name, each in COLUMNS.items()}
        store.write(draws, rows, {"task": "mine"})
    return store


spans = st.lists(st.integers(100, 130), min_size=2, max_size=2, unique=True).map(
    lambda ends: range(*sorted(ends))
)


@given(size=st.integers(1, 31), overlapping=spans, read=spans)
def test_arrays_come_back_however_they_were_cut(tmp_path_factory, size, overlapping, read):
    store = write(tmp_path_factory.mktemp("draws"), [*split(DRAWS, size), overlapping])
    for name, values in store.read(read).items():
        assert np.array_equal(values, COLUMNS[name][np.array(read) - 100])
    path = store.path(overlapping)
    assert pd.read_parquet(path).draw.tolist() == list(overlapping)
    assert read_metadata(path).items() >= {"task": "mine", "format_version": 3}.items()


@given(held=st.lists(spans, max_size=4), wanted=spans)
def test_a_folder_knows_what_it_lacks(tmp_path_factory, held, wanted):
    missing = write(tmp_path_factory.mktemp("draws"), held).missing(wanted)
    assert [draw for part in missing for draw in part] == sorted(set(wanted).difference(*held))


def flip_a_number(data):
    at = data.index(COLUMNS["matrix"][5].tobytes())
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-9], flip_a_number])
def test_damage_is_noticed_and_named(tmp_path, damage):
    store = write(tmp_path)
    store.path(DRAWS).write_bytes(damage(store.path(DRAWS).read_bytes()))
    with pytest.raises(CampaignError, match=r"100-129\.parquet is damaged.*Delete"):
        store.read(DRAWS)


@pytest.mark.parametrize("named", [range(100, 120), range(100, 140), range(30)])
def test_a_file_of_other_draws_is_refused(tmp_path, named):
    store = write(tmp_path)
    store.path(DRAWS).rename(store.path(named))
    with pytest.raises(CampaignError, match="does not hold draws"):
        store.read(named)


def test_a_newer_format_is_refused(tmp_path):
    about = json.dumps({"format_version": FORMAT_VERSION + 1})
    table = pa.table({"draw": [0]}, metadata={"secbf": about})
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
