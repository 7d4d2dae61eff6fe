"""What the transmitters know of the eavesdroppers, when a share of the power is hidden from them.

The true channel comes first, and the estimate is made from it. So a draw's true channel is the
same at every share.
"""

import inspect
import math
from numbers import Real
from typing import Any

import numpy as np

from secbf.model.channels import Channels
from secbf.sources.draws import Draws, Stream


def checked_share(eve_error: object) -> float:
    if isinstance(eve_error, Real) and not isinstance(eve_error, bool):
        share = float(eve_error)
        if 0 <= share <= 1:
            return share
    raise ValueError(f"eve_error is {eve_error!r}, but must be one share of power, from 0 to 1")


def estimate(true: np.ndarray, fresh: np.ndarray, share: float) -> np.ndarray:
    """Return Ŝ = (1 − e) S + √(e (1 − e)) W, for W independent of S and distributed like it.

    Ŝ has the share 1 − e of the power, S − Ŝ has the rest, and the two are uncorrelated. For a
    Gaussian S they are thus independent, as for a minimum mean-square error estimate.
    """
    return (1 - share) * true + math.sqrt(share * (1 - share)) * fresh


def with_estimates(channels: Channels, draws: Draws, share: float) -> Channels:
    """Replace the eavesdroppers' channels by estimates, where their statistics are not known.

    All of a link's power in a draw then counts as scattered.
    """
    if share == 0 or channels.eavesdroppers is None:
        return channels
    if np.any(channels.eavesdropper_error):
        raise ValueError(
            "eve_error needs true channels, but these have an eavesdropper_error already: "
            "use one of the two"
        )
    known = np.empty(channels.eavesdroppers.shape, complex)
    error = np.empty(known.shape[:3])
    for draw, generator in enumerate(draws.generators(Stream.EVE_ESTIMATE)):
        true = channels.eavesdroppers[draw]
        power = (true.real**2 + true.imag**2).mean(axis=(-2, -1))
        fresh = generator.standard_normal((*true.shape, 2)).view(complex)[..., 0]
        known[draw] = estimate(true, np.sqrt(power / 2)[..., None, None] * fresh, share)
        error[draw] = share * power
    return changed(channels, eavesdroppers=known, eavesdropper_error=error)


def changed(channels: Channels, **arguments: Any) -> Channels:
    """The same channels, but for some arguments of `Channels`."""
    names = inspect.signature(Channels).parameters.keys() - {"eavesdropper"}
    given = {name: getattr(channels, name) for name in names} | arguments
    if not np.any(given["eavesdropper_error"]):
        given["eavesdropper_error"] = 0.0
    return Channels(**given)
