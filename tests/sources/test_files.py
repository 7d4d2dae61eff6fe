import pickle
import runpy
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io

from secbf.sources.files import load_channels, open_channel_file
from tests.sources.writers import WRITERS, random_array, save

H, G = random_array(5, 2, 2, 3, 4), random_array(5, 2, 6, 4)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("dtype", ["complex128", "complex64", "float32", ">f8"])
def test_our_own_order_needs_no_options(tmp_path, name, dtype):
    users, eavesdropper = ((a if "complex" in dtype else a.real).astype(dtype) for a in (H, G))
    channels = load_channels(save(tmp_path, name, users=users, eavesdropper=eavesdropper))
    assert np.array_equal(channels.users, users)
    assert np.array_equal(channels.eavesdropper, eavesdropper)


@given(
    name=st.sampled_from(list(WRITERS)),
    order=st.permutations(range(7)),
    other_order=st.permutations(range(6)),
    sizes=st.tuples(*[st.integers(1, 3)] * 6),
    data=st.data(),
)
def test_any_order_and_chunk_gives_the_same_draws(
    tmp_path_factory, name, order, other_order, sizes, data
):
    *draws, pairs, rx, tx = sizes
    users, eavesdropper = random_array(*draws, pairs, pairs, rx, tx), random_array(*sizes)
    names = np.array(["batch", "symbol", "subcarrier", "tx", "rx", "rx antenna", "tx antenna"])
    path = save(
        tmp_path_factory.mktemp("file"),
        name,
        H=users.transpose(order),
        G=eavesdropper.transpose(other_order),
    )
    start = data.draw(st.integers(0, np.prod(draws) - 1))
    stop = data.draw(st.integers(start + 1, np.prod(draws)))
    channels = load_channels(
        path,
        users="H",
        eavesdropper="G",
        users_axes=list(names[order]),
        eavesdropper_axes=", ".join(np.delete(names, 4)[other_order]),
        draws=range(start, stop),
    )
    for found, whole in [(channels.users, users), (channels.eavesdropper, eavesdropper)]:
        counted = np.moveaxis(whole, [axis for axis in order if axis < 3], range(3))
        assert np.array_equal(found, counted.reshape(-1, *whole.shape[3:])[start:stop])


def test_a_npy_file_holds_the_users_channels(tmp_path):
    np.save(tmp_path / "h.npy", np.asfortranarray(H))
    channels = load_channels(tmp_path / "h.npy", draws=2, user_noise=[1, 2])
    assert np.array_equal(channels.users, H[:2])
    assert (channels.eavesdropper, channels.user_noise) == (None, (1, 2))
    assert load_channels(tmp_path / "h.npy", draws=99).draws == 5


def test_a_file_written_by_matlab_itself_has_its_axes_restored():
    sample = Path(io.matlab.__file__).parent / "tests/data/testhdf5_7.4_GLNX86.mat"
    if not sample.exists():
        pytest.skip("SciPy was installed without its test data")
    channels = load_channels(sample, users="testdouble", users_axes="rx_antenna, tx_antenna")
    assert np.allclose(channels.users[0, 0, 0], [np.arange(9) * np.pi / 4])


@pytest.mark.parametrize("name", ["v5.mat", "v73.mat"])
def test_dropped_trailing_axes_are_restored_unless_ambiguous(tmp_path, name):
    for users, eavesdropper in [(H[..., :1, :1], G[..., :1, :1]), (H[0], G[0])]:
        channels = load_channels(save(tmp_path, name, users=users, eavesdropper=eavesdropper))
        assert np.array_equal(channels.users, users.reshape(-1, *users.shape[-4:]))
    with pytest.raises(ValueError, match=r"ambiguous.*users \(2, 2, 2, 4\)"):
        load_channels(save(tmp_path, name, users=random_array(2, 2, 2, 4)))


def test_unnamed_axes_of_length_one_are_skipped_unless_ambiguous(tmp_path):
    path = save(tmp_path, users=random_array(5, 1, 4, 1))
    assert load_channels(path, users_axes="draw, tx_antenna").users.shape == (5, 1, 1, 1, 4)
    with pytest.raises(ValueError, match="name each axis"):
        load_channels(path, users_axes="draw, rx_antenna, tx_antenna")


@pytest.mark.parametrize("name", WRITERS)
def test_a_network_in_our_own_order_needs_no_options(tmp_path, name):
    users, heard = random_array(5, 2, 3, 2, 4), random_array(5, 3, 2, 6, 4)
    path = save(tmp_path, name, users=users, eavesdroppers=heard, serving=np.array([[1, 0, 1.0]]))
    channels = load_channels(path, eavesdropper_noise=2)
    assert np.array_equal(channels.users, users)
    assert np.array_equal(channels.eavesdroppers, heard)
    assert channels.serving.tolist() == [1, 0, 1]
    with open_channel_file(path, serving=[0, 0, 1]) as file:
        assert file.read(1, 2).serving.tolist() == [0, 0, 1]
        assert "draws = 5, users = 3, tx_antennas = 4" in file.describe()


def test_a_downlink_with_several_eavesdroppers_in_another_order(tmp_path):
    users, heard = random_array(4, 3, 5), random_array(2, 4, 5)
    channels = load_channels(
        save(tmp_path, "v5.mat", H=users, G=heard),
        users="H",
        eavesdropper="G",
        users_axes="tx_antenna, user, draw",
        eavesdropper_axes="eavesdropper, tx_antenna, draw",
    )
    assert np.array_equal(channels.users[:, 0, :, 0], users.T)
    assert np.array_equal(channels.eavesdroppers[:, :, 0, 0], heard.transpose(2, 0, 1))


def test_estimates_of_a_files_eavesdropper_do_not_depend_on_the_chunk(tmp_path):
    path = save(tmp_path, users=H, eavesdropper=G)
    whole, part = (load_channels(path, eve_error=0.25, draws=d) for d in (None, range(3, 5)))
    assert np.array_equal(whole.eavesdropper[3:], part.eavesdropper)
    assert np.allclose(whole.eavesdropper_error[:, 0], np.mean(abs(G) ** 2, axis=(2, 3)) / 4)
    assert np.mean(abs(whole.eavesdropper - G) ** 2) == pytest.approx(0.5, rel=0.25)


@pytest.mark.parametrize("name", WRITERS)
def test_parts_are_joined_and_paths_are_summed(tmp_path, name):
    taps = random_array(3, 4, 6, 5)
    expected = taps.sum(axis=2).transpose(2, 0, 1)
    path = save(
        tmp_path, name, a=taps, re=taps.real, im=taps.imag, both=np.stack([taps.real, taps.imag])
    )
    axes = "rx_antenna, tx_antenna, path, snapshot"
    parts = {"real": "re", "imag": "im"}
    for users, names in [("a", axes), (parts, axes), ("both", f"complex, {axes}")]:
        channels = load_channels(path, users=users, users_axes=names, eavesdropper=None)
        assert np.allclose(channels.users[:, 0, 0], expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("name", ["v5.mat", "v73.mat", "plain.npz"])
def test_files_follow_each_other_in_natural_order(tmp_path, name):
    folder = tmp_path / "run [1]"
    folder.mkdir()
    for number, draws in [(10, slice(3, 5)), (2, 2), (1, slice(0, 2))]:
        save(folder, name, H=H[draws].reshape(-1, 2, 2, 3, 4)).rename(folder / f"{number}-{name}")
    options = {"users": "H", "users_axes": "draw tx rx rx_antenna tx_antenna"}
    assert np.array_equal(load_channels(folder / "*-*", **options).users, H)
    assert np.array_equal(load_channels(folder / "*", draws=range(1, 4), **options).users, H[1:4])
    listed = [folder / f"{number}-{name}" for number in (10, 2)]
    assert np.array_equal(load_channels(listed, **options).users, H[[3, 4, 2]])
    save(folder, name, H=H[..., :2])
    with pytest.raises(ValueError, match=rf"/{name} has tx_antennas = 2, but .*/1-{name} has 4"):
        load_channels(folder / "*", **options)


@pytest.mark.parametrize("options", [{}, {"mode": "r+"}, {"locking": True}, {"locking": False}])
def test_an_hdf5_file_that_the_caller_has_open_is_read_and_left_open(tmp_path, options):
    path = save(tmp_path, "é $(a b).h5", users=H)
    with h5py.File(path, **options) as file:
        assert np.array_equal(load_channels(path).users, H)
        assert np.array_equal(file["users"], H)


def test_a_possibly_misnamed_eavesdropper_is_pointed_out(tmp_path, recwarn):
    path = save(tmp_path, users=H, eve=G)
    assert load_channels(path, eavesdropper=None).eavesdropper is None
    assert not recwarn
    with pytest.warns(UserWarning, match=r"nobody listens.*eve \(5, 2, 6, 4\)"):
        load_channels(path)


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"H": H, "G": G}, {}, r"no variable 'users'.*H \(5, 2, 2, 3, 4\), G \(5, 2, 6, 4\)"),
        ({"H": H}, {"users": "H"}, "any order.*users_axes"),
        ({"users": H[0, 0]}, {}, r"any order.*users \(2, 3, 4\)"),
        ({"users": H}, {"eavesdropper": "G"}, "no variable 'G'"),
        ({"users": H.T}, {}, "3 transmitters and 2 users"),
        ({"users": H, "eavesdropper": G[:4]}, {}, "draw axes"),
        ({"users": H, "eavesdropper": G[0]}, {}, "only one"),
        ({"users": H, "eavesdropper": G[..., :3]}, {}, "tx_antenna axes"),
        ({"users": H}, {"users_axes": "draw, antenna"}, "unknown axis"),
        ({"users": H}, {"users_axes": "draw user user rx_antenna tx_antenna"}, "user twice"),
        ({"users": random_array(5, 2, 4, 1, 3)}, {}, "2 transmitters and 4 users.*serving"),
        ({"users": H}, {"serving": [0, 1, 1]}, "2 users in 'users', but serving lists 3"),
        ({"users": H}, {"serving": [1, 2]}, "serving is .* from 0 to 1"),
        (
            {"users": H, "G": H},
            {"eavesdropper": "G", "eavesdropper_axes": "draw tx rx eve_antenna tx_antenna"},
            "call that axis eavesdropper",
        ),
        ({"users": H[0, 0]}, {"users_axes": "complex rx_antenna tx_antenna"}, "complex already"),
        ({"users": H[0, 0].real}, {"users_axes": "draw complex tx_antenna"}, "of length 2"),
        ({"a": H.real, "b": G.real}, {"users": {"real": "a", "imag": "b"}}, "imaginary part of"),
        ({"a": H.real}, {"users": {"real": "a"}}, "real: NAME, imag: NAME"),
        ({"users": H[:0]}, {}, "is empty"),
        ({"users": np.array(["a"])}, {}, "not real or complex"),
        ({"users": H}, {"draws": range(3, 9)}, "draws 0 to 4"),
        ({"users": np.ones((1, 1, 1, 2000))}, {}, "above the limit"),
    ],
)
def test_slips_are_explained(tmp_path, variables, options, message):
    with pytest.raises(ValueError, match=message):
        load_channels(save(tmp_path, **variables), **options)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (complex(0, np.inf), "infinity")])
def test_a_bad_number_is_reported_with_its_index_in_the_file(tmp_path, name, value, word):
    spoilt = G.copy()
    spoilt[3, 1, 5, 2] = value
    with open_channel_file(save(tmp_path, name, users=H, eavesdropper=spoilt)) as file:
        assert file.read(0, 3).draws == 3
        with pytest.raises(ValueError, match=rf"'eavesdropper' .* {word} at index \(3, 1, 5, 2\)"):
            file.read(2, 5)


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    trap = np.array([Trap()])
    np.save(tmp_path / "a.npy", trap)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(trap))
    for path in [tmp_path / "a.npy", tmp_path / "b.npy", save(tmp_path, users=trap)]:
        with pytest.raises(ValueError, match="never loaded"):
            load_channels(path)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.95])
def test_a_truncated_file_is_named(tmp_path, name, share):
    path = save(tmp_path, name, users=H, eavesdropper=G)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=r"channel file .* (cut short|no known format)"):
        load_channels(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.mat does not exist"):
        load_channels(tmp_path / "absent.mat")
    with pytest.raises(ValueError, match="matches nothing"):
        load_channels(tmp_path / "*.mat")


@pytest.mark.filterwarnings("ignore:.*never written")
def test_huge_files_are_read_in_chunks_or_refused_without_allocating(tmp_path):
    shape = (10**6, 3, 3, 6, 12)
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("users", shape, complex, chunks=(8, *shape[1:]))[:32] = 1
    with (
        zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("users.npy", "w") as member,
    ):
        header = {"descr": "<c16", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
        member.write(bytes(10**6))
    tracemalloc.start()
    for name in ["huge.h5", "huge.npz"]:
        assert load_channels(tmp_path / name, draws=range(20, 30)).draws == 10
        with pytest.raises(ValueError, match="read fewer draws"):
            load_channels(tmp_path / name)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10**7


def test_the_reference_cases(tmp_path, monkeypatch, shared_data):
    script = runpy.run_path(str(shared_data.parent / "cases/channel_files.py"))
    refusals = {"object.mat": "'H' .* MATLAB table, not numbers", "octave.mat": "Octave.*save -v7"}
    monkeypatch.chdir(tmp_path)
    script["write_files"]()
    with h5py.File("open.h5"):
        for path, name, axes, draws in script["CASES"]:
            options = {"users": name, "users_axes": axes, "eavesdropper": None}
            if path in refusals:
                with pytest.raises(ValueError, match=refusals[path]):
                    load_channels(path, **options)
            else:
                expected = np.broadcast_to(script["h"], (draws, 1, 1, 1, 2))
                assert np.array_equal(load_channels(path, **options).users, expected), path


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 0, 1)])
def test_users_are_counted_within_their_cell(tmp_path, name, order):
    stored = random_array(3, 3, 2, 4)
    axes = np.array(["transmitter", "cell", "user", "tx_antenna"])[list(order)]
    path = save(tmp_path, name, users=stored.transpose(order))
    channels = load_channels(path, users_axes=list(axes))
    assert list(channels.serving) == [0, 0, 1, 1, 2, 2]
    assert np.array_equal(channels.users, stored.reshape(1, 3, 6, 1, 4))


def test_each_cell_needs_its_transmitter_unless_serving_is_given(tmp_path):
    path = save(tmp_path, users=random_array(2, 3, 2, 4))
    axes = "transmitter, cell, user, tx_antenna"
    with pytest.raises(ValueError, match="3 cells and 2 transmitters"):
        load_channels(path, users_axes=axes)
    serving = [0, 0, 1, 1, 0, 1]
    assert list(load_channels(path, users_axes=axes, serving=serving).serving) == serving
