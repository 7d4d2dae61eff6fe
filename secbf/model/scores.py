"""A draw's numbers in a table, for `Solution.to_frame` and for campaigns alike."""

from typing import Any

import numpy as np

from secbf.model.checks import FloatArray
from secbf.model.rates import Performance

COLUMNS = (
    "draw",
    "status",
    "see",
    "sum_secrecy_rate",
    "min_secrecy_rate",
    "max_leakage_rate",
    "transmit_power",
    "objective",
    "kkt_residual",
    "residual_interference",
    "sum_rate",
    "iterations",
    "reason",
)
PROBE_COLUMN = "probe_power_"
GIVEN_WAY = "_setting"
_AS_THEY_ARE = (
    *("status", "reason", "iterations", "iterations_known", "transmit_power"),
    *("objective", "kkt_residual", "residual_interference"),
)


def secrecy_rates(solution: Performance, real: Performance | None = None) -> FloatArray:
    """Each user's, (draw, D). `real` is the performance on channels that the design did not know.

    There a design cannot keep its floors, so a negative secrecy rate counts as 0.
    """
    if real is None:
        return solution.secrecy_rates
    return np.where(np.isnan(solution.secrecy_rates), np.nan, np.maximum(real.secrecy_rates, 0))


def probe_columns(solution: Performance) -> dict[str, FloatArray]:
    """What each probe receives: `probe_power_0`, `probe_power_1` and so on."""
    received = solution.probe_powers
    return {f"{PROBE_COLUMN}{k}": received[..., k] for k in range(received.shape[-1])}


def is_probe_column(name: str) -> bool:
    return name.startswith(PROBE_COLUMN) and name.removeprefix(PROBE_COLUMN).isdecimal()


def given_way(key: str) -> str:
    """The column of a setting whose name a table has already."""
    return key + GIVEN_WAY


def draw_scores(solution: Performance, real: Performance | None = None) -> dict[str, Any]:
    """A `Solution`'s columns but `draw` and `see`, which follows from them and a power model."""
    secrecy = secrecy_rates(solution, real)
    return {name: getattr(solution, name) for name in _AS_THEY_ARE} | {
        "sum_rate": solution.rates.sum(axis=-1),
        "sum_secrecy_rate": secrecy.sum(axis=-1),
        "min_secrecy_rate": secrecy.min(axis=-1),
        "max_leakage_rate": (real or solution).leakage_rates.max(axis=-1),
    }
