"""Probes, joint transmission and surfaces, from the fading models, a user's model and files."""

import numpy as np
import pytest

from secbf import Channels, generate_channels, load_channels
from secbf.campaign.plan.building import make_plan
from secbf.model.surface import Surface
from secbf.sources import generate_positions
from tests.sources.writers import WRITERS, random_array, save

SMALL = {"users": 2, "tx_antennas": 4, "rx_antennas": 2, "eve_antennas": 3, "eavesdroppers": 2}
RICIAN = {"model": "rician", "k_factor_db": 3, "tx_correlation": 0.5, "rx_correlation": 0.2}
PLACED = {"tx_positions_m": [[0, 0], [0, 60]], "user_positions_m": [[70, 0], [40, 70]]}
PLACED |= {"eve_distance_m": 20, "surface_x_m": 40, "surface_y_m": 30}


def plain(rng, size):
    H = rng.normal(size=(size.transmitters, size.users, size.rx_antennas, size.tx_antennas))
    G = rng.normal(
        size=(size.eavesdroppers, size.transmitters, size.eve_antennas, size.tx_antennas)
    )
    return Channels(H, eavesdroppers=G, serving=size.serving)


def power_db(array, axis):
    return 10 * np.log10(np.mean(abs(array) ** 2, axis=axis))


@pytest.mark.parametrize("settings", [{}, RICIAN | PLACED | {"shadowing_db": 6}, {"model": plain}])
def test_additions_change_no_direct_link_and_stay_paired(settings):
    bare = generate_channels(5, **SMALL, **settings)
    large = generate_channels(5, **SMALL, **settings, joint=True, probes=3, surface_elements=9)
    small = generate_channels(range(4, 5), **SMALL, **settings, probes=2, surface_elements=4)
    assert large.joint
    assert np.array_equal(large.users, bare.users)
    assert np.array_equal(large.eavesdroppers, bare.eavesdroppers)
    assert np.array_equal(small.probes, large.probes[4:, :2])
    assert np.array_equal(small.surface.incoming, large.surface.incoming[4:, :, :4])
    assert np.array_equal(small.surface.to_users, large.surface.to_users[4:, ..., :4])
    assert np.array_equal(
        small.surface.to_eavesdroppers, large.surface.to_eavesdroppers[4:, ..., :4]
    )


def test_a_steering_probe_hears_a_beam_toward_its_angle_and_the_others_fade():
    settings = {"probe_angle_deg": 30, "probes": 2, "probe_antennas": 2, "probe_gain_db": [0, -10]}
    probes = generate_channels(500, **SMALL, **settings).probes
    toward = 1j ** np.arange(4) / 2  # sin 30° is a quarter turn from antenna to antenna
    assert np.allclose(np.sum(abs(probes[:, 0] @ toward) ** 2, axis=-1), 4)
    assert power_db(probes[:, 1], None) == pytest.approx(-10, abs=0.2)
    assert abs(probes[:, 1].mean()) < 0.02


def test_a_surface_has_its_gains_and_the_path_loss_of_each_hop():
    settings = {"surface_tx_gain_db": 3, "surface_user_gain_db": [0, -6], "surface_eve_gain_db": -9}
    surface = generate_channels(100, **SMALL, **settings, surface_elements=32).surface
    found = [power_db(array, (0, 2, 3)) for array in surface.arrays.values()]
    assert np.allclose(found, [[3, 3], [0, -6], [-9, -9]], atol=0.25)

    settings = PLACED | {"surface_path_loss_exponent": 2, "surface_k_factor_db": 200}
    surface = generate_channels(1, **SMALL, **settings, surface_elements=8).surface
    assert np.allclose(power_db(surface.incoming, (0, 2, 3)), -30 - 20 * np.log10(50))
    assert np.allclose(power_db(surface.to_users, (0, 2, 3)), -30 - 10 * np.log10([1800, 1600]))
    incoming = surface.incoming[0, 0]  # The line of sight has sin θ = 30 / 50.
    assert np.allclose(incoming[1:] / incoming[:-1], np.exp(0.6j * np.pi))


def test_many_access_points_serve_users_dropped_over_their_area():
    area = {"tx_radius_m": 100, "user_area_radius_m": 100, "eve_area_radius_m": 100}
    network = {"users": 3, "transmitters": 8, "joint": True}
    assert generate_channels(2, **network, **area).users.shape[1:3] == (8, 3)
    radii = np.linalg.norm(generate_positions(500, **network, **area).users, axis=-1)
    assert radii.max() <= 100
    assert np.mean(radii < 50) == pytest.approx(0.25, abs=0.04)


def test_a_model_may_make_its_own_probes_and_surface():
    def model(rng, size):
        surface = Surface(np.ones((1, size.elements, 2)), np.ones((1, 1, size.elements)))
        return Channels(np.ones((1, 1, 1, 2)), probes=np.ones((1, 1, 1, 2)), surface=surface)

    size = {"users": 1, "tx_antennas": 2, "rx_antennas": 1, "eve_antennas": 0, "model": model}
    gains = {"probe_gain_db": 20, "surface_user_gain_db": -20}
    channels = generate_channels(2, **size, **gains, probes=1, surface_elements=3)
    assert np.allclose(channels.probes, 10)
    assert np.allclose(channels.surface.to_users, np.full((2, 1, 1, 3), 0.1))
    assert generate_channels(2, **size, probes=1).surface is None
    with pytest.raises(ValueError, match="set probes to match"):
        generate_channels(2, **size)


@pytest.mark.parametrize(
    "name", ["blocked", "probes", "probe_gain_db", "surface_x_m", "surface_elements", "joint"]
)
def test_open_ended_settings_get_all_but_the_gains_and_the_nodes_places(name):
    def flat(rng, size, **settings):
        return Channels(np.full((1, 1, 1, 1), settings[name]))

    size = {"users": 1, "tx_antennas": 1, "rx_antennas": 1, "eve_antennas": 0, "model": flat}
    with pytest.warns(UserWarning, match=f"gets {name} through"):
        channels = generate_channels(1, **size, direct_gain_db=20, **{name: 0.3})
    assert np.isclose(channels.users.item(), 3)
    assert (channels.probes, channels.surface, channels.joint) == (None, None, False)


def test_a_campaign_keeps_its_surface_apart_from_a_models_setting():
    def flat(rng, size, **settings):
        return Channels(np.full((1, 1, 1, 1), settings.get("surface_elements", 1)))

    def source(setting, **keys):
        size = dict.fromkeys(("draws", "users", "tx_antennas", "rx_antennas", "streams"), 1)
        keys |= size | {"eve_antennas": 0, "channel": {"model": "m.py:flat", **setting}}
        return make_plan(keys | {"methods": ["mrt"]}, {"m.py:flat": flat})[0].tasks[0].known

    ours, theirs = source({}, surface_elements=4), source({"surface_elements": 4})
    assert ours.stored.folder != theirs.stored.folder
    for each, expected in ((ours, (1, 4)), (theirs, (4, 0))):
        with each.open() as read:
            channels = read(range(1))
        assert (channels.users.item(), channels.dimensions.elements) == expected


def test_a_model_that_names_surface_elements_gets_it():
    def folded(rng, size, surface_elements=1):
        return Channels(np.full((1, 1, 1, 1), surface_elements))

    size = {"users": 1, "tx_antennas": 1, "rx_antennas": 1, "eve_antennas": 0}
    channels = generate_channels(1, **size, model=folded, surface_elements=7)
    assert (channels.users.item(), channels.surface) == (7, None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"probes": 1, "probe_angle_deg": [0, 30]}, "raise probes"),
        ({"probes": 1.5}, "probes"),
        ({"probe_gain_db": -3}, "there are none"),
        ({"probes": 3, "probe_gain_db": [0, 1]}, "lists 2, but probes is 3"),
        ({"surface_elements": 10**9}, "elements"),
        ({"surface_elements": 4, "surface_x_m": 5}, "users need a place"),
        (
            {"surface_elements": 4, "transmitters": 1, "user_radius_m": 9, "eve_radius_m": 9},
            "surface needs a place",
        ),
    ],
)
def test_slips_are_explained(settings, message):
    with pytest.raises(ValueError, match=message):
        generate_channels(1, **settings)


STORED = {
    "users": random_array(5, 3, 2, 2, 4),
    "eavesdroppers": random_array(5, 2, 3, 6, 4),
    "probes": random_array(5, 7, 3, 1, 4),
    "incoming": random_array(5, 3, 8, 4),
    "to_users": random_array(5, 2, 2, 8),
    "to_eavesdroppers": random_array(5, 2, 6, 8),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_in_our_own_order_needs_no_options(tmp_path, name):
    path = save(tmp_path, name, **STORED)
    channels = load_channels([path, path], joint=True, draws=range(3, 7))
    for key, array in STORED.items():
        found = getattr(channels.surface if key in channels.surface.arrays else channels, key)
        assert np.array_equal(found, array[[3, 4, 0, 1]])
    fewer = load_channels(path, joint=True, surface_elements=3, probes=None)
    assert np.array_equal(fewer.surface.incoming, STORED["incoming"][:, :, :3])
    assert fewer.probes is None


@pytest.mark.filterwarnings("error::UserWarning")
def test_named_axes_and_a_link_that_is_the_same_in_every_draw(tmp_path):
    H, T, R = random_array(4, 2, 5), random_array(8, 4), random_array(8, 2, 5)
    channels = load_channels(
        save(tmp_path, "v5.mat", H=H, T=T, R=R),
        **{"users": "H", "users_axes": "tx_antenna, user, draw"},
        **{"incoming": "T", "incoming_axes": "element, tx_antenna"},
        **{"to_users": "R", "to_users_axes": "element, user, draw"},
    )
    assert np.array_equal(channels.surface.incoming, np.broadcast_to(T, (5, 1, 8, 4)))
    assert np.array_equal(channels.surface.to_users[:, :, 0], R.T)


@pytest.mark.parametrize(
    ("stored", "options", "message"),
    [
        (
            {"to_users": random_array(5, 2, 2, 9)},
            {},
            "element .* 9 in 'to_users' but 8 in 'incoming'",
        ),
        (
            {"probes": random_array(5, 7, 3, 1, 2)},
            {"probes_axes": "draw, probe, transmitter, rx_antenna, tx_antenna"},
            "tx_antenna .* 2 in 'probes' but 4 in 'users'",
        ),
        ({"incoming": random_array(4, 3, 8, 4)}, {}, r"draw axes of length \(4,\) in 'incoming'"),
        ({"R": STORED["to_users"]}, {"incoming": None, "to_users": "R"}, "but no incoming"),
        ({}, {"surface_elements": 9}, "has 8 surface elements"),
        ({}, {"users_axes": "draw, element, user, rx_antenna, tx_antenna"}, "holds direct links"),
    ],
)
def test_arrays_that_disagree_are_named(tmp_path, stored, options, message):
    with pytest.raises(ValueError, match=message):
        load_channels(save(tmp_path, **STORED | stored), joint=True, **options)


@pytest.mark.parametrize("value", [3, "text", np.ones((9, 11)), np.ones((2,) * 7)])
@pytest.mark.parametrize(
    "names", [["probes"], ["incoming"], ["to_users", "to_eavesdroppers"], ["probes", "incoming"]]
)
def test_unrelated_variables_with_a_default_name_are_left_unread(tmp_path, names, value):
    made = generate_channels(2, **SMALL)
    direct = {"users": made.users, "eavesdroppers": made.eavesdroppers}
    np.savez(tmp_path / "0.npz", **direct)
    np.savez(tmp_path / "1.npz", **direct, **dict.fromkeys(names, value))
    for files in ("1.npz", "*.npz"):
        with pytest.warns(UserWarning, match=f"read without {' and '.join(names)}$"):
            read = load_channels(tmp_path / files)
        assert np.array_equal(read.users[-2:], made.users)
        assert (read.probes, read.surface) == (None, None)


def test_the_reference_scenes_load_as_they_are(shared_data):
    for path in [*shared_data.glob("surfaces/*.npz"), *shared_data.glob("limits/*.npz")]:
        with np.load(path) as stored:
            heard = {} if "eavesdroppers" in stored else {"eavesdropper": None}
            channels = load_channels(path, joint=bool(stored["joint"]), **heard)
            found = {"probes": channels.probes} | (
                channels.surface.arrays if channels.surface else {}
            )
            for key in {"probes", "incoming", "to_users", "to_eavesdroppers"} & set(stored):
                assert np.array_equal(found[key], stored[key])


@pytest.mark.parametrize(
    ("blocked", "silent"),
    [("users", [True, False]), ("Eavesdroppers", [False, True]), (True, [True, True])],
)
def test_blocking_silences_direct_links_alone(blocked, silent):
    free = generate_channels(2, surface_elements=3, eve_error=0.5)
    walled = generate_channels(2, surface_elements=3, eve_error=0.5, blocked=blocked)
    for name, zero in zip(("users", "eavesdroppers"), silent, strict=True):
        assert np.array_equal(getattr(walled, name), getattr(free, name) * (not zero))
    assert np.any(walled.eavesdropper_error) != silent[1]
    assert np.array_equal(walled.surface.to_users, free.surface.to_users)


def test_positions_hold_the_surface_and_still_unpack_into_four():
    cell = {"transmitters": 1, "user_distance_m": 9, "eve_antennas": 0, "surface_x_m": 5}
    positions = generate_positions(2, surface_elements=4, surface_y_m=-1, **cell)
    assert positions.surface.tolist() == [[[5, -1, 0]]] * 2
    assert len(positions) == 4
    assert generate_positions(2, **cell).surface.shape == (2, 0, 3)


def test_an_angle_never_gives_way_to_a_files_probes_unseen(tmp_path):
    made = generate_channels(2, probes=1)
    np.savez(path := tmp_path / "probed.npz", users=made.users, probes=made.probes)
    with pytest.raises(ValueError, match="the channel file has probes: drop the angle"):
        load_channels(path, probe_angle_deg=10)
    assert np.allclose(load_channels(path, probe_gain_db=20).probes, 10 * made.probes)
    aimed = load_channels(path, probes=None, eavesdropper=None, probe_angle_deg=[0, 30])
    assert np.allclose(aimed.probes[0, 1, 0, 0], (-1j) ** np.arange(12))
