"""How high a draw's SNR is, and the same draw with its noise raised.

A receiver's SNR here is that at each of its antennas, were the usual power beamed at it. That is N
times the SNR of a channel coefficient: 26 dB in the paper's system is P_max = 15 dB.
"""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.rates import powers

HIGH_DB = 29.0  # above this, the bounds and first-order moves crawl
HIGH_NATS = 4.0  # for each stream


def highest_db(links: Links, program: Program) -> FloatArray:
    """The SNR of each draw's strongest receiver."""

    def highest() -> FloatArray:
        users, eavesdropper = _receivers(links, program)
        return np.asarray(10 * np.log10(np.maximum(users.max(axis=-1), eavesdropper)))

    return links.derived(
        ("highest_db", program.usual_power, program.power_limits.tobytes()), highest
    )


def is_high(links: Links, program: Program) -> NDArray[np.bool_]:
    if program.constant:  # the least power gives the SNR that the floors ask for
        return np.full(
            len(links.users), program.floors.max(initial=0) > HIGH_NATS * program.streams
        )
    return highest_db(links, program) > HIGH_DB


def capped(links: Links, program: Program, cap_db: float) -> Links:
    """Each receiver gets as much noise of its own as brings it down to the cap.

    One rise for all would drown the weak users. Scaling single links would change their balance,
    and so move the optimum.
    """
    cap = 10 ** (cap_db / 10)
    users, eavesdropper = (
        np.sqrt(cap / np.maximum(snr, cap)) for snr in _receivers(links, program)
    )
    # Where all users lose more than the eavesdroppers, secrecy would be harder than it truly is.
    eavesdropper = np.minimum(eavesdropper, users.max(axis=-1))
    if links.to_users is not None and links.to_eavesdroppers is not None:
        links = links._replace(
            to_users=links.to_users * users[:, :, None, None],
            to_eavesdroppers=links.to_eavesdroppers * eavesdropper[:, None, None, None],
        )
    return links._replace(
        users=links.users * users[:, None, :, None, None],
        eavesdroppers=links.eavesdroppers * eavesdropper[:, None, None, None, None],
    )


def _receivers(links: Links, program: Program) -> tuple[FloatArray, FloatArray]:
    """Each user's SNR from its own transmitter, and the highest at any eavesdropper."""
    power, size = np.minimum(program.power_limits, program.usual_power), links.dimensions
    users, listeners = gains(links.direct), gains(links.eavesdroppers)
    if links.surface:  # it beams at the users, if not at each alone, and only scatters elsewhere
        to_users, to_listeners = links.reflected_strengths()
        users = (
            users
            + to_users**2
            / (size.users * size.rx_antennas * size.tx_antennas) ** 0.5
            / size.rx_antennas
        )
        listeners = listeners + to_listeners**2 / size.elements / max(size.eve_antennas, 1)
    return power[program.senders[: size.users]] * users, (power * listeners).max(
        axis=(1, 2), initial=0
    )


def gains(channels: ComplexArray) -> FloatArray:
    """At each receive antenna, with the transmit array's gain."""
    gain: FloatArray = powers(channels) / max(channels.shape[-2], 1)
    return gain
