"""The generalised singular value decomposition of a single link and its eavesdropper."""

import numpy as np
from numpy.typing import NDArray

from secbf.methods.baselines.fixed_directions import FixedDirections
from secbf.methods.baselines.slnr import against_leakage
from secbf.methods.design import SEE
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.rates import NATS_PER_BIT

RIDGE = 1e-9  # of the eavesdropper's gain; the GSVD is the limit of none
BISECTIONS = 16
PRICE_RANGE = 60.0  # of ln λ, below the price at which the first stream opens


class Gsvd(FixedDirections):
    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        if dimensions.users > 1:
            return f"the GSVD splits a single link, but there are {dimensions.users} users"
        return super().applies(dimensions, streams)

    def directions(self, links: Links, problem: Problem) -> ComplexArray:
        return gsvd(links, problem, self.design.per_watt)


def gsvd(links: Links, problem: Problem, per_watt: bool = True) -> ComplexArray:
    """The d best of the directions that split both H and G into parallel channels.

    They are generalised eigenvectors of (HᴴH, GᴴG). The ridge settles the tie inside G's null
    space, in favour of H's singular vectors there.
    """
    size = links.dimensions
    count = max(min(size.rx_antennas, size.tx_antennas), problem.streams)
    candidates = against_leakage(links, problem, np.zeros(1), RIDGE, count)
    if count == problem.streams:
        return candidates
    to_user = (abs(links.direct @ candidates) ** 2).sum(axis=(1, 2))
    to_each = (abs(links.eavesdroppers[:, :, links.serving] @ candidates[:, None]) ** 2).sum((2, 3))
    if links.error is not None and links.sites > 1:
        by_site = (
            (abs(candidates) ** 2).reshape(len(candidates), links.sites, -1, count).sum(axis=2)
        )
        to_each += size.eve_antennas * links.error @ by_site
    elif links.error is not None:
        to_each += size.eve_antennas * links.error[:, :, links.serving]
    to_eve = to_each.mean(axis=1) if links.groups == 1 else to_each.max(axis=1, initial=0)
    limit = SEE.program(problem, links).power_limits[links.serving[0]]
    chosen = _most_useful(to_user, to_eve, limit, problem, per_watt)
    return np.take_along_axis(candidates, chosen[:, None, None], axis=-1)


def _most_useful(
    a: FloatArray, b: FloatArray, limit: float, problem: Problem, per_watt: bool
) -> NDArray[np.int64]:
    """The d to use of parallel wiretap channels, with gains a to the user and b to the other side.

    At a price λ on power, each takes the p with a/(1 + ap) − b/(1 + bp) = λ, and the d with the
    most profit are used. Bisection finds the price that the limit calls for, and
    with `per_watt` also SEE and the floor.
    """
    advantage, floor = np.maximum(a - b, 0), NATS_PER_BIT * problem.rate_floors(1)
    log_price = np.log(advantage.max(axis=1, keepdims=True)) - PRICE_RANGE / 2
    for halving in range(2, 2 + BISECTIONS):
        price = np.exp(log_price)
        excess = np.maximum(advantage / price - 1, 0)
        power = 2 * excess / (a + b + np.sqrt((a + b) ** 2 + 4 * a * b * excess))
        power = np.where(excess > 0, power, 0)
        nats = np.log1p(a * power) - np.log1p(b * power)
        chosen = np.argsort(price * power - nats, axis=1, kind="stable")[:, : problem.streams]
        spent, carried = (
            np.take_along_axis(each, chosen, 1).sum(axis=1, keepdims=True) for each in (power, nats)
        )
        efficiency = per_watt * carried / (spent + problem.circuit_power / problem.inefficiency)
        cheaper = (spent < limit) & ((carried < floor) | (price > efficiency))
        log_price += np.where(cheaper, -1, 1) * PRICE_RANGE / 2**halving
    return chosen


GSVD = Gsvd("GSVD", gsvd)
