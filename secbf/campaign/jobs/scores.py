"""The numbers that are stored for each draw. An edit here makes stored solutions stale."""

from typing import Any

import numpy as np

from secbf.campaign.store.columns import LAGS, RECORDED
from secbf.methods.calls.verdict import MAX_VIOLATION
from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.model.problem import Problem
from secbf.model.rates import evaluate
from secbf.model.scores import draw_scores, probe_columns, secrecy_rates
from secbf.model.solution import Solution


def scores(
    solution: Solution, size: Dimensions, problem: Problem, truth: Channels | None
) -> dict[str, Any]:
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
        **probe_columns(solution),
        **({LAGS: _lags(solution, size)} if size.probes else {}),
    }


def _lags(solution: Solution, size: Dimensions) -> np.ndarray:
    """Σ v[n + k] v[n]* over the antennas n and all streams v, for each k below N: (draw, N).

    A steering probe is the same from every transmitter, so joint ones add up coherently.
    """
    antennas = size.tx_antennas
    lags = np.zeros((len(solution.status), antennas), complex)
    for beams in filter(np.size, (solution.beamformers, solution.noise_beamformers)):
        streams = beams.reshape(*beams.shape[:2], -1, antennas, beams.shape[-1]).sum(axis=2)
        spectrum = np.fft.fft(streams, 2 * antennas, axis=2)
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=(1, 3))
        lags += np.fft.ifft(power)[:, :antennas]
    return lags
