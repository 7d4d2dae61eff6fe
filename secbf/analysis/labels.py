"""How figures and the report name methods, scenario keys and their values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from secbf.analysis.grid import in_unit
from secbf.campaign.config.values import POWER_KEYS, text
from secbf.sources import POSITION_SETTINGS

FORMULA = r"(?<!\\)\$(?:\\.|[^$\\\n])+\$"

# Any other method is a user's own, and goes by its name.
METHOD_LABELS = {
    "see": "SEE design",
    "ee": "EE design",
    "sum_secrecy": "Sum-secrecy design",
    "zf": "Zero-forcing",
    "zf_exact": "Exact zero-forcing",
    "mrt": "MRT",
    "slnr": "SLNR",
    "gsvd": "GSVD",
    "null_space_noise": "Null-space noise",
    "sum_rate": "Sum-rate design",
    "max_min": "Max-min design",
    "min_power": "Least-power design",
}
# Settings that read better as a phrase than as "key = value".
PHRASES = {
    ("trust_estimate", "false"): "Allows for the error",
    ("trust_estimate", "true"): "Trusts the estimate",
    ("noise_streams", "0"): "No artificial noise",
    ("leakage", "worst"): "Worst leakage",
    ("leakage", "mean"): "Mean leakage",
    ("min_rate_bits", "none"): "No rate floor",
    ("power", "see"): "Powers for SEE",
    ("power", "sum_secrecy"): "Powers for secrecy rate",
    ("power", "equal"): "Equal powers",
    ("weights", "none"): "Equal weights",
    ("joint", "true"): "Joint transmission",
    ("joint", "false"): "One transmitter for each user",
    ("antenna_max_db", "none"): "No antenna limit",
    ("min_probe_power_db", "none"): "No probe floor",
    ("max_probe_power_db", "none"): "No probe ceiling",
    ("phase_bits", "none"): "Continuous phases",
    ("phases", "optimised"): "Optimised phases",
    ("phases", "random"): "Random phases",
    ("phases", "off"): "No surface",
    ("element_power_db", "none"): "No element power",
    ("blocked", "users"): "Users blocked",
    ("blocked", "eavesdroppers"): "Eavesdroppers blocked",
    **{("blocked", cell): "Direct links blocked" for cell in ("true", "all")},
    **{("blocked", cell): "Nothing blocked" for cell in ("false", "none")},
}


class Name(NamedTuple):
    words: str
    symbol: str = ""
    unit: str = ""


NAMES = {
    "method": Name("Method"),
    "p_max_db": Name("Power limit", r"$P_\mathrm{max}$", "dB"),
    "circuit_power_db": Name("Circuit power", "$P_c$", "dB"),
    "streams": Name("Streams", "$d$"),
    "users": Name("Users", "$D$"),
    "transmitters": Name("Transmitters"),
    "eavesdroppers": Name("Eavesdroppers"),
    "noise_streams": Name("Noise streams"),
    "eve_error": Name("Eavesdropper error"),
    "trust_estimate": Name("Design"),
    "leakage": Name("Leakage"),
    "tx_antennas": Name("Transmit antennas", "$N$"),
    "rx_antennas": Name("Receive antennas", "$N_r$"),
    "eve_antennas": Name("Eavesdropper antennas", "$N_e$"),
    "noise_db": Name("Noise", r"$\sigma^2$", "dB"),
    "eve_noise_db": Name("Eavesdropper noise", r"$\sigma_e^2$", "dB"),
    "min_rate_bits": Name("Rate floor", "$r$", "bit/s/Hz"),
    "max_leakage_bits": Name("Leakage limit", r"$\epsilon$", "bit/s/Hz"),
    "inefficiency": Name("Amplifier inefficiency", r"$\zeta$"),
    "bandwidth_hz": Name("Bandwidth", "$B$", "Hz"),
    "antenna_power_db": Name("Circuit power per antenna", unit="dB"),
    "noise_density_dbm_hz": Name("Noise density", "$N_0$", "dBm/Hz"),
    "noise_figure_db": Name("Noise figure", unit="dB"),
    "k_factor_db": Name("Rician factor", "$K$", "dB"),
    "tx_correlation": Name("Transmit correlation", r"$\rho_t$"),
    "rx_correlation": Name("Receive correlation", r"$\rho_r$"),
    "eve_correlation": Name("Eavesdropper correlation", r"$\rho_e$"),
    "direct_gain_db": Name("Direct gain", unit="dB"),
    "cross_gain_db": Name("Cross gain", unit="dB"),
    "eve_gain_db": Name("Eavesdropper gain", unit="dB"),
    "tx_positions_m": Name("Transmitter positions", unit="m"),
    "user_positions_m": Name("User positions", unit="m"),
    "eve_positions_m": Name("Eavesdropper positions", unit="m"),
    "user_radius_m": Name("Cell radius", unit="m"),
    "user_distance_m": Name("User distance", unit="m"),
    "user_angle_deg": Name("User angle", unit="deg"),
    "eve_radius_m": Name("Eavesdropper radius", unit="m"),
    "eve_distance_m": Name("Eavesdropper distance", unit="m"),
    "eve_angle_deg": Name("Eavesdropper angle", unit="deg"),
    "tx_radius_m": Name("Transmitter radius", unit="m"),
    "tx_spacing_m": Name("Transmitter spacing", unit="m"),
    "min_distance_m": Name("Least distance", unit="m"),
    "path_loss_exponent": Name("Path-loss exponent"),
    "reference_loss_db": Name("Reference loss", unit="dB"),
    "shadowing_db": Name("Shadowing", unit="dB"),
    "user_area_radius_m": Name("Radius of the users' area", unit="m"),
    "eve_area_radius_m": Name("Radius of the eavesdroppers' area", unit="m"),
    "weights": Name("Weights", "$w$"),
    "joint": Name("Transmission"),
    "antenna_max_db": Name("Antenna limit", unit="dB"),
    "min_probe_power_db": Name("Probe floor", unit="dB"),
    "max_probe_power_db": Name("Probe ceiling", unit="dB"),
    "probe_antennas": Name("Probe antennas", "$N_p$"),
    "probe_angle_deg": Name("Probe angle", unit="deg"),
    "probe_gain_db": Name("Probe gain", unit="dB"),
    "surface_elements": Name("Surface elements", "$M$"),
    "phase_bits": Name("Phase bits"),
    "element_power_db": Name("Circuit power per element", unit="dB"),
    "surface_x_m": Name("Surface position", "$x_s$", "m"),
    "surface_y_m": Name("Surface position", "$y_s$", "m"),
    "surface_height_m": Name("Surface height", unit="m"),
    "surface_tx_gain_db": Name("Gain to the surface", unit="dB"),
    "surface_user_gain_db": Name("Gain from surface to user", unit="dB"),
    "surface_eve_gain_db": Name("Gain from surface to eavesdropper", unit="dB"),
    "surface_k_factor_db": Name("Rician factor of the surface", "$K_s$", "dB"),
    "surface_path_loss_exponent": Name("Path-loss exponent of the surface"),
}
# A column in `NAMES` is taken for a key, but a user's method may record numbers of these names.
COMMON_WORDS = {
    "probes": Name("Probes"),
    "phases": Name("Surface's phases"),
    "blocked": Name("Direct links"),
}


def in_words(key: str) -> str:
    """Such as "power limit", for the middle of a sentence."""
    if key not in NAMES:
        return f"value of {key}"
    words = NAMES[key].words
    counted = words.endswith("s") and not NAMES[key].unit
    return "number of " * counted + (words if words.startswith("Rician") else words.lower())


@dataclass(frozen=True)
class Wording:
    """One figure's words for keys and cells.

    Attributes:
        units: "dBm" or "W", for the power keys that it does not show in dB.
        labels: the user's own words, by key and cell.
    """

    units: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[tuple[str, Any], str] = field(default_factory=dict)

    def axis(self, key: str) -> str:
        """Such as "Power limit P_max (dB)"."""
        words, symbol, unit = self._name(key)
        return " ".join(filter(None, [words, symbol, unit and f"({unit})"]))

    def setting(self, key: str, *cells: Any) -> str:
        """Such as "P_c = 7 dB"."""
        if all(self._phrase(key, cell) is not None for cell in cells):
            return ", ".join(self.cell(key, cell) for cell in cells)
        words, symbol, unit = self._name(key)
        values = self.values(key, *cells)
        if key in ("user_distance_m", "eve_distance_m", *POSITION_SETTINGS):
            return f"{words.split()[0]} at {values} {unit}"
        return f"{symbol or words} = {values} {unit}".strip()

    def values(self, key: str, *cells: Any) -> str:
        return ", ".join(self._value(key, cell) for cell in cells)

    def cell(self, key: str, cell: Any) -> str:
        """A cell alone, as a tick shows it."""
        phrase = self._phrase(key, cell)
        return self._value(key, cell) if phrase is None else phrase

    def _name(self, key: str) -> Name:
        name = NAMES.get(key) or COMMON_WORDS.get(key, Name(key))
        return name._replace(unit=self.units.get(key, name.unit))

    def _phrase(self, key: str, cell: Any) -> str | None:
        usual = METHOD_LABELS.get(cell, cell) if key == "method" else None
        return self.labels.get((key, cell), usual or PHRASES.get((key, str(cell).lower())))

    def _value(self, key: str, cell: Any) -> str:
        if cell is None:
            return "none"
        if key in POWER_KEYS:
            cell = in_unit(cell, self.units.get(key, "dB"))
        spelt = text(round(cell, 10) if isinstance(cell, float) and abs(cell) > 1e-4 else cell)
        if key in POSITION_SETTINGS:
            spelt = spelt[1:-1].replace("], [", ") and (").replace("[", "(").replace("]", ")")
        # A user's own setting may be any text, and Matplotlib reads dollars as a formula.
        return re.sub(r"(?<![^\W\de])-(?=\d)", "−", spelt).replace("$", r"\$")


def has_math(words: str) -> bool:
    """Matplotlib's rule: a dollar without a partner makes all of them plain."""
    dollars = words.count("$") - words.count(r"\$")
    return dollars > 0 and dollars % 2 == 0
