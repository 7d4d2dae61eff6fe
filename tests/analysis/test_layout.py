import numpy as np
import pytest

import secbf
from secbf.analysis.figures.catalogue import Catalogue
from secbf.analysis.tables import Tables
from tests.analysis.fabricated import draw, grid_with, legend_of

CONFIG = {"seed": 5, "draws": 30, "figures": {}, "channel": {"model": "rayleigh"}}


def mapped(**cells):
    grid = grid_with(**{"users": 2, "transmitters": 1, "eve_antennas": 1} | cells)
    figure = Catalogue(grid, CONFIG)["layout"]
    assert figure.chart.points(grid) == []
    return draw(figure, Tables("nowhere", grid, CONFIG))


def test_fixed_nodes_are_drawn_where_the_config_puts_them():
    figure, table = mapped(
        user_distance_m="[10, 20]", user_angle_deg=90, eve_distance_m=[5, 50], eve_angle_deg=180
    )
    nodes = table.query("draw == 0 and eve_distance_m == 50")[["x_m", "y_m"]]
    assert np.allclose(nodes, [[0, 0], [0, 10], [0, 20], [-50, 0]])
    markers = [line for line in figure.axes[0].lines if line.get_marker() in "^oX"]
    drawn = np.concatenate([line.get_xydata() for line in markers])
    assert np.allclose(drawn, [[0, 0], [0, 10], [0, 20], [-5, 0], [-50, 0]])
    assert "dots" not in figure.get_supxlabel()


def test_dropped_users_stand_where_the_campaigns_channels_have_them():
    _, table = mapped(user_radius_m=200, eve_antennas=0)
    users = table.query("node == 'user'")
    size = {"users": 2, "transmitters": 1, "tx_antennas": 64, "rx_antennas": 64, "eve_antennas": 0}
    channels = secbf.generate_channels(30, seed=5, user_radius_m=200, **size)
    gains = np.mean(np.abs(channels.users) ** 2, axis=(1, 3, 4)).ravel()
    assert gains == pytest.approx(1e-3 * np.hypot(users["x_m"], users["y_m"]) ** -3, rel=0.1)


def test_another_swept_key_is_held_at_a_value_that_fits():
    figure, table = mapped(users=[3, 2], user_positions_m="[[1, 2], [3, 4]]", eve_distance_m=9)
    assert set(table["users"]) == {2}
    assert figure.get_supxlabel().startswith("$D$ = 2.")


def test_a_users_own_model_gets_no_map():
    config = CONFIG | {"channel": {"model": "mine.py:street"}}
    assert "layout" not in Catalogue(grid_with(user_radius_m=100), config).names


def test_the_surface_stands_at_each_of_its_swept_places():
    places = {"user_distance_m": 9, "eve_distance_m": 5, "surface_x_m": [1, 7], "surface_y_m": 2}
    figure, table = mapped(surface_elements=[0, 16], **places)
    squares = [line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == "s"]
    assert np.concatenate(squares).tolist() == [[1, 2], [7, 2]]
    assert legend_of(figure)[2:] == ["Eavesdropper", "Surface, $x_s$ = 1 m", "Surface, $x_s$ = 7 m"]
    assert set(table.query("node == 'surface'")["x_m"]) == {1, 7}
    assert "surface" not in set(mapped(surface_elements=0, **places)[1]["node"])


def test_a_cell_free_map_joins_no_user_to_one_transmitter():
    discs = {"tx_radius_m": 100, "user_area_radius_m": 30, "eve_area_radius_m": 100}
    figure, table = mapped(joint=True, transmitters=5, **discs)
    assert all(line.get_linestyle() == "None" for line in figure.axes[0].lines)
    users = table.query("node == 'user'")
    assert 25 < np.hypot(users["x_m"], users["y_m"]).max() <= 30
