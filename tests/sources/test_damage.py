"""Values that a file lacks, or has lost, never pass for channels."""

import os
import resource
import warnings

import h5py
import numpy as np
import pytest
from h5py import h5s

from secbf.sources import files_behind, load_channels, open_channel_file
from tests.sources.writers import random_array, save

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

H = random_array(4, 2, 3)
OPTIONS = {"users": "H", "users_axes": "draw, rx_antenna, tx_antenna", "eavesdropper": None}


def load(path, **options):
    return load_channels(path, **OPTIONS | options).users[:, 0, 0]


def virtual(path, parts, shape=H.shape):
    """`parts` are pairs of a place in the dataset and a source file's name."""
    layout = h5py.VirtualLayout(shape, complex)
    for place, name in parts:
        layout[place] = h5py.VirtualSource(name, "H", np.empty(shape)[place].shape)
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("H", layout)
    return path


@pytest.fixture
def whole(tmp_path):
    for part in range(2):
        save_part(tmp_path / f"part{part}.h5", H=H[2 * part : 2 * part + 2])
    return virtual(tmp_path / "all.h5", [(np.s_[:2], "part0.h5"), (np.s_[2:], "part1.h5")])


def save_part(path, **variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(
    "harm",
    [
        os.remove,
        lambda path: os.truncate(path, 100),
        lambda path: save_part(path, renamed=H[2:]),
        lambda path: save_part(path, H=H[:1]),
    ],
)
def test_a_lost_source_is_named(whole, harm, nested):
    path = virtual(whole.with_name("top.h5"), [(np.s_[:], "all.h5")]) if nested else whole
    assert np.array_equal(load(path), H)
    harm(whole.with_name("part1.h5"))
    with pytest.raises(ValueError, match=r"part1\.h5, which"):
        load(path)
    assert np.array_equal(load(whole, draws=2), H[:2])


@pytest.mark.parametrize("name", ["all.h5", "part1.h5"])
def test_sources_that_are_open_elsewhere_are_read(whole, name):
    with h5py.File(whole.with_name(name)):
        assert np.array_equal(load(whole), H)


def test_sources_beyond_the_limit_on_open_files_are_not_read_as_zeros(tmp_path):
    parts = [(np.s_[draw], f"{draw}.h5") for draw in range(40)]
    for _, name in parts:
        save_part(tmp_path / name, H=H[0])
    path = virtual(tmp_path / "all.h5", parts, (40, 2, 3))
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    os.close(first_free := os.open(os.devnull, os.O_RDONLY))
    resource.setrlimit(resource.RLIMIT_NOFILE, (first_free + 20, hard))
    try:
        with pytest.raises(ValueError, match="ulimit -n"):
            load(path)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def test_a_numbered_series_of_sources_is_read_and_listed(whole):
    space = h5s.create_simple(H.shape, (h5s.UNLIMITED, 2, 3))
    space.select_hyperslab((0, 0, 0), (h5s.UNLIMITED, 1, 1), (2, 1, 1), (2, 2, 3))
    mapping = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    mapping.set_virtual(space, b"part%b.h5", b"H", h5s.create_simple((2, 2, 3)))
    with h5py.File(whole, "w") as file:
        h5py.h5d.create(file.id, b"H", h5py.h5t.py_create(H.dtype), space, dcpl=mapping)
    assert np.array_equal(load(whole), H)
    assert [path.name for path in files_behind(whole)] == ["all.h5", "part0.h5", "part1.h5"]


@pytest.mark.parametrize("storage", ["virtual", "chunks", "contiguous"])
def test_draws_that_were_never_written_are_refused(whole, storage):
    if storage == "virtual":
        virtual(whole, [(np.s_[:2], "part0.h5"), (np.s_[1:3], "part1.h5")])
    else:
        with h5py.File(whole, "w") as file:
            chunks = (1, 2, 3) if storage == "chunks" else None
            dataset = file.create_dataset("H", H.shape, complex, chunks=chunks)
            if chunks:
                dataset[:3] = H[:3]
    first = 0 if storage == "contiguous" else 3
    with (
        pytest.warns(UserWarning, match="never written"),
        pytest.raises(ValueError, match=f"never written for draw {first}"),
    ):
        load(whole)


def test_links_left_unwritten_are_zero_with_a_warning(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", H.shape, complex, chunks=(4, 1, 3))[:, 0] = H[:, 0]
    with pytest.warns(UserWarning, match="never written"):
        assert np.array_equal(load(tmp_path / "h.h5"), H * [[1], [0]])


def test_raw_storage_and_links_are_followed_and_listed(whole):
    raw, top = whole.with_name("raw.bin"), whole.with_name("top.h5")
    with h5py.File(top, "w") as file:
        file.create_dataset("raw", data=H, external=[(str(raw), 0, h5py.h5f.UNLIMITED)])
        file["H"] = h5py.ExternalLink("all.h5", "H")
    assert np.array_equal(load(top), H)
    assert np.array_equal(load(top, users="raw"), H)
    found = [path.name for path in files_behind(whole.with_name("t*.h5"))]
    assert found == ["top.h5", "all.h5", "raw.bin", "part0.h5", "part1.h5"]
    os.truncate(raw, H.nbytes - 16)
    whole.unlink()
    with pytest.raises(ValueError, match=r"raw\.bin, which is cut short"):
        load(top, users="raw")
    with pytest.raises(ValueError, match=r"all\.h5, which cannot be opened"):
        load(top)


@pytest.mark.parametrize("name", ["plain.npz", "packed.npz"])
def test_a_flipped_bit_is_found_whichever_draws_are_read(tmp_path, name):
    path = save(tmp_path, name, H=random_array(1000, 2, 3))
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(ValueError, match="is damaged"):
        load(path, draws=1)


def test_a_file_that_was_checked_before_warns_no_more(tmp_path):
    path = save(tmp_path, "v5.mat", H=H[:1, :1])
    options = OPTIONS | {"users_axes": "tx_antenna, snapshot"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        for checked in (False, True):
            with open_channel_file(path, **options, checked=checked):
                assert len(caught) == 1
