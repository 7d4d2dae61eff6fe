"""`Links` as the arrays that the kernels take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from secbf.model.links import Links

_NO_PROBES, _NO_INCOMING, _NO_REFLECTED = (np.empty((0,) * axes, complex) for axes in (5, 4, 3))


def draw_fields(links: Links) -> tuple[NDArray[Any], ...]:
    """The fields of `reception.Draws`. Any other kind of array would be compiled for anew."""
    return links.derived("draw_fields", lambda: _fields(links))


def _fields(links: Links) -> tuple[NDArray[Any], ...]:
    draws, listeners = links.eavesdroppers.shape[:2]
    means = max(links.groups, 1) * len(links.serving)
    shares = np.full((draws, means), links.groups / max(listeners, 1))
    if links.calibration is not None:
        shares *= links.calibration.reshape(draws, means)
    probes = _NO_PROBES if links.probes is None else links.probes
    surface = (
        (_NO_INCOMING, _NO_REFLECTED)
        if links.incoming is None
        else (links.incoming, links.reflected)
    )
    arrays = links.users, links.eavesdroppers, shares, probes, *surface
    return tuple(array if array.flags.carray else array.copy() for array in arrays)
