"""The tables' columns and their units; docs/results.md explains each."""

from secbf.model.scores import COLUMNS
from secbf.model.solution import STATUSES

RATE = "bit/s/Hz"
EFFICIENCY = "bit/s/Hz/W"
POWER = "dB (0 dB is 1 W)"

# The numbers that a job stores for each draw. `see` follows from them and the point's power model.
SCORES = tuple(
    name for name in COLUMNS if name not in ("draw", "status", "see", "iterations", "reason")
)
# Stored beside them, and turned into columns of other names or types.
STORED_SCORES = ("iterations", "iterations_known", "secrecy_outage", "expected_sum_secrecy_rate")
USER_SCORES = ("rate", "leakage_rate", "secrecy_rate")
RECORDED = "recorded:"  # before the name of a recorded number, in a job's file
# All that draws.parquet and the summary have beside the keys.
RESULT_COLUMNS = {
    *SCORES,
    *STATUSES,
    *("method", "draw", "status", "reason", "iterations", "see", "bits_per_joule", "draws"),
    *("outage", "see_mean", "secrecy_outage", "expected_see", "see_ci_low", "see_ci_high"),
    *("see_mean_solved", "bits_per_joule_mean", "expected_see_mean"),
}

UNITS = {
    **dict.fromkeys(("p_max_db", "circuit_power_db", "noise_db", "eve_noise_db"), POWER),
    **dict.fromkeys(("min_rate_bits", "max_leakage_bits"), RATE),
    **dict.fromkeys(("sum_secrecy_rate", "min_secrecy_rate", "max_leakage_rate"), RATE),
    **dict.fromkeys(("sum_rate", *USER_SCORES), RATE),
    **dict.fromkeys(("see", "see_mean", "see_ci_low", "see_ci_high"), EFFICIENCY),
    **dict.fromkeys(("bits_per_joule", "bits_per_joule_mean"), "bit/J"),
    **dict.fromkeys(("see_mean_solved", "expected_see", "expected_see_mean"), EFFICIENCY),
    "antenna_power_db": POWER,
    "noise_density_dbm_hz": "dBm/Hz",
    "eve_error": "share of the scattered power",
    "bandwidth_hz": "Hz",
    "transmit_power": "W",
    "seconds": "s of processor time",
    "objective": f"{EFFICIENCY}; {RATE} where the method maximises a rate",
    "residual_interference": "multiples of the noise power",
    "outage": "share of draws",
}
UNITS_BY_ENDING = {"_db": "dB", "_deg": "degrees", "_m": "m"}


def unit(column: str) -> str | None:
    return UNITS.get(column) or UNITS_BY_ENDING.get(column[column.rfind("_") :])
