"""Choose the variables that hold the channels, and list the ways to read them."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from secbf.model.dimensions import MAX_USERS
from secbf.sources.files.axes import AxisNames, by_position, layouts, parse_axes
from secbf.sources.files.companions import COMPANION_AXES, companions
from secbf.sources.files.lookup import Name, enclosed, find, listing, variables
from secbf.sources.files.reading import Reading, Selection, choose
from secbf.sources.files.variable import Group, Unusable, Variable, about

# Variables with these names need no axes named, if they follow `Channels`.
STANDARD_AXES = {
    "users": ("transmitter", "user", "rx_antenna", "tx_antenna"),
    "eavesdropper": ("transmitter", "rx_antenna", "tx_antenna"),
    "eavesdroppers": ("eavesdropper", "transmitter", "rx_antenna", "tx_antenna"),
}


@dataclass(frozen=True)
class Options:
    """How to read a file, as `load_channels` explains. `one_of_many` if there are further files."""

    one_of_many: bool
    users: Name = "users"
    eavesdropper: Name | None = "eavesdropper"
    users_axes: AxisNames | None = None
    eavesdropper_axes: AxisNames | None = None
    serving: Any = None
    joint: bool = False
    probes: Name | None = "probes"
    probes_axes: AxisNames | None = None
    incoming: Name | None = "incoming"
    incoming_axes: AxisNames | None = None
    to_users: Name | None = "to_users"
    to_users_axes: AxisNames | None = None
    to_eavesdroppers: Name | None = "to_eavesdroppers"
    to_eavesdroppers_axes: AxisNames | None = None


class Candidates(NamedTuple):
    """The ways to read a variable: by the file's structure, and by position alone."""

    structural: list[Any]
    positional: list[Any]


def select(contents: Group, options: Options) -> Reading:
    """The one consistent reading of the file. Any error lists what the file holds."""
    try:
        of_users = _candidates(contents, "users", options.users, options.users_axes, options)
        of_eavesdropper = Candidates([None], [None])
        if (name := _listener(contents, options)) is not None:
            axes = options.eavesdropper_axes
            of_eavesdropper = _candidates(contents, "eavesdropper", name, axes, options)
        serving = _serving(contents, options.serving)
        structural, positional = (
            [Reading(*pair, serving, joint=options.joint) for pair in itertools.product(*ways)]
            for ways in zip(of_users, of_eavesdropper, strict=True)
        )
        if (
            serving is None
            and not options.joint
            and options.users_axes is not None
            and "cell" in parse_axes(options.users_axes)
        ):
            structural = _served_by_cell(structural)
        reading = choose(structural, [] if options.one_of_many or options.joint else positional)
        named = {
            role: (vars(options)[role], vars(options)[f"{role}_axes"]) for role in COMPANION_AXES
        }
        users, heard = reading.users[:2], reading.eavesdropper[:2] if reading.eavesdropper else None
        return reading._replace(
            companions=companions(contents, named, users, heard, options.one_of_many)
        )
    except Unusable as error:
        raise Unusable(f"{error}. It holds {listing(contents)}") from None


def unasked_companions(options: Options, members: set[str]) -> list[dict[str, Any]]:
    """Options that leave variables unread, which only their default names make companions."""
    given = vars(options)
    unasked = [r for r in COMPANION_AXES if given[r] == r and given[f"{r}_axes"] is None]
    surface = [role for role in unasked if role in members and role != "probes"]
    named = (given[r] is not None for r in COMPANION_AXES.keys() - {"probes", *unasked})
    if any(named) or {"incoming", "to_users"} <= {*surface}:  # no chance, and it changes results
        surface = []
    probes = ["probes"] if "probes" in members and "probes" in unasked else []
    kinds = filter(None, [probes, surface, probes and surface and probes + surface])
    return [dict.fromkeys(roles) for roles in kinds]


def overlooked_eavesdropper(contents: Group, options: Options, reading: Reading) -> str | None:
    """A warning if a misnamed eavesdropper might pass for perfect secrecy."""
    if options.eavesdropper is None or _listener(contents, options) is not None:
        return None
    names = [options.users, *(each.name for each in reading.companions.values())]
    used = sum(len(name) if isinstance(name, Mapping) else 1 for name in names)
    others = (name for name, _ in variables(contents) if name != "serving")
    if next(itertools.islice(others, used, None), None) is None:
        return None
    return (
        f"nobody listens, as no variable is named eavesdropper among {listing(contents)}: "
        "name one with the option eavesdropper, or set that to None (null in a config)"
    )


def _listener(contents: Group, options: Options) -> Name | None:
    """The variable of the eavesdroppers. The default name may be absent, or plural."""
    if options.eavesdropper != "eavesdropper" or "eavesdropper" in contents.members:
        return options.eavesdropper
    if "eavesdroppers" in contents.members:
        return "eavesdroppers"
    return "eavesdropper" if options.eavesdropper_axes else None


def _serving(contents: Group, given: Any) -> list[Any] | None:
    if given is None and "serving" not in contents.members:
        return None
    if given is None or isinstance(given, str):
        stored = find(contents, given or "serving", "serving")
        if math.prod(stored.shape) > MAX_USERS:
            raise Unusable(f"has a serving of shape {stored.shape}: give one number for each user")
        stored.check()
        given = stored.read(tuple(slice(0, length) for length in stored.shape))
    return list(np.ravel(np.array(given, object)))


def _served_by_cell(readings: list[Reading]) -> list[Reading]:
    """The readings in which transmitter c can serve cell c."""
    served = []
    for reading in readings:
        transmitters, cells, users = map(
            reading.users.layout.length, ("transmitter", "cell", "user")
        )
        if transmitters == cells:
            served.append(reading._replace(serving=np.repeat(range(cells), users).tolist()))
    if not served:
        raise Unusable(
            f"has {cells} cells and {transmitters} transmitters in {reading.users.name!r}, but "
            "transmitter c serves cell c: check the option users_axes, or give the option serving"
        )
    return served


def _candidates(
    contents: Group, role: str, name: Name, names: AxisNames | None, options: Options
) -> Candidates:
    variable = find(contents, name, role)
    if options.one_of_many:
        variable = enclosed(variable)
    with about(name):
        if names is None:
            return _standard(variable, role, name)
        axes = parse_axes(names)
        found, positional = layouts(variable, axes), by_position(variable, axes)
        if not found:
            raise Unusable(
                f"has the shape {variable.shape}, which the axes ({', '.join(axes)}) do not fit: "
                "name each axis, in the order of that shape"
                + (", with complex for one of length 2" if "complex" in axes else "")
            )
    return Candidates(
        [Selection(name, layout, axes) for layout in found],
        [Selection(name, positional, axes)] if positional else [],
    )


def _standard(variable: Variable, role: str, name: Name) -> Candidates:
    """The ways to read a variable in our own order, with and without a draw axis."""
    standard = STANDARD_AXES.get(str(name).removeprefix("/")) if role in str(name) else None
    found = Candidates([], [])
    for axes in [("draw", *standard), standard] if standard else []:
        if len(axes) >= len(variable.shape) - sum(variable.nesting):
            found.structural.extend(
                Selection(name, each, axes, True) for each in layouts(variable, axes)
            )
        if len(axes) >= len(variable.shape) and (positional := by_position(variable, axes)):
            found.positional.append(Selection(name, positional, axes, True))
    if not found.structural:
        raise Unusable(
            f"could have its axes in any order: name them with the option {role}_axes, "
            f"choosing from draw, {', '.join(STANDARD_AXES[role])}"
        )
    return found
