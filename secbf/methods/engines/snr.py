"""How high a draw's SNR is, and the same draw with its noise raised.

A receiver's SNR here is that at each of its antennas, were the usual power beamed at it. That is N
times the SNR of a channel coefficient: 26 dB in the paper's system is P_max = 15 dB.
"""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links

HIGH_DB = 29.0  # above this, the bounds and first-order moves crawl


def highest_db(links: Links, program: Program) -> FloatArray:
    """The SNR of each draw's strongest receiver."""
    users, eavesdropper = _receivers(links, program)
    decibels: FloatArray = 10 * np.log10(np.maximum(users.max(axis=-1), eavesdropper))
    return decibels


def is_high(links: Links, program: Program) -> NDArray[np.bool_]:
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
    return links._replace(
        users=links.users * users[:, None, :, None, None],
        eavesdroppers=links.eavesdroppers * eavesdropper[:, None, None, None, None],
    )


def _receivers(links: Links, program: Program) -> tuple[FloatArray, FloatArray]:
    """Each user's SNR from its own transmitter, and the highest at any eavesdropper."""
    power = np.minimum(program.power_limits, program.usual_power)
    users = (power[:, None] * _gain(links.users))[:, links.serving, range(len(links.serving))]
    return users, (power * _gain(links.eavesdroppers)).max(axis=(1, 2), initial=0)


def _gain(channels: ComplexArray) -> FloatArray:
    parts = np.ascontiguousarray(channels).view(float)
    gain: FloatArray = np.einsum("...ij,...ij", parts, parts) / max(channels.shape[-2], 1)
    return gain
