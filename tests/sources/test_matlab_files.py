"""Cells, structs, objects and dropped axes, in both of MATLAB's formats."""

import re
import struct
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io

from secbf import load_channels
from tests.sources.writers import cells, random_array, save, structs

VERSIONS = ["v5.mat", "v73.mat"]
LINK = "rx_antenna, tx_antenna"
H = random_array(5, 2, 8)


def load(path, users, axes):
    return load_channels(path, users=users, users_axes=axes, eavesdropper=None).users


def nested(array, levels, column):
    """`array` with its first axes as containers, each given as (kind, number of axes)."""
    if not levels:
        return array[:, None] if column and array.ndim == 1 else array
    (kind, rank), *inner = levels
    shape = (-1, 1) if column and rank == 1 else array.shape[:rank]
    items = [nested(array[index], inner, column) for index in np.ndindex(array.shape[:rank])]
    if kind == "structs":
        return structs("a", items, cells(items, shape).shape)
    return cells([{"a": item} for item in items] if kind == "cells of structs" else items, shape)


@settings(max_examples=300)
@given(
    name=st.sampled_from(VERSIONS),
    order=st.permutations(["draw", "snapshot", "user", "rx_antenna", "tx_antenna", "path"]),
    lengths=st.lists(st.sampled_from([1, 2, 3]), min_size=1, max_size=6),
    levels=st.lists(
        st.tuples(st.sampled_from(["cells", "structs", "cells of structs"]), st.integers(1, 2)),
        max_size=2,
    ),
    column=st.booleans(),
)
def test_cells_dropped_axes_and_any_order_are_read_right_or_doubted(
    tmp_path_factory, name, order, lengths, levels, column
):
    order = order[: len(lengths)]
    outer = [axis for axis in order[:-1] if axis in ("draw", "snapshot", "user")]
    while sum(rank for _, rank in levels) > len(outer):
        levels = levels[:-1]
    outer = outer[: sum(rank for _, rank in levels)]
    order = outer + [axis for axis in order if axis not in outer]
    stored = random_array(*lengths)
    path = save(tmp_path_factory.mktemp("file"), name, H=nested(stored, levels, column))
    variable = "H" + "".join("/a" for kind, _ in levels if kind != "cells")

    size = dict(zip(order, lengths, strict=True))
    matrix = ["user", "rx_antenna", "tx_antenna", "path"]
    ours = [axis for axis in order if axis not in matrix] + [a for a in matrix if a in order]
    expected = stored.transpose([order.index(axis) for axis in ours])
    expected = expected.reshape(-1, 1, *(size.get(axis, 1) for axis in matrix)).sum(axis=-1)
    long_axes = [axis for axis in order if size[axis] > 1]
    for axes in (long_axes, order):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)
                warnings.filterwarnings("ignore", ".*secbf 0.1.0 read")
                found = load(path, variable, axes)
        except (ValueError, UserWarning) as error:
            if axes is long_axes or not levels or not re.search("could (also )?be", str(error)):
                raise
        else:
            assert found.shape == expected.shape
            assert np.allclose(found, expected)


@pytest.mark.parametrize("name", VERSIONS)
@pytest.mark.parametrize("shape", [(5, 1), (1, 5)])
def test_a_vector_of_cells_whose_contents_lost_an_axis(tmp_path, name, shape):
    stored = random_array(5, 2, 8, 64)
    path = save(tmp_path, name, H=cells(list(stored), shape))
    found = load(path, "H", f"draw, {LINK}, carrier, snapshot")
    assert np.array_equal(found, np.moveaxis(stored, 3, 1).reshape(320, 1, 1, 2, 8))


@pytest.mark.parametrize("name", VERSIONS)
@pytest.mark.parametrize(
    ("value", "users", "axes"),
    [
        ({"a": H[0]}, "H/a", f"user, {LINK}"),  # perhaps a struct array of one user
        (cells([H[0, :, :1]] * 3, (3, 1)), "H", "draw, user, tx_antenna"),
        (cells([H[0, :1]] * 3, (1, 3)), "H", "user, draw, tx_antenna"),
    ],
)
def test_names_that_fit_in_two_ways_are_refused(tmp_path, name, value, users, axes):
    with pytest.raises(ValueError, match=r"ambiguous, as .* could be \(.*\) or \(.*\)"):
        load(save(tmp_path, name, H=value), users, axes)


@pytest.mark.parametrize("name", VERSIONS)
@pytest.mark.parametrize(
    ("value", "axes", "expected", "reading"),
    [
        (cells(list(H), (5, 1)), f"draw, user, {LINK}", H, "draw 5, rx_antenna 2, tx_antenna 8"),
        (cells([H[0]], (1, 1)), f"tx, rx, {LINK}, draw", H[:1], "rx_antenna 2, tx_antenna 8"),
        (H[:1, :1], "tx_antenna, snapshot", H[0, 0, :, None, None], "snapshot 8"),
    ],
)
def test_what_the_first_release_read_is_read_as_before_with_a_warning(
    tmp_path, name, value, axes, expected, reading
):
    with pytest.warns(UserWarning, match=rf"read with 'H' as \({reading}\), but") as caught:
        found = load(save(tmp_path, name, H=value), "H", axes)
    assert len(caught) == 1
    assert np.array_equal(found, expected[:, None, None])


def test_a_struct_is_doubted_only_in_the_format_that_the_first_release_read(tmp_path):
    with pytest.warns(UserWarning, match=r"as \(draw 2, rx_antenna 8\), but .* could also be"):
        load(save(tmp_path, "v73.mat", H={"a": H[0]}), "H/a", f"draw, {LINK}")
    with pytest.raises(ValueError, match="ambiguous"):
        load(save(tmp_path, "v5.mat", H={"a": H[0]}), "H/a", f"draw, {LINK}")


def test_a_reading_that_the_first_release_got_wrong_is_corrected_aloud(tmp_path):
    path = save(tmp_path, "v5.mat", H=cells(list(H[:2, 0, :, None]), (1, 2)))
    with pytest.warns(UserWarning, match=r"secbf 0.1.0 read 'H' as \(rx_antenna 2, tx_antenna 8"):
        assert load(path, "H", f"draw, {LINK}, user").shape == (2, 1, 1, 8, 1)


@pytest.mark.parametrize(
    ("name", "value", "axes", "message"),
    [
        ("v5.mat", H[0], f"draw, {LINK}", "ambiguous"),
        ("v5.mat", H[0], f"user, {LINK}", "ambiguous"),
        ("v5.mat", H[0, :, :1], "draw, tx_antenna", "ambiguous"),
        ("plain.npz", H[0], f"user, {LINK}", "do not fit"),
    ],
)
def test_an_axis_that_may_mean_the_files_is_refused(tmp_path, name, value, axes, message):
    with pytest.raises(ValueError, match=message):
        load([save(tmp_path, name, H=value)] * 2, "H", axes)


@pytest.mark.parametrize("name", VERSIONS)
def test_fields_and_single_cells_are_found(tmp_path, name):
    path = save(
        tmp_path,
        name,
        s={"inner": {"H": H[0]}, "other": H},
        runs=structs("H", list(H), (1, 5)),
        ragged=cells([H[0], H[1], H[2], H], (2, 2)),
    )
    for users, draw in [
        ("s/inner/H", 0),
        ("s.inner.H", 0),
        ("runs(4)/H", 3),
        ("ragged{2}", 2),
        ("ragged{1, 2}", 1),
    ]:
        assert np.array_equal(load(path, users, LINK)[0, 0, 0], H[draw])
    for users, message in [
        ("s", r"is a struct .* It holds .*s/inner/H \(2, 8\)"),
        ("s/H", "has no field 'H'"),
        ("runs/H/x", "plain array"),
        ("ragged{0}", "count from 1"),
        ("ragged{3, 1}", "outside"),
        ("s/other{1}", "no cell"),
        ("ragged", r"cells of shapes \(2, 8\) and \(5, 2, 8\), the latter at \{2,2\}"),
    ]:
        with pytest.raises(ValueError, match=message):
            load(path, users, f"draw, batch, {LINK}" if users == "ragged" else LINK)


def test_an_eavesdropper_inside_a_struct_is_not_overlooked(tmp_path):
    path = save(tmp_path, "v5.mat", s={"H": H[0], "G": H[1]})
    with pytest.warns(UserWarning, match=r"nobody listens.*s/G \(2, 8\)"):
        load_channels(path, users="s/H", users_axes=LINK)


def test_structs_written_by_matlab_itself():
    samples = Path(io.matlab.__file__).parent / "tests/data"
    if not samples.exists():
        pytest.skip("SciPy was installed without its test data")
    field = load(samples / "teststruct_7.4_GLNX86.mat", "teststruct/complexfield", "tx_antenna")
    assert np.allclose(field.ravel(), np.array([2**0.5, np.e, np.pi]) * (1 + 1j))
    with pytest.raises(ValueError, match="is a MATLAB char"):
        load(samples / "teststruct_7.4_GLNX86.mat", "teststruct/stringfield", "tx_antenna")
    with pytest.raises(ValueError, match="is a MATLAB function"):
        load(samples / "some_functions.mat", "sqr", "tx_antenna")


def opaque_string(name):
    """A variable of the class `string`, which SciPy cannot write."""

    def tagged(kind, *parts):
        body = b"".join(parts)
        return struct.pack("<II", kind, len(body)) + body.ljust(-(-len(body) // 8) * 8, b"\0")

    def words(kind, *numbers):
        return tagged(kind, np.array(numbers, "<u4").tobytes())

    handle = words(6, 13, 0), words(5, 6, 1), tagged(1), words(6, 0xDD000000, 2, 1, 1, 1, 1)
    names = (tagged(1, text) for text in (name, b"MCOS", b"string"))
    return tagged(14, words(6, 17, 0), *names, tagged(14, *handle))


def test_objects_in_a_workspace_do_no_harm(tmp_path):
    path = save(tmp_path, "v5.mat", H=H)
    plain = path.read_bytes()
    path.write_bytes(plain[:128] + opaque_string(b"title") + plain[128:] + opaque_string(b"note"))
    assert np.array_equal(load(path, "H", f"draw, {LINK}")[:, 0, 0], H)
    with pytest.raises(ValueError, match=r"'note' that is a MATLAB string, not numbers"):
        load(path, "note", "tx_antenna")


@pytest.mark.parametrize("matlab_class", ["table", "qd_channel", "interval", "char", "logical"])
def test_what_only_looks_like_numbers_is_refused(tmp_path, matlab_class):
    path = save(tmp_path, "v73.mat", H=np.ones((1, 6), np.uint32))
    with h5py.File(path, "r+") as file:
        file["H"].attrs["MATLAB_class"] = np.bytes_(matlab_class)
    with pytest.raises(ValueError, match=f"is a MATLAB {matlab_class}, not numbers"):
        load(path, "H", "tx_antenna")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Created by Octave 9.2.0\n# name: H\n# type: scalar\n1\n", "Octave's text format"),
        ("   1.0000000e+00   2.0000000e+00\n", "is text"),
        ("<!DOCTYPE html>", "is text"),
    ],
)
def test_text_named_mat_gets_its_remedy(tmp_path, text, message):
    (tmp_path / "h.mat").write_text(text)
    with pytest.raises(ValueError, match=f"{message}.*save -v7"):
        load_channels(tmp_path / "h.mat")


def test_a_published_cell_array_is_four_draws_or_four_users(shared_data):
    path = shared_data / "matlab_cell_array/channel.mat"
    matrices = np.stack(io.loadmat(path)["H"][:, 0])
    assert np.array_equal(load(path, "H", f"draw, {LINK}")[:, 0, 0], matrices)
    assert np.array_equal(load(path, "H", f"user, {LINK}")[0, 0], matrices)
