"""What the rest of secbf calls: paths, starts, and compiling ahead of time."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from secbf.methods.design import SEE
from secbf.methods.engines.interface import Limits, Paths, Recipe
from secbf.methods.engines.native.lanes.cache import USUAL_ENTRY_POINTS
from secbf.methods.engines.native.paths.draws import draw_fields
from secbf.methods.engines.native.paths.posing import pose
from secbf.methods.engines.native.paths.start import make_starts
from secbf.methods.engines.native.turns import TakingTurns
from secbf.methods.engines.native.uplink import turn as uplink
from secbf.methods.program import Program
from secbf.model.channels import Channels
from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.links import Links
from secbf.model.problem import Problem


def follow(
    links: Links,
    draws: NDArray[np.int64],
    starts: ComplexArray,
    program: Program,
    limits: Limits,
) -> Paths:
    """See `interface.Engine`."""
    return TakingTurns(links, draws, starts, program, limits).run()


def start_from(
    links: Links, program: Program, recipes: list[Recipe]
) -> tuple[ComplexArray, FloatArray]:
    """Starts, recipe by recipe for all draws, and their least constraint slacks."""
    if program.has_dual_uplink(links):
        return uplink.start_from(links, program, recipes)
    shape = recipes[0].seeds.shape
    beams = np.empty((len(recipes), len(links.users), *shape), complex)
    slacks = np.empty(beams.shape[:2])
    posed, channels = tuple(pose(program, links)), draw_fields(links)
    for number, how in enumerate(recipes):
        make_starts(
            posed, tuple(how), channels, program.power_limits, beams[number], slacks[number]
        )
    return beams.reshape(-1, *shape), slacks.ravel()


def compile_kernels(entry_points: Collection[str] = USUAL_ENTRY_POINTS) -> None:
    """Fill the kernel cache, so that later processes on this kind of processor only load it."""
    links = Channels(np.ones((1, 1, 1, 1)), np.zeros((1, 1, 1))).links()
    program = SEE.program(Problem(streams=1, p_max=1, circuit_power=1, min_rate=0), links)
    if "make_starts" in entry_points:
        seeds, shares = np.ones((1, 1, 1), complex), np.ones((1, 1))
        start_from(links, program, [Recipe(seeds, 1, 1.0, 1.0, shares, shares, shares, 0)])
    task = np.arange(1)
    turns = TakingTurns(links, task, np.ones((1, 1, 1, 1), complex), program, Limits())
    if "follow_paths" in entry_points:
        turns.glide(task, 1, True)
    if "newton_paths" in entry_points:
        turns.newton(task)
