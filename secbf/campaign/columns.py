"""The tables' columns and their units; docs/results.md explains each."""

RATE = "bit/s/Hz"
EFFICIENCY = "bit/s/Hz/W"
POWER = "dB (0 dB is 1 W)"

# What an optimization job stores for each draw, beside `draw`, `status`, `reason` and `iterations`.
SCORES = (
    "see",
    "sum_secrecy_rate",
    "min_secrecy_rate",
    "max_leakage_rate",
    "transmit_power",
    "objective",
    "kkt_residual",
    "residual_interference",
)

UNITS = {
    **dict.fromkeys(("p_max_db", "circuit_power_db", "noise_db", "eve_noise_db"), POWER),
    **dict.fromkeys(("k_factor_db", "direct_gain_db", "cross_gain_db", "eve_gain_db"), "dB"),
    **dict.fromkeys(("min_rate_bits", "max_leakage_bits"), RATE),
    **dict.fromkeys(("sum_secrecy_rate", "min_secrecy_rate", "max_leakage_rate"), RATE),
    **dict.fromkeys(("see", "see_mean", "see_ci_low", "see_ci_high"), EFFICIENCY),
    **dict.fromkeys(("bits_per_joule", "bits_per_joule_mean"), "bit/J"),
    "see_mean_solved": EFFICIENCY,
    "bandwidth_hz": "Hz",
    "transmit_power": "W",
    "objective": f"{EFFICIENCY}; {RATE} for sum_secrecy",
    "residual_interference": "multiples of the noise power",
    "outage": "share of draws",
}
