"""The size of a network, and who serves whom."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from secbf.model import checks

MAX_USERS = 64  # and transmitters
MAX_ANTENNAS = 1024
MAX_EAVESDROPPERS = 4096
MAX_PROBES = 1024
MAX_ELEMENTS = 16384  # of a reflecting surface
MAX_ENTRIES_PER_DRAW = 2**22


@dataclass(frozen=True, init=False, repr=False)
class Dimensions:
    """D, N, N_r, N_e, B and E, with each user's transmitter.

    By default each user has a transmitter of its own. Where there are fewer, they serve equal
    consecutive blocks of users. `eve_antennas` and `eavesdroppers` are both 0 when nobody listens,
    and so are `probes` and `probe_antennas` without probes. `elements` is the surface's M.
    """

    users: int
    tx_antennas: int
    rx_antennas: int
    eve_antennas: int
    transmitters: int
    eavesdroppers: int
    serving: tuple[int, ...]
    probes: int
    probe_antennas: int
    joint: bool
    elements: int

    def __init__(
        self,
        users: int,
        tx_antennas: int,
        rx_antennas: int,
        eve_antennas: int,
        transmitters: int | None = None,
        eavesdroppers: int = 1,
        serving: Any = None,
        probes: int = 0,
        probe_antennas: int = 0,
        joint: bool = False,
        elements: int = 0,
    ) -> None:
        users = checks.whole_number("users", users, 1, MAX_USERS)
        transmitters = users if transmitters is None else transmitters
        transmitters = checks.whole_number("transmitters", transmitters, 1, MAX_USERS)
        eve_antennas = checks.whole_number("eve_antennas", eve_antennas, 0, MAX_ANTENNAS)
        eavesdroppers = checks.whole_number("eavesdroppers", eavesdroppers, 0, MAX_EAVESDROPPERS)
        probes = checks.whole_number("probes", probes, 0, MAX_PROBES)
        probe_antennas = checks.whole_number("probe_antennas", probe_antennas, 0, MAX_ANTENNAS)
        if not isinstance(joint, bool | np.bool_):
            raise ValueError(f"joint must be True or False, not {joint!r}")
        if joint and serving is None:  # all serve everybody, so any will do
            serving = [j * transmitters // users for j in range(users)]
        vars(self).update(
            users=users,
            tx_antennas=checks.whole_number("tx_antennas", tx_antennas, 1, MAX_ANTENNAS),
            rx_antennas=checks.whole_number("rx_antennas", rx_antennas, 1, MAX_ANTENNAS),
            eve_antennas=eve_antennas if eavesdroppers else 0,
            transmitters=transmitters,
            eavesdroppers=eavesdroppers if eve_antennas else 0,
            serving=_serving(serving, users, transmitters),
            probes=probes if probe_antennas else 0,
            probe_antennas=probe_antennas if probes else 0,
            joint=bool(joint),
            elements=checks.whole_number("the number of elements", elements, 0, MAX_ELEMENTS),
        )
        if joint:
            together = transmitters * self.tx_antennas
            checks.whole_number(
                "the number of antennas that send jointly", together, 1, MAX_ANTENNAS
            )
        if self.entries > MAX_ENTRIES_PER_DRAW:
            raise ValueError(
                f"one draw would hold {self.entries:,} channel coefficients, above the limit of "
                f"{MAX_ENTRIES_PER_DRAW:,}: use fewer users, eavesdroppers, elements or antennas"
            )

    @property
    def entries(self) -> int:
        """Channel coefficients in one draw."""
        receiving = self.users * self.rx_antennas + self.eavesdroppers * self.eve_antennas
        sending = self.transmitters * self.tx_antennas
        probing = self.probes * self.probe_antennas
        return sending * (receiving + probing) + self.elements * (sending + receiving)

    @cached_property
    def merged(self) -> "Dimensions":
        """Joint transmitters as one with all their antennas. V and the noise have these sizes."""
        if not self.joint:
            return self
        antennas = self.transmitters * self.tx_antennas
        return replace(self, transmitters=1, tx_antennas=antennas, serving=None, joint=False)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        """What is not in use is left out."""
        optional = ("probes", "probe_antennas", "joint", "elements")
        sizes = {field.name: getattr(self, field.name) for field in fields(self)}
        shown = (f"{name}={size}" for name, size in sizes.items() if size or name not in optional)
        return f"Dimensions({', '.join(shown)})"


def _serving(serving: Any, users: int, transmitters: int) -> tuple[int, ...]:
    if serving is None:
        if users % transmitters:
            raise ValueError(
                f"{transmitters} transmitters cannot serve {users} users in equal blocks: "
                "make users a multiple of transmitters"
            )
        return tuple(j * transmitters // users for j in range(users))
    indices = checks.numeric_array("serving", serving)
    if indices.shape != (users,) or not np.isin(indices, range(transmitters)).all():
        raise ValueError(
            f"serving is {indices.tolist()}, but must name a transmitter, from 0 to "
            f"{transmitters - 1}, for each of the {users} users"
        )
    return tuple(int(index) for index in indices.real)
