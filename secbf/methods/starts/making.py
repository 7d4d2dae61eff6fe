"""From recipes to starts. What a recipe cannot know without the draw is filled in here."""

import numpy as np

from secbf.methods.engines.interface import Recipe
from secbf.methods.engines.native import engine as native
from secbf.methods.engines.snr import gains
from secbf.methods.program import NOBODY, Program
from secbf.methods.starts.recipes import SEED
from secbf.methods.starts.search import Attempt
from secbf.model.checks import FloatArray
from secbf.model.links import Links, adjoint
from secbf.model.rates import powers

HEADROOM = 2.0  # over the power that a user would need alone
LEAST_SHARE = 1e-3  # for a user with no floor
ALIGNING_SWEEPS = 6


def make_starts(links: Links, program: Program, recipes: list[Recipe]) -> Attempt:
    """Starts, recipe by recipe for all draws, and their least constraint slacks."""
    if not links.surface:
        return _beams(links, program, recipes)
    made = []
    for how in recipes:
        phases = _phases(links, program, how.number)
        beams, slacks = _beams(links.with_phases(phases), program, [how])
        made.append((links.attach(beams, phases), slacks))
    return np.concatenate([beams for beams, _ in made]), np.concatenate([each for _, each in made])


def _beams(links: Links, program: Program, recipes: list[Recipe]) -> Attempt:
    if program.constant:
        recipes = [_frugal(links, program, how) for how in recipes]
    return native.start_from(links, program, recipes)


def _frugal(links: Links, program: Program, how: Recipe) -> Recipe:
    """For least power: about what the floors need, which may be far below the limit."""
    users, streams = program.users, min(program.streams, links.users.shape[-2])
    floors, owned = np.zeros(users), program.owners != NOBODY
    np.maximum.at(floors, program.owners[owned], program.floors[owned])
    needs = np.where(floors > 0, streams * np.expm1(floors / streams) / gains(links.direct), 0)
    total = needs.sum(axis=1, keepdims=True)
    if links.probes is not None:
        wanted = program.constraints[:, 2 * users :][:, : links.probes.shape[1]].max(axis=0)
        lighting = np.where(wanted > 0, 1 / (wanted * powers(links.probes).sum(axis=-1)), 0)
        total = total + lighting.sum(axis=1, keepdims=True)
    factors = np.ones((len(needs), len(program.senders)))
    factors[:, :users] = np.fmin(np.fmax(users * needs / total, LEAST_SHARE), users)
    factors /= factors.mean(axis=1, keepdims=True)
    shares = how.shares * factors.repeat(program.streams, axis=1)
    sends = np.equal.outer(
        np.arange(len(program.power_limits)), program.senders.repeat(program.streams)
    )
    shares /= np.vecdot(shares[:, None], sends).max(axis=1, keepdims=True)
    return how._replace(shares=shares, power=np.fmin(HEADROOM * total, how.power))


def _phases(links: Links, program: Program, number: int) -> FloatArray:
    """Optima differ in whom the surface favours: all users, one of them, a mix, or nobody."""
    assert links.incoming is not None
    assert links.to_users is not None
    random, users = np.random.default_rng([SEED, number]), program.users
    favour = np.ones(users) if number == 0 else random.lognormal(sigma=2, size=users)
    if 0 < number <= min(users, 4) and users > 1:
        favour = np.where(np.arange(users) == number - 1, 1, 0.05)
    turns = np.exp(2j * np.pi * random.random(links.dimensions.elements))
    turns = np.tile(turns, (len(links.users), 1))
    direct, outgoing, incoming = links.direct, links.to_users, links.incoming[:, links.serving]
    for _ in range(ALIGNING_SWEEPS if number <= 4 or number % 2 else 0):
        effective = direct + (outgoing * turns[:, None, None]) @ incoming
        pulls = np.vecdot(incoming, adjoint(outgoing) @ effective)
        strengths = powers(effective)[..., None]
        turns = np.exp(
            1j
            * np.angle(
                (favour[:, None] / np.where(strengths > 0, strengths, 1) * pulls).sum(axis=1)
            )
        )
    return np.angle(turns)
