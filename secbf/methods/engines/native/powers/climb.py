"""From each start to a local maximum of SEE over the powers on fixed directions.

Iterates may miss the floors, so no feasibility search is needed. The best that meets them is kept.
"""

import numpy as np

from secbf.methods.engines.native.lanes.compilation import entry_point, kernel
from secbf.methods.engines.native.lanes.numbers import (
    WIDTH,
    Mask,
    Real,
    any_lane,
    in_lane,
    larger,
    only_lane,
    smaller,
    splat,
    where,
)
from secbf.methods.engines.native.powers.rates import (
    Heard,
    Indices,
    Rates,
    evaluate,
    load_draw,
    new_rates,
)
from secbf.methods.engines.native.powers.step import (
    TOLERANCE,
    Iterate,
    Terms,
    advance,
    dot,
    linearise,
    new_iterate,
)
from secbf.model.checks import FloatArray

MOST_STEPS = 60
HOPELESS = 1e5  # a floor times its multiplier, which grows without end if it cannot be met
SHORTFALL = 1e-9  # by which a floor may be missed: in nats, or as a share of a probe's


@entry_point
def climb_powers(
    heard: Heard,
    terms: Terms,
    draws: Indices,
    powers: FloatArray,
    values: FloatArray,
) -> None:
    """Climb from `powers[t]` on draw `draws[t]`, in place. `values[t]` rises to the SEE in nats."""
    rates = new_rates(heard)
    rows, users = len(rates.secrecy), len(terms.floors)
    at = new_iterate(terms, rows)
    task_in, taken, busy, steps = np.zeros(WIDTH, np.int64), 0, splat(False), splat(0.0)
    while taken < len(draws) or any_lane(busy):
        fresh = splat(False)
        for lane in range(WIDTH):
            if not in_lane(busy, lane) and taken < len(draws):
                load_draw(heard, draws[taken], lane, rates)
                for k in range(len(at.powers)):
                    at.powers[k] = where(only_lane(lane), powers[taken, k], at.powers[k])
                    for limit, share in enumerate(terms.usage[draws[taken], :, k]):
                        at.usage[limit, k] = where(only_lane(lane), share, at.usage[limit, k])
                task_in[lane], taken, fresh = taken, taken + 1, fresh | only_lane(lane)
        busy, steps = busy | fresh, where(fresh, 0.0, steps + 1.0)
        for row in range(rows):
            weight = terms.weights[row % users] * (users / rows)
            at.multipliers[row] = where(fresh, weight, at.multipliers[row])

        _keep_within_limits(terms, at)
        evaluate(at.powers, at.multipliers, rates)
        value, feasible, scale, price = _score(terms, rates, at)
        for lane in range(WIDTH):
            if in_lane(busy & feasible, lane) and in_lane(value, lane) > values[task_in[lane]]:
                values[task_in[lane]] = in_lane(value, lane)
                for k in range(len(at.powers)):
                    powers[task_in[lane], k] = in_lane(at.powers[k], lane)

        residual = linearise(terms, rates, fresh, scale, price, at)
        busy &= (residual > where(feasible, TOLERANCE, 0.0)) & (steps < MOST_STEPS)
        for row in range(rows):
            floor = terms.floors[row % users]
            busy &= at.multipliers[row] * (floor if floor else 1.0) < HOPELESS
        for limit, allowed in enumerate(terms.allowed):
            if allowed < 0:
                busy &= at.multipliers[rows + users + limit] < HOPELESS
        advance(terms, rates, scale, residual, at)


@kernel
def _keep_within_limits(terms: Terms, at: Iterate) -> None:
    for limit, allowed in enumerate(terms.allowed):
        if allowed > 0:
            factor = 1.0 / larger(dot(at.usage[limit], at.powers), 1.0)
            for k in range(len(at.powers)):
                at.powers[k] *= where(at.usage[limit, k] > 0.0, factor, 1.0)


@kernel
def _score(terms: Terms, rates: Rates, at: Iterate) -> tuple[Real, Mask, Real, Real]:
    """The SEE, whether the floors are met, a user's typical rate, and the SEE if they were met."""
    users, consumed, feasible = len(terms.floors), splat(terms.circuit_power), splat(True)
    for k in range(len(at.powers)):
        consumed += terms.costs[k] * at.powers[k]
    for limit, allowed in enumerate(terms.allowed):
        if allowed < 0:
            feasible &= dot(at.usage[limit], at.powers) <= allowed + SHORTFALL
    total = typical = hoped = splat(0.0)
    for j, floor in enumerate(terms.floors):
        secrecy = rates.secrecy[j]
        for row in range(j + users, len(rates.secrecy), users):
            secrecy = smaller(rates.secrecy[row], secrecy)
        at.secrecy[j] = secrecy
        feasible &= secrecy >= floor - SHORTFALL
        total += terms.weights[j] * secrecy
        typical += larger(rates.plain[j], floor) / users
        hoped += terms.weights[j] * larger(secrecy, floor)
    return total / consumed, feasible, typical, hoped / consumed
