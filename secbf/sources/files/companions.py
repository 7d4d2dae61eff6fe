"""The arrays that a file may hold beside the direct links: probes, and a surface's links."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from secbf.sources.files.axes import AxisNames, layouts, parse_axes
from secbf.sources.files.layout import DRAW_AXES, PART_AXES, Layout
from secbf.sources.files.lookup import Name, enclosed, find
from secbf.sources.files.variable import Group, Unusable, about

# Each one's axes after the draw's. A variable of the same name in this order needs no options.
COMPANION_AXES = {
    "probes": ("probe", "transmitter", "rx_antenna", "tx_antenna"),
    "incoming": ("transmitter", "element", "tx_antenna"),
    "to_users": ("user", "rx_antenna", "element"),
    "to_eavesdroppers": ("eavesdropper", "rx_antenna", "element"),
}
Named = Mapping[str, tuple[Name | None, AxisNames | None]]  # a variable and its axes, by role


class Companion(NamedTuple):
    role: str
    name: Name
    layout: Layout

    def length(self, axis: str) -> int:
        return self.layout.receivers if axis == "user" else self.layout.length(axis)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(self.length, COMPANION_AXES[self.role]))

    def first(self, elements: int) -> "Companion":
        """With only so many of a surface's elements, so that the others are never read."""
        variable, axes = self.layout.variable, self.layout.axes
        lengths = zip(axes, variable.shape, strict=True)
        shape = tuple(elements if axis == "element" else length for axis, length in lengths)
        return self._replace(layout=Layout(replace(variable, shape=shape), axes))

    def read(self, start: int, stop: int, users: Layout) -> np.ndarray:
        """(draw, *shape). Without a draw axis of its own, it is the same in every draw."""
        # A layout reads matrices between antennas, and the elements stand in for those at one end.
        stand_ins = {"probe": "eavesdropper"}
        stand_ins["element"] = "rx_antenna" if self.role == "incoming" else "tx_antenna"
        layout = Layout(self.layout.variable, tuple(stand_ins.get(a, a) for a in self.layout.axes))
        with about(self.name):
            if layout.draw_axes():
                return layout.read(start, stop, users).reshape(-1, *self.shape)
            return layout.read(0, 1).reshape(1, *self.shape).repeat(stop - start, axis=0)


def companions(
    contents: Group,
    named: Named,
    users: tuple[Name, Layout],
    eavesdropper: tuple[Name, Layout] | None,
    one_of_many: bool,
) -> dict[str, Companion]:
    """Those that are named or have their default names, each read so that it fits the others."""
    wanted = {
        role: (name, axes)
        for role, (name, axes) in named.items()
        if name is not None and (name != role or axes is not None or role in contents.members)
    }
    if eavesdropper is None and wanted.pop("to_eavesdroppers", None) not in (
        None,
        ("to_eavesdroppers", None),
    ):
        raise Unusable("is given to_eavesdroppers, but nobody listens: name an eavesdropper too")
    surface = wanted.keys() - {"probes"}
    if surface and (lacking := {"incoming", "to_users"} - surface):
        raise Unusable(
            f"has a surface's {min(surface)} but no {min(lacking)}: name it with the option "
            f"{min(lacking)}, or set {min(surface)} to None (null in a config)"
        )
    found: dict[str, Companion] = {}
    for role, (name, axes) in wanted.items():
        partners = [
            Companion("", *(eavesdropper if role == "to_eavesdroppers" and eavesdropper else users))
        ]
        if role.startswith("to_"):
            partners.append(found["incoming"])
        ways = _ways(contents, role, name, axes, one_of_many)
        found[role] = _only_fitting(ways, users[1], *partners)
    return found


def _ways(
    contents: Group, role: str, name: Name, names: AxisNames | None, one_of_many: bool
) -> list[Companion]:
    variable, standard = find(contents, name, role), COMPANION_AXES[role]
    rank = len(variable.shape) - sum(variable.nesting)
    with about(name):
        if names is not None:
            orders = [parse_axes(names)]
        else:
            orders = [
                axes
                for axes in (("draw", *standard), standard)
                if name == role and len(axes) >= rank
            ]
        allowed = {"", *standard, *DRAW_AXES, *PART_AXES, "cell" if "user" in standard else ""}
        ways = [
            Companion(role, name, layout)
            for axes in orders
            for layout in layouts(enclosed(variable) if one_of_many else variable, axes)
            if allowed.issuperset(layout.axes)
        ]
        if not ways:
            raise Unusable(
                f"has the shape {variable.shape}: name its axes with the option {role}_axes, "
                f"choosing from draw, {', '.join(standard)}, or set {role} to None"
            )
    return ways


def _only_fitting(
    ways: list[Companion], users: Layout, link: Companion, incoming: Companion | None = None
) -> Companion:
    """The one way that agrees with the direct `link` at its end, and with `incoming`."""
    role, name, _ = ways[0]
    free = ("probe", "rx_antenna") if role == "probes" else () if incoming else ("element",)

    def fault(way: Companion) -> str | None:
        if way.layout.draw_shape(like=users) not in ((), users.draw_shape()):
            return (
                f"has draw axes of length {way.layout.draw_shape()} in {name!r} "
                f"but {users.draw_shape() or (1,)} in the users' variable"
            )
        for axis in COMPANION_AXES[role]:
            other = incoming if incoming and axis == "element" else link
            if axis not in free and way.length(axis) != other.length(axis):
                return (
                    f"has {axis} axes of length {way.length(axis)} in {name!r} "
                    f"but {other.length(axis)} in {other.name!r}"
                )
        return None

    fitting = list({way.layout.axes: way for way in ways if fault(way) is None}.values())
    if not fitting:
        raise Unusable(f"{fault(ways[0])}: check the option {role}_axes")
    if len(fitting) > 1:
        raise Unusable(
            f"is ambiguous, as {name!r} could be ({fitting[0].layout}) or ({fitting[1].layout}): "
            f"in the option {role}_axes, name each axis that is longer than one, and no other"
        )
    return fitting[0]
