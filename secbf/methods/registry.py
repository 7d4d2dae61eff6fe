"""Every method, by the name that `solve` and the config know it by."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from secbf import user_code
from secbf.methods.baselines.gsvd import GSVD
from secbf.methods.baselines.mrt import MRT
from secbf.methods.baselines.null_space_noise import NULL_SPACE_NOISE
from secbf.methods.baselines.slnr import SLNR
from secbf.methods.baselines.sum_rate import SUM_RATE, Oblivious
from secbf.methods.baselines.zero_forcing import ZeroForcing
from secbf.methods.design import EE, SEE, SUM_SECRECY, Design
from secbf.methods.engines.interface import ENGINES
from secbf.methods.method import Method
from secbf.methods.own.design import checked
from secbf.methods.own.function import OwnFunction
from secbf.methods.path_following import PathFollowing
from secbf.model import checks

__all__ = ["ENGINES", "METHODS", "AnyMethod", "resolve"]

AnyMethod = str | Callable[..., Any] | Design | Method

METHODS: dict[str, Method] = {
    "see": PathFollowing("SEE design", SEE),
    "ee": PathFollowing("EE design", EE),
    "sum_secrecy": PathFollowing("Sum-secrecy design", SUM_SECRECY),
    "zf": ZeroForcing("Zero-forcing", exact=False),
    "zf_exact": ZeroForcing("Exact zero-forcing", exact=True),
    "mrt": MRT,
    "slnr": SLNR,
    "gsvd": GSVD,
    "null_space_noise": NULL_SPACE_NOISE,
    "sum_rate": Oblivious("Sum-rate design", SUM_RATE),
}


def resolve(method: AnyMethod, folder: str | Path = ".") -> Method:
    """The method that a name, a `file.py:name` in `folder`, a function or a design stands for."""
    if not isinstance(method, str):
        return _adopt(method, getattr(method, "__name__", "the method"))
    if method in METHODS or not user_code.is_reference(method):
        return METHODS[checks.one_of("method", method, METHODS)]
    code = user_code.load(method, folder)
    return _adopt(code.value, code.name)


def _adopt(method: Any, name: str) -> Method:
    if isinstance(method, Design):
        return PathFollowing(name, checked(method, name))
    parts = ("design", "applies", "initialise", "optimise")
    if not isinstance(method, type) and all(hasattr(method, part) for part in parts):
        adopted: Method = method
        return adopted
    if callable(method) and not isinstance(method, type):
        return OwnFunction(name, method)
    raise ValueError(
        f"{name} must be a built-in method's name, a function of (channels, problem) or a "
        f"secbf.Design, not {type(method).__name__}"
    )
