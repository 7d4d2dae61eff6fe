"""From a layout to its picture, and the table of the nodes on it."""

import numpy as np
import pandas as pd

from secbf.analysis.figures import style
from secbf.analysis.figures.layout import Layout, Scene
from secbf.analysis.figures.picture import Curve, Panel, Picture, Scale
from secbf.analysis.grid import Point
from secbf.analysis.labels import Wording
from secbf.analysis.source import Source
from secbf.sources import Positions

TRANSMITTER = {"color": "black", "marker": "^", "markersize": 6, "zorder": 3}
USER: style.Look = {"color": "#0072b2", "marker": "o", "markersize": 4}
EAVESDROPPER = {"color": "#d55e00", "marker": "X", "markersize": 5}
SURFACE = {"color": "#009e73", "marker": "s", "markersize": 5}
LINK = {"color": USER["color"], "linewidth": 0.5}
NODE = {"linestyle": "none", "markeredgecolor": "white", "markeredgewidth": 0.4}
LATER_DRAW = {"marker": ".", "markersize": 2, "markeredgewidth": 0, "alpha": 0.4, "zorder": 1.8}


def draw(layout: Layout, source: Source, wording: Wording) -> tuple[Picture, pd.DataFrame]:
    scenes = layout.scenes(source)
    held, first, joint = scenes[0]
    groups = [("Transmitter", first.transmitters, TRANSMITTER), ("User", first.users, USER)]
    for kind, look in (("eavesdroppers", EAVESDROPPER), ("surface", SURFACE)):
        groups += _movable(kind, look, scenes, layout.along, wording)
    groups = [group for group in groups if group[1].size]

    links = np.stack([first.transmitters[0, first.serving], first.users[0]], axis=1)
    curves = [] if joint else [_curve(link, LINK) for link in links]
    curves += [_curve(nodes[1:], NODE | look | LATER_DRAW) for _, nodes, look in groups]
    curves += [_curve(nodes[0], NODE | look) for _, nodes, look in groups]
    panel = Panel(Scale("$x$ (m)"), Scale("$y$ (m)"), curves, to_scale=True)
    legend = [(label, NODE | look) for label, _, look in groups]

    sentences = [", ".join(wording.setting(k, held[k]) for k in held if k != layout.along) + "."]
    if any((nodes != nodes[0]).any() for _, nodes, _ in groups):
        sentences.append(f"Markers show the first draw, and dots the next {len(first.users) - 1}.")
    if not joint:
        sentences.append("A line joins each user to its transmitter.")
    elif "joint" not in held:
        sentences.append("All transmitters serve all users.")
    picture = Picture([panel], legend, [" ".join(sentences).removeprefix(". ")])
    return picture, pd.concat([_table(point, positions) for point, positions, _ in scenes])


def _movable(
    kind: str, look: style.Look, scenes: list[Scene], along: str | None, wording: Wording
) -> list[tuple[str, np.ndarray, style.Look]]:
    """Nodes of one kind, with their label and look: at each cell of `along`, if they move."""
    places = [getattr(scene.positions, kind) for scene in scenes]
    name = kind.removesuffix("s").capitalize()
    if not along or all(np.array_equal(nodes, places[0]) for nodes in places):
        return [(name, places[0], look)]
    groups = []
    for index, (scene, nodes) in enumerate(zip(scenes, places, strict=True)):
        label = wording.setting(along, scene.cells[along])
        if not (label.startswith(name) or (along, scene.cells[along]) in wording.labels):
            label = f"{name}, {label}"
        colour = style.setting_look(index, len(scenes))["color"]
        groups.append((label, nodes, look | {"color": colour}))
    return groups


def _curve(nodes: np.ndarray, look: style.Look) -> Curve:
    return Curve(nodes[..., 0].ravel(), nodes[..., 1].ravel(), look)


def _table(point: Point, positions: Positions) -> pd.DataFrame:
    rows = [
        point | {"node": kind, "draw": draw, "index": index, "x_m": x, "y_m": y, "height_m": height}
        for kind in ("transmitter", "user", "eavesdropper", "surface")
        for draw, nodes in enumerate(getattr(positions, kind if kind == "surface" else f"{kind}s"))
        for index, (x, y, height) in enumerate(nodes)
    ]
    return pd.DataFrame(rows)
