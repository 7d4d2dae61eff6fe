"""Job files with values of a test's own choosing, so that the right answer is known."""

import numpy as np

from secbf.campaign.batches import to_batch
from secbf.campaign.columns import SCORES
from secbf.campaign.loading import make_plan
from secbf.campaign.storage import write_batches


def fabricate(see_of, unsolved="infeasible", **keys):
    """Store `see_of(point.columns)`, NaN for no solution, in the working directory.

    Every other score is ten times the SEE. Returns the plan.
    """
    plan, _ = make_plan({"draws": 40, "chunk_size": 25, "circuit_power_db": 7} | keys)
    for point in plan.folders:
        see = np.full(plan.config.draws, see_of(point.columns), float)
        columns = dict.fromkeys(SCORES, 10 * see) | {"see": see}
        columns["status"] = np.where(np.isnan(see), unsolved, "converged")
        for chunk, path in zip(plan.chunks, plan.row_files([point]), strict=True):
            batch = to_batch(chunk, {name: values[chunk] for name, values in columns.items()})
            write_batches(path, [batch], {}, {})
    return plan
