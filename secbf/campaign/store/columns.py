"""The tables' columns and their units; docs/results.md explains each."""

from collections.abc import Container, Iterable

from secbf.campaign.errors import CampaignError
from secbf.model.scores import COLUMNS, PROBE_COLUMN, is_probe_column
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
LAGS = "lags"  # with probes: what the beampattern follows from
RECORDED = "recorded:"  # before the name of a recorded number, in a job's file
# No setting of a channel model may have one of these names. With any other, it gives way.
REFUSED_SETTINGS = {
    *(name for name in SCORES if name != "sum_rate"),
    *("method", "draw", "status", "reason", "iterations", "see", "bits_per_joule", "draws"),
    *("outage", "see_mean", "secrecy_outage", "expected_see"),
}
# All that draws.parquet and the summary have beside the keys and the probes' powers.
RESULT_COLUMNS = {
    *REFUSED_SETTINGS,
    *STATUSES,
    *("sum_rate", "see_ci_low", "see_ci_high", "see_mean_solved"),
    *("bits_per_joule_mean", "expected_see_mean"),
}

UNITS = {
    **dict.fromkeys(("p_max_db", "circuit_power_db", "noise_db", "eve_noise_db"), POWER),
    **dict.fromkeys(("min_rate_bits", "max_leakage_bits"), RATE),
    **dict.fromkeys(("sum_secrecy_rate", "min_secrecy_rate", "max_leakage_rate"), RATE),
    **dict.fromkeys(("sum_rate", *USER_SCORES), RATE),
    **dict.fromkeys(("see", "see_mean", "see_ci_low", "see_ci_high"), EFFICIENCY),
    **dict.fromkeys(("bits_per_joule", "bits_per_joule_mean"), "bit/J"),
    **dict.fromkeys(("see_mean_solved", "expected_see", "expected_see_mean"), EFFICIENCY),
    **dict.fromkeys(("antenna_power_db", "antenna_max_db", "element_power_db"), POWER),
    **dict.fromkeys(("min_probe_power_db", "max_probe_power_db"), POWER),
    "noise_density_dbm_hz": "dBm/Hz",
    "eve_error": "share of the scattered power",
    "bandwidth_hz": "Hz",
    "transmit_power": "W",
    "seconds": "s of processor time",
    "objective": f"{EFFICIENCY}; {RATE} where the method maximises a rate; W for least power",
    "residual_interference": "multiples of the noise power",
    "outage": "share of draws",
}
UNITS_BY_ENDING = {"_db": "dB", "_deg": "degrees", "_m": "m"}


def probe_columns(probes: int) -> list[str]:
    return [f"{PROBE_COLUMN}{k}" for k in range(probes)]


def check_recorded(method: str, names: Iterable[str], keys: Container[str]) -> None:
    for name in sorted(names):
        ours = name in RESULT_COLUMNS or name in (*USER_SCORES, "user", "seconds")
        if ours or name in keys or is_probe_column(name):
            raise CampaignError(
                f"{method} records {name}, which names a column of the tables already: choose "
                f"another name, as in record(my_{name}=...)"
            )


def unit(column: str) -> str | None:
    if is_probe_column(column):
        return "W"
    return UNITS.get(column) or UNITS_BY_ENDING.get(column[column.rfind("_") :])
