"""Checks on a user's own design: path-following holds only for weights of the right signs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from secbf.methods.design import RATE, Design, Quantity
from secbf.model import checks
from secbf.model.problem import Problem
from secbf.user_code import definition, describe


def checked(design: Design, name: str) -> Design:
    """The same design, whose faults are reported as a ValueError that says where they lie."""
    if not callable(design.floors):
        raise ValueError(
            f"the floors of {name} must be a function of the problem, such as "
            "lambda problem: {secbf.RATE: problem.min_rate}"
        )
    file, place = definition(design.floors)

    def floors(problem: Problem) -> dict[Quantity, Any]:
        try:
            given = design.floors(problem)
        except Exception as error:
            raise ValueError(f"the floors of {name} raised {describe(error, file)}") from error
        if not isinstance(given, Mapping):
            raise ValueError(f"the floors of {name}{place} must return a dict, not {given!r}")
        found = {
            _quantity(f"what {name}{place} constrains", quantity): _bits(name + place, bits)
            for quantity, bits in given.items()
        }
        return found or {RATE: 0.0}  # which always holds

    for flag in ("per_watt", "worst_user"):
        if np.ndim(value := getattr(design, flag)) or value not in (True, False, None):
            raise ValueError(f"{flag} of {name} must be True or False, not {value!r}")
    if design.objective is None:
        if design.per_watt or design.worst_user:
            raise ValueError(
                f"{name} has objective=None, which asks for the least power: per_watt and "
                "worst_user must then be False"
            )
        return replace(design, floors=floors)
    objective = _quantity(f"the objective of {name}", design.objective)
    return replace(design, objective=objective, floors=floors)


def _quantity(what: str, quantity: Any) -> Quantity:
    if isinstance(quantity, Quantity) and all(isinstance(weight, Real) for weight in quantity):
        rate, leakage = map(float, quantity)
        if -math.inf < leakage <= 0 <= rate < math.inf and leakage < rate:
            return Quantity(rate, leakage)
    raise ValueError(
        f"{what} must be secbf.RATE, SECRECY_RATE, MINUS_LEAKAGE or a secbf.Quantity with a rate "
        f"weight ≥ 0 and a leakage weight ≤ 0, not both 0; it is {quantity!r}"
    )


def _bits(name: str, bits: Any) -> Any:
    array = checks.numeric_array(f"a floor of {name}", bits)
    if array.ndim > 1 or array.dtype.kind == "c" or not np.isfinite(array).all():
        raise ValueError(
            f"a floor of {name} must be a finite number of bits, or one for each user, not {bits!r}"
        )
    return array.astype(float)
