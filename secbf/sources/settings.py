"""The settings of random channels, and the checks that explain a slip in them."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from secbf.model import checks
from secbf.model.checks import suggest
from secbf.model.dimensions import MAX_PROBES, Dimensions

Model = str | Callable[..., Any]

# The built-in models, with the settings that each requires.
CHANNEL_MODELS: dict[str, tuple[str, ...]] = {"rayleigh": (), "rician": ("k_factor_db",)}

CORRELATIONS = ("tx_correlation", "rx_correlation", "eve_correlation")
GAINS = ("direct_gain_db", "cross_gain_db", "eve_gain_db")
# The ways to place each kind of node, of which one is used.
PLACEMENTS = {
    "transmitters": ("tx_positions_m", "tx_spacing_m", "tx_radius_m"),
    "users": ("user_positions_m", "user_distance_m", "user_radius_m", "user_area_radius_m"),
    "eavesdroppers": ("eve_positions_m", "eve_distance_m", "eve_radius_m", "eve_area_radius_m"),
}
ANGLES = {"user_angle_deg": "user_positions_m", "eve_angle_deg": "eve_positions_m"}
DEFAULTS = {
    "min_distance_m": 1,
    "path_loss_exponent": 3,
    "reference_loss_db": 30,
    "shadowing_db": 0,
}
SURFACE_PLACE = ("surface_x_m", "surface_y_m", "surface_height_m")
NODE_GEOMETRY = (*(way for ways in PLACEMENTS.values() for way in ways), *ANGLES, *DEFAULTS)
GEOMETRY_SETTINGS = (*NODE_GEOMETRY, *SURFACE_PLACE, "surface_path_loss_exponent")
# All that a function's `**settings` does not get. A name added here is taken from users' models.
WITHHELD = (*GAINS, *NODE_GEOMETRY)
# Keywords of `generate_channels` that a function may take instead, with their names in `size`.
NETWORK = {"joint": "joint", "surface_elements": "elements"}
SURFACE_GAINS = ("surface_tx_gain_db", "surface_user_gain_db", "surface_eve_gain_db")
SURFACE_SETTINGS = (
    *SURFACE_GAINS,
    *SURFACE_PLACE,
    "surface_path_loss_exponent",
    "surface_k_factor_db",
)
# Whose direct links are blocked, by the value of `blocked`.
BLOCKED = {
    "users": ("users",),
    "eavesdroppers": ("eavesdroppers",),
    **dict.fromkeys(("true", "all"), ("users", "eavesdroppers")),
    **dict.fromkeys(("false", "none"), ()),
}
PROBE_COUNTS = ("probes", "probe_antennas")
PER_PROBE_SETTINGS = ("probe_angle_deg", "probe_gain_db")
# Those that secbf applies itself, under any model that does not take them.
SHARED_SETTINGS = (
    *GAINS,
    *GEOMETRY_SETTINGS,
    *PROBE_COUNTS,
    *PER_PROBE_SETTINGS,
    *SURFACE_GAINS,
    "surface_k_factor_db",
    "blocked",
)
POSITION_SETTINGS = tuple(ways[0] for ways in PLACEMENTS.values())
PER_USER_SETTINGS = (
    *GAINS[:2],
    "user_distance_m",
    "user_radius_m",
    "user_angle_deg",
    "surface_user_gain_db",
)
PER_EAVESDROPPER_SETTINGS = (
    "eve_gain_db",
    "eve_distance_m",
    "eve_radius_m",
    "eve_angle_deg",
    "surface_eve_gain_db",
)

# The nodes for which a setting may list one value each.
NODES = (
    dict(zip(POSITION_SETTINGS, PLACEMENTS, strict=True))
    | dict.fromkeys(PER_USER_SETTINGS, "users")
    | dict.fromkeys(PER_EAVESDROPPER_SETTINGS, "eavesdroppers")
    | dict.fromkeys(PER_PROBE_SETTINGS, "probes")
)
# The range of a setting, by the first ending that its name has.
RANGES = {
    "_correlation": (0, 1, ""),
    "_exponent": (0, 10, ""),
    "shadowing_db": (0, 50, " decibels"),
    "_db": (-300, 300, " decibels"),
    "_deg": (-360, 360, " degrees"),
    "_positions_m": (-(10**9), 10**9, " metres"),
    "_x_m": (-(10**9), 10**9, " metres"),
    "_y_m": (-(10**9), 10**9, " metres"),
    "_m": (0, 10**9, " metres"),
}
# These arguments of `generate_channels` could never reach a model's function.
RESERVED = ("draws", "seed", "model", *PLACEMENTS, "tx_antennas", "rx_antennas", "eve_antennas")


def model_name(model: Model) -> str:
    return repr(getattr(model, "__name__", model))


def own_parameters(model: Callable[..., Any]) -> dict[str, bool]:
    """The named settings of a user's model, and whether each is required."""
    others = inspect.signature(partial(model, "rng", "size")).parameters.values()
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {each.name: each.default is each.empty for each in others if each.kind in named}


def split_settings(
    model: Model, settings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that go to a user's function, and those that secbf applies itself.

    The function gets the ones that it names. If it takes `**settings`, it also gets all that are
    not WITHHELD.
    """
    if not callable(model):
        return {}, dict(settings)
    named, open_ended = own_parameters(model), inspect.getfullargspec(model).varkw is not None
    own = {
        name: value
        for name, value in settings.items()
        if name in named or (open_ended and name not in WITHHELD)
    }
    return own, {name: value for name, value in settings.items() if name not in own}


def taken_unnamed(model: Model, settings: Mapping[str, Any]) -> str | None:
    """A warning if `**settings` takes what the user may have meant for secbf."""
    if not callable(model):
        return None
    unnamed = split_settings(model, settings)[0].keys() - own_parameters(model).keys()
    if not (taken := sorted(unnamed & {*SHARED_SETTINGS, *NETWORK})):
        return None
    return (
        f"channel model {model_name(model)} gets {', '.join(taken)} through its **settings, so "
        "secbf does not apply that. Name it as an argument, or drop **settings to leave it to secbf"
    )


def check_settings(model: Model, /, **settings: object) -> None:
    """Raise ValueError unless `generate_channels` accepts this model with these settings."""
    required, known = _settings_of(model)
    _, shared = split_settings(model, settings)
    for name, value in shared.items():
        if name not in known:
            owners = [other for other in CHANNEL_MODELS if name in _settings_of(other)[1]]
            remedy = f"it belongs to model {owners[0]!r}" if owners else suggest(name, known)
            if name.startswith("surface_pos"):
                remedy = "place it with surface_x_m and surface_y_m"
            raise ValueError(f"channel model {model_name(model)} has no setting {name!r}; {remedy}")
        _check_value(name, value)
    for name in required:
        if name not in settings:
            raise ValueError(f"channel model {model_name(model)} needs a value for {name}")
    _check_geometry(shared)
    probe_dimensions(model, **settings)


def probe_dimensions(model: Model, /, **settings: Any) -> tuple[int, int]:
    """K and N_p, which are both 0 without probes."""
    _, shared = split_settings(model, settings)
    angles = np.size(shared.get("probe_angle_deg", ()))
    probes = int(shared.get("probes", angles))
    if probes < angles:
        raise ValueError(f"probe_angle_deg lists {angles}, but probes is {probes}: raise probes")
    if (
        "probes" not in shared
        and not angles
        and (idle := shared.keys() & {"probe_gain_db", "probe_antennas"})
    ):
        raise ValueError(
            f"{min(idle)} is for probes, but there are none: set probes or probe_angle_deg"
        )
    return probes, int(shared.get("probe_antennas", 1)) if probes else 0


def check_fit(model: Model, size: Dimensions, /, **settings: Any) -> None:
    """Raise ValueError unless settings that passed `check_settings` suit a network's size."""
    _, shared = split_settings(model, settings)
    for key, field in NETWORK.items():
        if getattr(size, field) and callable(model) and key in own_parameters(model):
            raise ValueError(
                f"channel model {model_name(model)} takes {key} as a setting of its own: have it "
                f"read size.{field}, or put the setting under channel"
            )
    for name, value in shared.items():
        listed = np.atleast_2d(value) if name in POSITION_SETTINGS else np.asarray(value)
        count = getattr(size, NODES[name]) if listed.ndim else 0
        if count and len(listed) != count and name != "probe_angle_deg":
            raise ValueError(
                f"{name} lists {len(listed)}, but {NODES[name]} is {count}: give one for each"
            )
    if shared.keys() & GEOMETRY_SETTINGS:
        if size.transmitters > 1:
            _require_placed("transmitters", shared, ", or set transmitters to 1")
        if size.eavesdroppers:
            _require_placed("eavesdroppers", shared, ", or set eve_antennas to 0")
        if size.elements and not shared.keys() & SURFACE_PLACE[:2]:
            remedy = taken_unnamed(model, settings) or "give surface_x_m and surface_y_m"
            raise ValueError(f"with geometry, the surface needs a place: {remedy}")


def _settings_of(model: Model) -> tuple[list[str], list[str]]:
    """The settings that a model requires, and all that it takes."""
    if callable(model):
        _check_signature(model)
        own = {name: need for name, need in own_parameters(model).items() if name != "eve_error"}
        return [name for name in own if own[name]], [*own, *SHARED_SETTINGS]
    if not isinstance(model, str) or model not in CHANNEL_MODELS:
        raise ValueError(f"unknown channel model {model!r}; {suggest(model, CHANNEL_MODELS)}")
    required = list(CHANNEL_MODELS[model])
    return required, [*required, *CORRELATIONS, *SHARED_SETTINGS]


def _check_signature(model: Callable[..., Any]) -> None:
    try:
        inspect.signature(model).bind_partial("rng", "size")
    except (TypeError, ValueError):
        raise ValueError(
            f"channel model {model_name(model)} must take (rng, size), then any settings"
        ) from None
    for name in RESERVED:
        if name in own_parameters(model):
            raise ValueError(
                f"channel model {model_name(model)} cannot have a setting named {name}, which "
                "secbf uses itself: rename it, or read it from size"
            )


def blocked_nodes(value: Any) -> tuple[str, ...]:
    if (spelt := str(value).lower()) not in BLOCKED:
        raise ValueError(f"blocked is {value!r}, but must be users, eavesdroppers, true or false")
    return BLOCKED[spelt]


def _check_value(name: str, value: Any) -> None:
    if name == "blocked":
        blocked_nodes(value)
        return
    if name in PROBE_COUNTS:
        whole = int(value) if isinstance(value, float) and value.is_integer() else value
        checks.whole_number(name, whole, int(name != "probes"), MAX_PROBES)
        return
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if name in POSITION_SETTINGS:
        fits = array.ndim in (1, 2) and array.shape[-1] in (2, 3)
        wanted = "a list of positions in metres, all [x, y] or all [x, y, height]"
    elif name in NODES:
        fits, wanted = array.ndim <= 1, f"a finite number, or one for each of the {NODES[name]}"
    else:
        fits, wanted = array.ndim == 0, "one finite number"
    if not (fits and array.size and array.dtype.kind in "iuf" and np.isfinite(array).all()):
        raise ValueError(f"{name} is {value!r}, but must be {wanted}")
    least, most, unit = next(RANGES[ending] for ending in RANGES if name.endswith(ending))
    if array.min() < least or array.max() > most:
        raise ValueError(f"{name} is {value}, but must lie between {least:,} and {most:,}{unit}")


def _check_geometry(settings: Mapping[str, Any]) -> None:
    if not settings.keys() & GEOMETRY_SETTINGS:
        return
    _require_placed("users", settings)
    for group in (*PLACEMENTS.values(), *ANGLES.items()):
        if len(given := [name for name in group if name in settings]) > 1:
            raise ValueError(f"{given[0]} and {given[1]} place the same nodes: give only one")
    inner = settings.get("min_distance_m", DEFAULTS["min_distance_m"])
    for name in (way for nodes in ("users", "eavesdroppers") for way in PLACEMENTS[nodes][2:]):
        if np.min(settings.get(name, inner)) < inner:
            raise ValueError(f"{name} is {settings[name]}, below min_distance_m, which is {inner}")


def _require_placed(nodes: str, settings: Mapping[str, Any], otherwise: str = "") -> None:
    if not settings.keys() & PLACEMENTS[nodes]:
        cause = next(name for name in settings if name in GEOMETRY_SETTINGS)
        raise ValueError(
            f"with {cause}, the {nodes} need a place: "
            f"give {' or '.join(PLACEMENTS[nodes])}{otherwise}"
        )
