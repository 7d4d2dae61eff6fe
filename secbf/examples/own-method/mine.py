"""The method of this study: WMMSE for a downlink, with a price on the power that leaks."""

from collections.abc import Callable, Iterator

import numpy as np

import secbf


def priced(
    channels: secbf.Channels,
    problem: secbf.Problem,
    record: Callable[..., None],
    *,
    price: float = 0.3,
) -> Iterator[np.ndarray]:
    """Raise the sum rate, less `price` for each noise power that reaches the eavesdropper.

    A method gets one draw, and returns beamformers of shape (users, tx_antennas, streams). This one
    yields them after every step instead, which gives the figure of convergence. The last counts.
    Keyword-only arguments are its settings, and secbf does all the scoring.
    """
    assert channels.eavesdroppers is not None
    # One transmitter, one antenna for each user, and one eavesdropper; all in units of the noise.
    users = channels.users[0, :, 0] / np.sqrt(np.reshape(channels.user_noise, (-1, 1)))
    eavesdropper = channels.eavesdroppers[0, 0] / np.sqrt(channels.eavesdropper_noise)
    leakage = price * eavesdropper.conj().T @ eavesdropper
    limit, identity = problem.power_limits(1)[0], np.eye(len(leakage))

    def at_full_power(beams: np.ndarray) -> np.ndarray:
        return np.asarray(beams * np.sqrt(limit) / np.linalg.norm(beams))

    beams = at_full_power(users.conj().T)  # matched filters, with a column for each user
    yield beams.T[:, :, None]
    for _ in range(30):
        # Each user's MMSE receiver, and as its weight the inverse of its mean square error.
        gains = users @ beams
        received = 1 + np.sum(np.abs(gains) ** 2, axis=1)
        receivers = gains.diagonal() / received
        weights = received / (received - np.abs(gains.diagonal()) ** 2)

        # The beams with the least weighted error plus priced leakage.
        costs = weights * np.abs(receivers) ** 2
        covariance = (users.conj().T * costs) @ users + leakage + costs.sum() / limit * identity
        better = at_full_power(np.linalg.solve(covariance, users.conj().T * weights * receivers))
        change, beams = np.linalg.norm(better - beams) / np.sqrt(limit), better
        yield beams.T[:, :, None]
        if change < 1e-3:
            break
    record(last_change=change)  # a column of draws.parquet, which a figure can show
