"""When a path ends. Both engines follow these rules."""

import numpy as np

from secbf.methods.program import Program
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.rates import powers

MAX_ITERATIONS = 3000
KKT_TOLERANCE = 1e-3
# The gain left is about the gradient squared, but a priced slack in full, so that counts for more.
SLACK_WEIGHT = 20.0
FLAT_NATS_PER_STREAM = 1.1
TIGHTEST = 0.1  # of the tolerance
MAX_IDLE_STEPS = 6  # in a row without a gain above rounding error

SEARCH_ITERATIONS = 200
SEARCH_TOLERANCE = 5e-2
SLACK_TOLERANCE = 1e-10  # nats

FADED = 1e-7  # a user's rates, as a share of everybody's
FADING = 1e-4  # the same, for a user whose power is still falling


def tolerance(base: float, user_rates: FloatArray, streams: int) -> float:
    """The KKT residual at which to stop.

    The higher the SNR, the more plateaus a path crosses, with a small gradient and percents still
    to gain. So the tolerance tightens with the rate that each stream carries.
    """
    nats_per_stream = float(np.mean(user_rates)) / streams
    flatness = FLAT_NATS_PER_STREAM / max(nats_per_stream, FLAT_NATS_PER_STREAM)
    return base * max(flatness**2, TIGHTEST)


def silence_faded_users(
    program: Program, rates: FloatArray, beams: ComplexArray, before: ComplexArray
) -> ComplexArray:
    """Switch off, exactly, the users with a secrecy floor of 0 who have all but vanished.

    The surrogate of that floor confines the others' steps to the size of the user's own signal.
    """
    share = np.where(powers(beams) < powers(before), FADING, FADED)
    carried = rates[: 2 * program.users].reshape(2, -1).sum(axis=0)
    faded = np.pad(carried, (0, len(beams) - len(carried))) < share * carried.sum()
    return np.where((faded & program.may_fall_silent)[:, None, None], 0, beams)
