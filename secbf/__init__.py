"""Secure, energy-efficient MIMO beamforming (Nghia, Tuan, Duong and Poor, arXiv 1701.04960)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from secbf.methods.design import MINUS_LEAKAGE, RATE, SECRECY_RATE, Design, Quantity
from secbf.methods.solve import find_feasible, solve
from secbf.model.channels import Channels, ScaleWarning
from secbf.model.problem import Problem
from secbf.model.rates import Performance, evaluate
from secbf.model.solution import Solution, StartingPoints
from secbf.model.surface import Surface
from secbf.sources import generate_channels, load_channels

if TYPE_CHECKING:
    from secbf.analysis.comparison import compare
    from secbf.analysis.notebook import figure
    from secbf.campaign.jobs.designs import read_design
    from secbf.campaign.jobs.sweep import sweep

__version__ = "0.3.0"

# These work on campaign results, and would bring pandas into every `import secbf`.
_LOADED_ON_USE = {
    "compare": "secbf.analysis.comparison",
    "figure": "secbf.analysis.notebook",
    "read_design": "secbf.campaign.jobs.designs",
    "sweep": "secbf.campaign.jobs.sweep",
}

__all__ = [
    "MINUS_LEAKAGE",
    "RATE",
    "SECRECY_RATE",
    "Channels",
    "Design",
    "Performance",
    "Problem",
    "Quantity",
    "ScaleWarning",
    "Solution",
    "StartingPoints",
    "Surface",
    "compare",
    "evaluate",
    "figure",
    "find_feasible",
    "generate_channels",
    "load_channels",
    "read_design",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'secbf' has no attribute {name!r}")
    return getattr(import_module(_LOADED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
