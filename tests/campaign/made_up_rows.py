"""Stored solutions with random scores, to test and to time what comes after solving."""

import numpy as np

from secbf.campaign.store.columns import SCORES, STORED_SCORES, USER_SCORES
from secbf.campaign.store.draw_folder import split

STATUSES = ["converged", "iteration_limit", "infeasible", "failed"]


def write_made_up_rows(plan, draws_in_a_file):
    """Fill every task's folder in the working directory."""
    random, draws = np.random.default_rng(0), len(plan.draws)
    for task in plan.tasks:
        status = random.choice(STATUSES, draws, p=[0.6, 0.1, 0.2, 0.1])
        solved = np.isin(status, STATUSES[:2])
        columns = {
            name: np.where(solved, random.gamma(9, size=draws), np.nan)
            for name in (*SCORES, *STORED_SCORES, "seconds")
        }
        columns |= {
            "status": status,
            "reason": np.where(solved, "", "made up"),
            "iterations": random.integers(100, size=draws),
            "iterations_known": solved,
        }
        each_user = draws, task.known.dimensions.users
        columns |= {
            name: np.where(solved[:, None], random.gamma(3, size=each_user), np.nan)
            for name in USER_SCORES
        }
        task.solutions.clear(plan.draws)
        for part in split(plan.draws, draws_in_a_file):
            rows = {name: values[part.start : part.stop] for name, values in columns.items()}
            task.solutions.write(part, rows, {})
