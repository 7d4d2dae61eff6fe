"""Numbers with units, as people type them."""

import math
import re
import unicodedata

WATT_IN_DECIBELS = {"kw": 30, "w": 0, "mw": -30, "uw": -60, "μw": -60, "nw": -90, "pw": -120}
DECIBEL_OFFSETS = {"db": 0, "dbw": 0, "dbm": -30}
QUANTITY = re.compile(r"([+-]?) ?((?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) *([^\W\d_]*)")
DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))


def split_quantity(text: str) -> tuple[float, str] | None:
    """The finite number in `text` and the unit after it, which may be ""."""
    match = QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).translate(DASHES).strip())
    if match and math.isfinite(amount := float(match[1] + match[2])):
        return amount + 0.0, match[3]  # adding 0.0 turns −0.0 into 0.0
    return None


def decibels_over_watt(amount: float, unit: str) -> float | None:
    """None unless `unit` is one of power."""
    if unit.lower() in DECIBEL_OFFSETS:
        return amount + DECIBEL_OFFSETS[unit.lower()]
    if unit.lower() not in WATT_IN_DECIBELS or unit == "MW":
        return None
    if amount <= 0:
        raise ValueError(f"must be above 0 {unit}")
    return 10 * math.log10(amount) + WATT_IN_DECIBELS[unit.lower()]
