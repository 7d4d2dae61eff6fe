"""The metric of a glide: the step's K, with the curvature that the true rates lack taken out.

Bounds that hold everywhere must bend far more than the rates do nearby, by about the SINR. A glide
checks each of its moves, so it can afford the softer metric. Any positive definite choice is
correct; this one only decides how many moves are needed.
"""

from secbf.methods.engines.native.lanes import algebra
from secbf.methods.engines.native.lanes.compilation import kernel
from secbf.methods.engines.native.lanes.numbers import (
    Mask,
    Real,
    larger,
    smaller,
    splat,
    where,
)
from secbf.methods.engines.native.paths.caps import set_prices
from secbf.methods.engines.native.paths.following import set_answer, set_turning
from secbf.methods.engines.native.paths.lagrangian import Lagrangian, usual_price
from secbf.methods.engines.native.paths.linearised import Linearised
from secbf.methods.engines.native.paths.posing import Posed
from secbf.methods.engines.native.paths.reception import (
    Reception,
    elements,
    first_group,
    receiver_rows,
)
from secbf.methods.engines.native.paths.step import Prices, Step
from secbf.methods.engines.native.paths.surrogate import curvature
from secbf.methods.program import NOBODY


@kernel
def soften_metric(
    program: Posed,
    prices: Prices,
    at: Reception,
    lanes: Mask,
    dual: Lagrangian,
    step: Step,
    out: Linearised,
) -> None:
    """Set each signal's Cholesky factor from the bounds around the point in `at`."""
    users = at.users
    # Along an active limit on the leakage, the bounds' own stiffness does better.
    stiff = splat(program.searching)
    for i in range(program.first_level):
        stiff |= splat(program.floors[i] < 0 and program.owners[i] != NOBODY) & (
            dual.multipliers[i] > 0.0
        )
    # A step at high SNR can underrate the true price of power by far.
    least_price = usual_price(program, at)
    set_prices(program, prices.power + prices.proximity, dual.multipliers, dual.prices)
    for s in range(len(at.senders)):
        for term in range(len(at.terms)):
            # The others' leakage hardly bends with this signal: it is nulled, or else jammed.
            share = splat(
                1.0 if term < first_group(at) or (term - first_group(at)) % users == s else 0.0
            )
            if term < users:
                inverse_sinr = algebra.squared_magnitude(at.gain_roots[term, 0, 0])
                share = smaller(3.0 * inverse_sinr, 0.1)
                if term != s:
                    share = smaller(larger(1.5 * _rigidity(at, s, term), share), 1.0)
            step.weights[term] = where(stiff, 1.0, share) * dual.weights[term]
        curvature(step.surrogate, step.weights, at, s, step.curvatures[s])
        own = step.curvatures[s]
        algebra.cholesky_with(own, dual.prices[at.senders[s]], least_price, own)
        if elements(at):
            set_answer(s, step.weights, own, at, lanes, out.following)
    algebra.copy_where(lanes, step.curvatures, out.blocks)
    if elements(at):
        set_turning(dual.weights, at, lanes, step.pull, out.following)


@kernel
def _rigidity(at: Reception, s: int, user: int) -> Real:
    """The mean eigenvalue of I − X^H (Ψ + I)⁻¹ X for the interference X from signal s at `user`.

    It is near 0 when X has its directions to itself, so that the receiver can follow its moves.
    """
    (first, last), streams = receiver_rows(user, at), at.whitened.shape[2]
    whitened = at.whitened[user, : last - first]
    signal = at.signals[first:last, s * streams : (s + 1) * streams]
    algebra.solve_lower(at.noise_roots[user], signal, whitened)
    return 1.0 - algebra.inner(whitened, whitened) / streams
