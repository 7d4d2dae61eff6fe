"""A passive reflecting surface: from transmitter b, user j hears H_bj + R_j diag(e^{iθ}) T_b."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike, NDArray

from secbf.model import checks
from secbf.model.dimensions import MAX_ELEMENTS

AXES = {
    "incoming": ("transmitter", "element", "tx_antenna"),
    "to_users": ("user", "rx_antenna", "element"),
    "to_eavesdroppers": ("eavesdropper", "eve_antenna", "element"),
}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Surface:
    """The links to and from the M elements of a reflecting surface, each of which turns the phase.

    Several surfaces are one with all their elements. The arrays are not copied.

    Args:
        incoming: T, shape ([draw,] B, M, N), from each transmitter to the elements.
        to_users: R, shape ([draw,] D, N_r, M).
        to_eavesdroppers: Q, shape ([draw,] E, N_e, M), or None if they hear no reflection.

    Example:
        >>> import numpy as np
        >>> Surface(incoming=np.ones((1, 16, 4)), to_users=np.ones((2, 1, 16))).elements
        16
    """

    incoming: NDArray[Any]
    to_users: NDArray[Any]
    to_eavesdroppers: NDArray[Any] | None

    def __init__(
        self, incoming: ArrayLike, to_users: ArrayLike, to_eavesdroppers: ArrayLike | None = None
    ) -> None:
        vars(self)["to_eavesdroppers"] = None
        given = zip(AXES, (incoming, to_users, to_eavesdroppers), strict=True)
        for name, value in given:
            if value is None and name == "to_eavesdroppers":
                continue
            vars(self)[name] = array = checks.numeric_array(name, value)
            if array.ndim not in (3, 4):
                raise ValueError(
                    f"{name} has shape {array.shape}, but must be ([draw,] {', '.join(AXES[name])})"
                )
        self.check_against({})
        checks.whole_number("the number of elements", self.elements, 0, MAX_ELEMENTS)
        for name, array in self.arrays.items():
            checks.require_finite(name, array)

    @property
    def elements(self) -> int:
        """M."""
        return int(self.incoming.shape[-2])

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """Those that were given, by name."""
        return {name: array for name in AXES if (array := getattr(self, name)) is not None}

    def check_against(self, others: dict[str, tuple[tuple[int, ...], tuple[str, ...]]]) -> None:
        """Raise ValueError unless its axes agree with each other, and with those of `others`."""
        shapes = others | {name: (array.shape, AXES[name]) for name, array in self.arrays.items()}
        seen: dict[str, tuple[str, int | None]] = {}
        for name, (shape, axes) in shapes.items():
            draws = shape[0] if len(shape) > len(axes) else None
            for axis, length in [("draw", draws), *zip(axes, shape[-len(axes) :], strict=True)]:
                first, wanted = seen.setdefault(axis, (name, length))
                if length != wanted:
                    raise ValueError(
                        f"{name} of shape {shape} and {first} of shape {shapes[first][0]} disagree "
                        f"on the {axis} axis ({length} against {wanted}): {name} must be "
                        f"([draw,] {', '.join(axes)})"
                    )

    def __getitem__(self, draws: Any) -> "Surface":
        return Surface(**{name: array[draws] for name, array in self.arrays.items()})

    def __repr__(self) -> str:
        return f"Surface(elements={self.elements})"
