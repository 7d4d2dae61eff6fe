"""The numbers that are stored for each draw. An edit here makes stored solutions stale."""

from typing import Any

import numpy as np

from secbf.campaign.store.columns import RECORDED
from secbf.methods.verdict import MAX_VIOLATION
from secbf.model.channels import Channels
from secbf.model.problem import Problem
from secbf.model.rates import evaluate
from secbf.model.scores import draw_scores, secrecy_rates
from secbf.model.solution import Solution


def scores(solution: Solution, problem: Problem, truth: Channels | None) -> dict[str, Any]:
    """`truth` holds the true channels, if the design had only an estimate of them."""
    real = None
    if truth is not None:
        real = evaluate(truth, problem, solution.beamformers, solution.noise_beamformers)
    secrecy, heard = secrecy_rates(solution, real), solution if real is None else real
    floors = problem.rate_floors(secrecy.shape[1])
    return {
        **draw_scores(solution, real),
        "secrecy_outage": ~(np.maximum(secrecy, 0) >= floors - MAX_VIOLATION).all(axis=1),
        "expected_sum_secrecy_rate": solution.secrecy_rates.sum(axis=1),
        "rate": heard.rates,
        "leakage_rate": heard.leakage_rates,
        "secrecy_rate": secrecy,
        **{RECORDED + name: values for name, values in (solution.recorded or {}).items()},
    }
