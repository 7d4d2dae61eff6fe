"""The look of every figure: one IEEE column wide, and readable without colour."""

import hashlib
from collections.abc import Iterable
from typing import Any

Look = dict[str, Any]  # the properties of a line

COLUMN_INCHES = 3.5
TEXT_POINTS = 8
NOTE_POINTS = 7
BAND_OPACITY = 0.2
FEW_CURVES = 4  # More get taller panels, paler bands and a wider legend.

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "p")
DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1.2)), (0, (4, 1, 1, 1, 1, 1)))

# Okabe and Ito's colours, then Tol's. Marker and dashes repeat what the colour says.
METHOD_LOOKS = {
    "see": ("#0072b2", "o", DASHES[0]),
    "ee": ("#d55e00", "s", DASHES[1]),
    "sum_secrecy": ("#009e73", "^", DASHES[2]),
    "zf": ("#000000", "D", DASHES[3]),
    "zf_exact": ("#cc79a7", "v", DASHES[4]),
    "mrt": ("#e69f00", "x", (0, (2, 1))),
    "slnr": ("#56b4e9", ">", (0, (8, 1.5))),
    "gsvd": ("#999933", "p", (0, (3, 1, 3, 1, 1, 1))),
    "null_space_noise": ("#882255", "+", (0, (7, 1, 2, 1))),
    "sum_rate": ("#6a3d9a", "<", (0, (2.5, 2.5))),
    "max_min": ("#bb5566", "H", (0, (6, 3))),
    "min_power": ("#004488", "d", (0, (1, 1, 1, 3))),
}
# For all other names, whose markers are filled.
OWN_COLOURS = (
    *("#ee3377", "#8c510a", "#332288", "#117733", "#aa4499"),
    *("#cc3311", "#44aa99", "#555555", "#cc6677", "#997700"),
)
OWN_MARKERS = ("*", "X", "d", "P", "h", "o", "s", "^", "v", "<", ">", "p")
OWN_DASHES = (*DASHES, (0, (8, 1.5)), (0, (2, 1)), (0, (7, 1, 2, 1)))

GREY = {"color": "0.55", "markeredgecolor": "0.55", "marker": "x", "linestyle": (0, (2, 1))}
RULE: Look = {"color": "0.3", "linewidth": 0.6, "linestyle": (0, (3, 2))}

INNER_LEGEND: Look = {"frameon": True, "framealpha": 0.9, "edgecolor": "none", "borderpad": 0.2}

SETTINGS = {
    # STIX matches Times and ships with Matplotlib, so every machine draws the same figure.
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # IEEE rejects Type 3.
    "font.size": TEXT_POINTS,
    "axes.titlesize": TEXT_POINTS,
    "axes.titley": 1,  # Finding room for each title would take a tenth of the drawing.
    "axes.titlepad": 3,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.formatter.limits": (-99, 99),
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "savefig.dpi": 300,
    **{
        f"{axis}tick.major.{key}": value
        for axis in "xy"
        for key, value in [("size", 2), ("width", 0.6)]
    },
    **{
        f"{axis}tick.minor.{key}": value
        for axis in "xy"
        for key, value in [("size", 1), ("width", 0.4)]
    },
}


def method_looks(methods: Iterable[str]) -> dict[str, Look]:
    """Each method's look, which follows from its name, and so is the same in every campaign.

    Where two names would look alike in grey, the later in the alphabet takes its next choice.
    """
    chosen = dict(METHOD_LOOKS)
    for name in sorted(set(methods) - chosen.keys()):
        choices = [_choice(name, attempt) for attempt in range(20)]
        unlike = (c for c in choices if not any(_alike(c, taken) for taken in chosen.values()))
        chosen[name] = next(unlike, choices[0])
    hollow = {name: {"markerfacecolor": "none"} for name in METHOD_LOOKS}
    return {name: _look(*look) | hollow.get(name, {}) for name, look in chosen.items()}


def _choice(name: str, attempt: int) -> tuple[Any, ...]:
    numbers = hashlib.sha256(f"{name} {attempt}".encode()).digest()
    return tuple(map(_nth, numbers, (OWN_COLOURS, OWN_MARKERS, OWN_DASHES)))


def _alike(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    """The same marker is not enough to confuse two curves, but with one more likeness it is."""
    colour, marker, dashes = (one == other for one, other in zip(first, second, strict=True))
    return bool(marker and (dashes or colour))


def setting_look(index: int, count: int) -> Look:
    """For curves that are not methods: filled markers, and colours that run from dark to light."""
    from matplotlib import colormaps  # The Snakefile imports this module, and draws nothing.

    colour = colormaps["magma"](0.2 + 0.5 * index / max(1, count - 1))
    return _look(colour, _nth(index, MARKERS), _nth(index, DASHES)) | {"markersize": 2.5}


def _nth(index: int, choices: tuple[Any, ...]) -> Any:
    return choices[index % len(choices)]


def _look(colour: Any, marker: str, dashes: Any) -> Look:
    colours = dict.fromkeys(("color", "markeredgecolor", "markerfacecolor"), colour)
    return colours | {"marker": marker, "linestyle": dashes}
