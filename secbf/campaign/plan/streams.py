"""NumPy does not promise that a seed keeps its numbers, so samples of them count as code."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from secbf.campaign.errors import CampaignError
from secbf.campaign.plan.digests import digest
from secbf.sources.draws import DEFAULT_SEED, Draws, Stream

NAME = "NumPy's random numbers"
FURTHER_NAME = "NumPy's other distributions"
RELEASED = "a13f7fe57ffe"  # the sample with which every release drew its channels
SAMPLES = 2000  # enough to reach the rare branches of a rejection method
OURS: dict[str, tuple[Any, ...]] = {"random": (), "standard_normal": (), "uniform": (-1, 2)}
# What a user's channel model or method may draw besides.
FURTHER: dict[str, tuple[Any, ...]] = {
    "beta": (0.7, 2),
    "binomial": (100, 0.4),
    "choice": (7,),
    "exponential": (),
    "gamma": (2.5,),
    "integers": (1000,),
    "laplace": (),
    "lognormal": (),
    "noncentral_chisquare": (2, 3),
    "normal": (),
    "poisson": (12,),
    "rayleigh": (),
    "vonmises": (0, 2),
    "weibull": (2,),
}


@cache
def digests(every_kind: bool = False) -> dict[str, str]:
    return {NAME: _sample(OURS)} | ({FURTHER_NAME: _sample(FURTHER)} if every_kind else {})


def check_unchanged(planned: Mapping[str, str]) -> None:
    if NAME in planned and not digests(FURTHER_NAME in planned).items() <= planned.items():
        raise CampaignError(
            f"NumPy {np.__version__} here draws other random numbers than the one that planned "
            "this run. Use one installation on all nodes, and run again."
        )


def notices() -> list[str]:
    if digests()[NAME] == RELEASED:
        return []
    return [
        f"Warning: with NumPy {np.__version__}, a seed gives other random numbers, and so other "
        "channels, than in secbf's releases. Old and new draws are never mixed. To get the old "
        "ones, install the NumPy version in the old tables' metadata."
    ]


def _sample(distributions: Mapping[str, tuple[Any, ...]]) -> str:
    (generator,) = Draws(DEFAULT_SEED, range(1)).generators(Stream.USER_FADING)
    draws = (getattr(generator, name)(*rest, size=SAMPLES) for name, rest in distributions.items())
    # Rounded, because processors may differ in the last bits.
    return digest([(f"{each.sum():.8g}", f"{each[-1]:.8g}") for each in draws])
