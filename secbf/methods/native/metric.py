"""The metric of a glide: the step's K, with the curvature that the true rates lack taken out.

Bounds that hold everywhere must bend far more than the rates do nearby, by about the SINR. A glide
checks each of its moves, so it can afford the softer metric. Any positive definite choice is
correct; this one only decides how many moves are needed.
"""

from secbf.methods.native import algebra
from secbf.methods.native.compilation import kernel
from secbf.methods.native.lagrangian import Lagrangian, total
from secbf.methods.native.lanes import Mask, Real, any_lane, larger, smaller, splat, where
from secbf.methods.native.reception import Reception
from secbf.methods.native.step import Step, Terms
from secbf.methods.native.surrogate import leakage_weights, sum_grams


@kernel
def soften_metric(terms: Terms, at: Reception, lanes: Mask, dual: Lagrangian, step: Step) -> None:
    """Set `dual.factors` from the bounds around the point in `at`."""
    floors, (users, _, streams) = len(dual.row_weights), step.point.shape
    # Along an active floor, the bounds' own stiffness does better.
    free = lanes & (total(dual.multipliers[:floors]) == 0.0)
    inverse_sinr = splat(0.0)
    for j in range(users):
        inverse_sinr += algebra.squared_magnitude(at.gain_roots[j, 0, 0]) / users
    soft = where(free, smaller(3.0 * inverse_sinr, 0.1), 1.0)
    # A step at high SNR can underrate the true price of power by far.
    least_price = 0.7 * smaller(total(at.rates), users * streams) / total(at.powers)
    for tx in range(users):
        if any_lane(free):
            for k in range(len(at.slopes)):
                share = splat(1.0) if k == users + tx else soft
                if k < users and k != tx:
                    share = where(free, smaller(larger(1.5 * _rigidity(at, tx, k), soft), 1.0), 1.0)
                step.soft_weights[k] = share * dual.weights[k]
            own, others = leakage_weights(dual.weights, tx)
            sum_grams(
                step.surrogate, tx, step.soft_weights, own, soft * others, step.curvatures[tx]
            )
        shift = larger(least_price, terms.price + dual.multipliers[floors + tx] + terms.proximity)
        algebra.cholesky(step.curvatures[tx], shift, step.curvatures[tx])
    algebra.copy_where(lanes, step.curvatures, dual.factors)


@kernel
def _rigidity(at: Reception, tx: int, user: int) -> Real:
    """The mean eigenvalue of I − X^H (Ψ + I)⁻¹ X for the interference X from `tx` at `user`.

    It is near 0 when X has its directions to itself, so that the receiver can follow its moves.
    """
    antennas, streams = at.rx_antennas, at.whitened.shape[2]
    signal = at.signals[user * antennas : (user + 1) * antennas, tx * streams : (tx + 1) * streams]
    whitened = at.whitened[user, :antennas]
    algebra.solve_lower(at.noise_roots[user], signal, whitened)
    return 1.0 - algebra.inner(whitened, whitened) / streams
