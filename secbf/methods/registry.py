"""Every method, by the name that `solve` and the config know it by."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from secbf import user_code
from secbf.methods.baselines.gsvd import GSVD
from secbf.methods.baselines.mrt import MRT
from secbf.methods.baselines.null_space_noise import NULL_SPACE_NOISE
from secbf.methods.baselines.slnr import SLNR
from secbf.methods.baselines.sum_rate import SUM_RATE, Oblivious
from secbf.methods.baselines.zero_forcing import ZeroForcing
from secbf.methods.calls.phases import OFF, OPTIMISED, RANDOM, checked_rule
from secbf.methods.calls.request import OPTIONS, Request, checked_option
from secbf.methods.design import EE, MAX_MIN, MIN_POWER, SEE, SUM_SECRECY, Design
from secbf.methods.engines.interface import ENGINES
from secbf.methods.method import Method, depends_on
from secbf.methods.own.design import checked
from secbf.methods.own.function import OwnFunction
from secbf.methods.path_following import PathFollowing
from secbf.model import checks
from secbf.model.channels import Channels
from secbf.model.problem import Problem

__all__ = [
    "ENGINES",
    "METHODS",
    "AnyMethod",
    "checked_request",
    "configure",
    "phase_rule",
    "resolve",
    "settings_of",
    "surface_refusal",
]

AnyMethod = str | Callable[..., Any] | Design | Method

METHODS: dict[str, Method] = {
    "see": PathFollowing("SEE design", SEE),
    "ee": PathFollowing("EE design", EE),
    "sum_secrecy": PathFollowing("Sum-secrecy design", SUM_SECRECY),
    "max_min": PathFollowing("Max-min design", MAX_MIN),
    "min_power": PathFollowing("Least-power design", MIN_POWER),
    "zf": ZeroForcing("Zero-forcing", exact=False),
    "zf_exact": ZeroForcing("Exact zero-forcing", exact=True),
    "mrt": MRT,
    "slnr": SLNR,
    "gsvd": GSVD,
    "null_space_noise": NULL_SPACE_NOISE,
    "sum_rate": Oblivious("Sum-rate design", SUM_RATE),
}
_ANY_PROBLEM = Problem(streams=1, p_max=1, circuit_power=1)


def resolve(method: AnyMethod, folder: str | Path = ".") -> Method:
    """The method that a name, a `file.py:name` in `folder`, a function or a design stands for."""
    if not isinstance(method, str):
        return _adopt(method, getattr(method, "__name__", "the method"))
    if method in METHODS or not user_code.is_reference(method):
        return METHODS[checks.one_of("method", method, METHODS)]
    code = user_code.load(method, folder)
    return _adopt(code.value, code.name)


def settings_of(method: Method) -> dict[str, Any]:
    """The method's own settings and their values: `inspect.Parameter.empty` if one is required."""
    return dict(getattr(method, "settings", {})) if hasattr(method, "with_settings") else {}


def configure(method: Method, settings: Mapping[str, Any] | None) -> tuple[Method, dict[str, Any]]:
    """The method with its own settings bound, and the settings that are arguments of `solve`."""
    if settings is None:
        settings = {}
    if not isinstance(settings, Mapping) or not all(isinstance(name, str) for name in settings):
        raise ValueError(
            f"settings must map names to values, as in {{'alpha': 0.1}}, not {settings!r}"
        )
    known, own, options = settings_of(method), {}, {}
    for name, value in settings.items():
        if name == "phases" and name not in known:
            options[name] = phase_rule(method, value)
        elif name not in known and name in _options_of(method):
            options[name] = checked_option(name, value)
        elif name in known or (isinstance(method, OwnFunction) and method.takes_any_setting):
            own[name] = value
        else:
            raise ValueError(_no_such_setting(method, name))
    if hasattr(method, "with_settings"):
        method = method.with_settings(own)
    return method, options


def checked_request(
    method: AnyMethod, settings: Mapping[str, Any] | None, **arguments: Any
) -> Request:
    """The arguments of `solve`, with the method resolved and its settings applied."""
    method, overrides = configure(resolve(method), settings)
    arguments |= overrides
    chosen, channels = arguments.pop("phases"), arguments["channels"]
    surface = channels.surface if isinstance(channels, Channels) else None
    rule = phase_rule(method, chosen)
    if surface is None or not surface.elements:
        return Request(method=method, rule=None, **arguments)
    request = Request(method=method, rule=rule, **arguments)
    uncertain = bool(np.any(channels.eavesdropper_error))
    overheard = uncertain and bool(np.any(surface.to_eavesdroppers))
    if reason := surface_refusal(method, rule, request.engine, uncertain, overheard):
        raise ValueError(reason)
    return request


def phase_rule(method: Method, chosen: Any = None) -> str:
    """The value of the setting `phases`: the one `chosen`, or else the method's default."""
    chooses = isinstance(method, (PathFollowing, OwnFunction))
    if chosen is None:
        return OPTIMISED if chooses else RANDOM
    if (rule := checked_rule(chosen)) == OPTIMISED and not chooses:
        raise ValueError(
            f"{_name_of(method)} is a baseline, which cannot optimise a surface's phases: "
            f"set phases to {RANDOM} or {OFF}, or use a design"
        )
    return rule


def surface_refusal(
    method: Method, rule: str, engine: str, uncertain: bool, overheard: bool = True
) -> str | None:
    """Why this cannot be solved with a surface, if it cannot.

    `uncertain` says whether an eavesdropper is known with an error, and `overheard` whether the
    eavesdroppers hear the surface.
    """
    moved = rule == OPTIMISED and isinstance(method, PathFollowing)
    if moved and engine != "native":
        return (
            f"the {engine} engine cannot optimise a surface's phases: use the native engine, or "
            f"set phases to {RANDOM} or {OFF}"
        )
    if uncertain and overheard and rule != OFF:
        return (
            "an uncertain eavesdropper behind a surface is not supported, since its error would "
            f"leave out the reflected path: drop the error, or set phases to {OFF}"
        )
    if uncertain and moved:
        return (
            "a surface's phases cannot be optimised against an uncertain eavesdropper: drop the "
            f"error, or set phases to {RANDOM} or {OFF}"
        )
    return None


def _name_of(method: Method) -> str:
    return next((key for key, each in METHODS.items() if each is method), method.label)


def _options_of(method: Method) -> list[str]:
    """The arguments of `solve` that can change what the method finds."""
    if isinstance(method, PathFollowing):  # a user's floors may not suit just any problem
        return ["starts", "engine", "max_iterations"]
    return [name for name in OPTIONS if name in depends_on(method, _ANY_PROBLEM)]


def _no_such_setting(method: Method, name: str) -> str:
    known = [*settings_of(method), *_options_of(method), "phases"]
    remedy = checks.suggest(name, known)
    owners = [key for key, each in METHODS.items() if name in settings_of(each)]
    if not remedy.endswith("?") and isinstance(method, OwnFunction):
        remedy = f"add it after a * in the function's parameters, or {remedy}"
    elif owners:
        remedy = f"only {', '.join(owners)} have it, so {remedy}"
    return f"{_name_of(method)} has no setting {name!r}; {remedy}"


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
