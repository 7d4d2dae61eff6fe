"""The mean power that a point's designs send toward each angle.

With R the covariance of all that is sent, that power is a(θ)ᴴ R a(θ). On a uniform linear array it
depends only on the sums of R's diagonals. So a draw stores those N numbers, and the table needs no
beamformers.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from secbf.campaign.plan.plan import Plan
from secbf.campaign.plan.tasks import Task
from secbf.campaign.store.batches import from_batch, keyed
from secbf.campaign.store.columns import LAGS
from secbf.campaign.store.draw_folder import Draws, split
from secbf.sources import steering

BLOCK = 2**10  # draws; fixed, so that no sum depends on how they were cut into files


def beampatterns(plan: Plan, solutions: Callable[[Task], Draws]) -> Iterator[pa.Table]:
    """A row for each angle, at each point that has probes."""
    for point in plan.points:
        if not (point.task and point.task.known.dimensions.probes):
            continue
        antennas = point.task.known.dimensions.tx_antennas
        total, solved = np.zeros(antennas, complex), 0
        for draws in split(plan.draws, BLOCK):
            batches = solutions(point.task).batches(draws, ["draw", LAGS])
            lags = np.concatenate([from_batch(batch, LAGS) for batch in batches])
            lags = lags[~np.isnan(lags[:, 0])]
            total, solved = total + lags.sum(axis=0), solved + len(lags)
        # Half a degree, or finer, so that a beam is several steps wide.
        angles = np.linspace(-90, 90, 360 * -(-antennas // 64) + 1)
        power = 2 * (steering(angles, antennas) * total).sum(axis=1).real - total[0].real
        columns = {
            "angle_deg": angles,
            "power": np.maximum(power, 0) / (solved or np.nan),
            "draws": np.full(len(angles), len(plan.draws)),
            "solved": np.full(len(angles), solved),
        }
        yield keyed(point.columns, plan.axes, columns)
