"""Job files with random scores, to test and to time what comes after solving."""

from collections import Counter

import numpy as np

from secbf.campaign import layout
from secbf.campaign.batches import to_batch
from secbf.campaign.columns import SCORES
from secbf.campaign.storage import write_batches

STATUSES = ["converged", "iteration_limit", "infeasible", "failed"]


def write_made_up_rows(plan):
    """Write every optimization job's file into the working directory."""
    random, draws = np.random.default_rng(0), plan.config.draws
    for folder in dict.fromkeys(folders.solutions for folders in plan.folders.values()):
        status = random.choice(STATUSES, draws, p=[0.6, 0.1, 0.2, 0.1])
        solved = np.isin(status, STATUSES[:2])
        columns = {name: np.where(solved, random.gamma(9, size=draws), np.nan) for name in SCORES}
        columns |= {
            "status": status,
            "reason": np.where(solved, "", "made up"),
            "iterations": random.integers(100, size=draws),
        }
        for chunk in plan.chunks:
            rows = {name: values[chunk.start : chunk.stop] for name, values in columns.items()}
            totals = {"counts": Counter(rows["status"].tolist())}
            path = layout.job_file("solutions", folder, chunk)
            write_batches(path, [to_batch(chunk, rows)], {}, totals)
