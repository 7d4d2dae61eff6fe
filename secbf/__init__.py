"""Secure, energy-efficient MIMO beamforming (Nghia, Tuan, Duong and Poor, arXiv 1701.04960)."""

from secbf.model.channels import Channels, ScaleWarning
from secbf.model.problem import Problem
from secbf.model.rates import Performance, evaluate
from secbf.model.solution import Solution, StartingPoints

__all__ = [
    "Channels",
    "Performance",
    "Problem",
    "ScaleWarning",
    "Solution",
    "StartingPoints",
    "evaluate",
]
