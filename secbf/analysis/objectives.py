"""The unit of a method's `objective`. One in watts is a cost, so outage is never 0 there."""

from typing import Any

import numpy as np

from secbf.campaign.store.columns import EFFICIENCY, RATE

WATTS = "W"
UNKNOWN = ""
# For where no table states them. A baseline's follows its `power` setting.
DESIGN_UNITS = {
    **dict.fromkeys(("see", "ee"), EFFICIENCY),
    **dict.fromkeys(("sum_secrecy", "sum_rate", "max_min"), RATE),
    "min_power": WATTS,
}


def unit_in(rows: Any) -> str:
    """For one method's rows in a DataFrame. Those that pandas has read carry no metadata."""
    name = rows["method"].iloc[0] if "method" in rows else ""
    if stated := (rows.attrs.get("secbf") or {}).get("objective_units", {}).get(name):
        return str(stated)
    if "objective" in rows and "transmit_power" in rows:
        objective, power = rows[["objective", "transmit_power"]].dropna().to_numpy(float).T
        if power.any() and np.allclose(objective, power, rtol=1e-6, atol=0):
            return WATTS
    return DESIGN_UNITS.get(name, UNKNOWN)


def label(unit: str) -> str:
    if unit == WATTS:
        return "Objective (W), lower is better"
    return f"Objective ({unit or 'in each method’s own unit'})"
