"""Of all the ways to read a file's variables, choose the one in which their shapes agree."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from secbf.model.dimensions import MAX_USERS, Dimensions
from secbf.sources.files.axes import COMPANIONS_OWN_AXES
from secbf.sources.files.companions import Companion
from secbf.sources.files.layout import DRAW_AXES, Layout
from secbf.sources.files.lookup import Name
from secbf.sources.files.variable import Unusable

DRAW_AXIS_IN_ONE = "has a draw axis in only one of its two variables"
REMEDY = "name each axis that is longer than one, and no other"
ROLES = ("users", "eavesdropper")


class Selection(NamedTuple):
    """One way to read a variable. `names` are the axes that were asked for, or `assumed`."""

    name: Name
    layout: Layout
    names: tuple[str, ...]
    assumed: bool = False


class Reading(NamedTuple):
    users: Selection
    eavesdropper: Selection | None
    serving: list[int] | None
    doubt: str | None = None  # a warning, if the names could have meant something else
    joint: bool = False
    companions: Mapping[str, Companion] = MappingProxyType({})

    @property
    def selections(self) -> list[Selection]:
        return [self.users, self.eavesdropper] if self.eavesdropper else [self.users]

    @property
    def draws(self) -> int:
        return math.prod(self.users.layout.draw_shape())

    @property
    def dimensions(self) -> Dimensions:
        _, transmitters, users, rx_antennas, tx_antennas = self.users.layout.link_shape
        if not _is_served(self):
            raise Unusable(_unserved(self.users))
        listening, _, _, eve_antennas, _ = (
            self.eavesdropper.layout.link_shape if self.eavesdropper else (0,) * 5
        )
        sizes = (users, tx_antennas, rx_antennas, eve_antennas, transmitters, listening)
        further: dict[str, Any] = {"joint": self.joint}
        if probes := self.companions.get("probes"):
            further |= {"probes": probes.shape[0], "probe_antennas": probes.shape[2]}
        if incoming := self.companions.get("incoming"):
            further["elements"] = incoming.length("element")
        try:
            Dimensions(*sizes, serving=[0] * min(users, MAX_USERS), **further)
        except ValueError as error:
            raise Unusable(f"is too large, or its axes are in another order: {error}") from None
        try:
            return Dimensions(*sizes, serving=self.serving, **further)
        except ValueError as error:
            raise Unusable(f"does not fit: {error}") from None


def choose(structural: list[Reading], positional: list[Reading]) -> Reading:
    """The reading that the file's structure allows, if there is just one.

    Otherwise it is the one that secbf 0.1.0 took, since programs rely on that, with a warning.
    """
    faults = [_mismatch(each) for each in structural]
    consistent = [each for each, fault in zip(structural, faults, strict=True) if fault is None]
    plain = [each for each in consistent if not _is_far_fetched(each)]
    distinct = {_meaning(each): each for each in plain or consistent}
    earlier = _of_first_release(positional)
    if earlier and (len(distinct) > 1 or not any(map(_is_served, distinct.values()))):
        rivals = [*distinct.values(), *structural]
        rival = next((each for each in rivals if _meaning(each) != _meaning(earlier)), None)
        return earlier._replace(doubt=rival and _doubt(earlier, rival, "{} could also be"))
    if not distinct:
        fault = next((each for each in reversed(faults) if each != DRAW_AXIS_IN_ONE), faults[-1])
        raise Unusable(f"{fault}: check the options users_axes and eavesdropper_axes")
    first, *others = distinct.values()
    if others:
        role, name, one, other = _differences(first, others[0])[0]
        raise Unusable(
            f"is ambiguous, as {name!r} could be ({one}) or ({other}): "
            f"in the option {role}_axes, {REMEDY}"
        )
    if earlier and _meaning(earlier) not in distinct and not _lost_its_rows(earlier):
        return first._replace(doubt=_doubt(first, earlier, "secbf 0.1.0 read {} as"))
    return first


def _of_first_release(positional: list[Reading]) -> Reading | None:
    """secbf 0.1.0 wanted a transmitter for each user, and readings of one size."""
    found = {
        tuple((each.layout.draw_shape(), each.layout.link_shape) for each in one.selections): one
        for one in positional
        if _mismatch(one) is None
        and one.users.layout.length("transmitter") == one.users.layout.length("user")
    }
    return found.popitem()[1] if len(found) == 1 else None


def _is_served(reading: Reading) -> bool:
    layout = reading.users.layout
    return (
        reading.joint
        or reading.serving is not None
        or layout.length("transmitter") in (1, layout.receivers)
    )


def _lost_its_rows(reading: Reading) -> bool:
    """Whether a column of cells gave its padding the name rx_antenna, which nobody means."""
    return any(
        each.layout.variable.shape[1:2] == (1,) and each.names[1:2] == ("rx_antenna",)
        for each in reading.selections
    )


def _differences(one: Reading, other: Reading) -> list[tuple[str, Name, Layout, Layout]]:
    """The role, the name and both layouts of each variable that two readings take differently."""
    pairs = [(role, getattr(one, role), getattr(other, role)) for role in ROLES]
    return [
        (role, mine.name, mine.layout, theirs.layout)
        for role, mine, theirs in pairs
        if mine and mine.layout.axes != theirs.layout.axes
    ]


def _doubt(chosen: Reading, rival: Reading, source: str) -> str:
    taken = " and ".join(f"{each.name!r} as ({each.layout})" for each in chosen.selections)
    role, name, _, other = _differences(chosen, rival)[0]
    return (
        f"is read with {taken}, but {source.format(repr(name))} ({other}). "
        f"To settle it, in the option {role}_axes, {REMEDY}"
    )


def _is_far_fetched(reading: Reading) -> bool:
    """Almost any shape in our own order is also some network that lacks last axes or `serving`."""
    _, layout, names, assumed = reading.users
    transmitters = layout.length("transmitter")
    if not assumed or transmitters == layout.length("user"):
        return False
    padded = len(names) > len(layout.variable.shape)
    return reading.serving is None and (padded or (transmitters > 1 and not reading.joint))


def _meaning(reading: Reading) -> object:
    """What is equal for readings that give the same channels."""
    return tuple(
        (
            *each.layout.draw_axes(reading.users.layout),
            *(a for a in each.layout.axes if a not in DRAW_AXES),
        )
        for each in reading.selections
    )


def _mismatch(reading: Reading) -> str | None:
    users, eavesdropper, serving, *_ = reading
    batched = {"draw" in each.names for each in reading.selections if each.assumed}
    if len(batched) > 1:
        return DRAW_AXIS_IN_ONE
    for each in reading.selections:
        if stray := set(COMPANIONS_OWN_AXES).intersection(each.layout.axes):
            return f"is given the axis {min(stray)} in {each.name!r}, which holds direct links"
    one = users.layout
    if one.length("eavesdropper") > 1:
        return f"is given an eavesdropper axis in {users.name!r}, which holds the users"
    if serving is None and not reading.joint and one.length("transmitter") > one.receivers:
        return _unserved(users)
    if serving is not None and len(serving) != one.receivers:
        return f"has {one.receivers} users in {users.name!r}, but serving lists {len(serving)}"
    if eavesdropper is None:
        return None
    other = eavesdropper.layout
    if other.receivers > 1:
        return (
            f"has {other.receivers} receivers in {eavesdropper.name!r} "
            "(for several eavesdroppers, call that axis eavesdropper)"
        )
    for axis, wanted, found in [
        ("draw", one.draw_shape() or (1,), other.draw_shape(like=one) or (1,)),
        ("transmitter", one.length("transmitter"), other.length("transmitter")),
        ("tx_antenna", one.length("tx_antenna"), other.length("tx_antenna")),
    ]:
        if found != wanted:
            return (
                f"has {axis} axes of length {wanted} in {users.name!r} "
                f"but {found} in {eavesdropper.name!r}"
            )
    return None


def _unserved(users: Selection) -> str:
    return (
        f"has {users.layout.length('transmitter')} transmitters and {users.layout.receivers} "
        f"users in {users.name!r}, so it needs the option serving, "
        "each user's transmitter from 0, or else joint"
    )
