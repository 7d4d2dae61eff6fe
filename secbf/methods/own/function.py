"""A user's plain function for one draw, as a method."""

import copy
import inspect
import logging
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from secbf.methods.design import SEE
from secbf.methods.engines.interface import Limits
from secbf.methods.method import PROBLEM_FIELDS, Answer, Starts
from secbf.methods.request import Request
from secbf.model import checks
from secbf.model import solution as status
from secbf.model.checks import ComplexArray
from secbf.model.dimensions import Dimensions
from secbf.model.links import Links
from secbf.model.problem import Problem
from secbf.model.solution import StartingPoints
from secbf.user_code import definition, describe

logger = logging.getLogger("secbf")


class OwnFunction:
    """Its answers are its starting points, and the evaluator holds them to the SEE design."""

    design = SEE

    def __init__(self, label: str, function: Callable[..., Any]) -> None:
        self.label, self.function = label, function
        self.file, place = definition(function)
        self.logged: dict[Any, BaseException] = {}
        signature = inspect.signature(function)
        self.takes_rng = "rng" in signature.parameters
        try:
            signature.bind("channels", "problem", **({"rng": None} if self.takes_rng else {}))
        except TypeError as error:
            raise ValueError(
                f"{label}{place} must take (channels, problem), and may then take rng: {error}"
            ) from None

    def depends_on(self, problem: Problem) -> frozenset[str]:
        return PROBLEM_FIELDS | ({"seed"} if self.takes_rng else set())

    def applies(self, dimensions: Dimensions, streams: int) -> str | None:
        return None

    def initialise(
        self, links: Links, problem: Problem, engine: str, starts: int, given: ComplexArray | None
    ) -> Starts:
        """Reached only with a given start: otherwise `ask` takes its place."""
        raise ValueError(f"{self.label} takes no starting point: leave `start` out")

    def optimise(
        self, links: Links, problem: Problem, engine: str, starts: ComplexArray, limits: Limits
    ) -> Answer:
        return Answer.as_it_is(starts[:, 0])

    def ask(self, request: Request, block: slice) -> StartingPoints:
        """The function's answer to each draw of the block, or why it has none."""
        draws = range(block.start, block.stop)
        beams, noise = (
            np.full((len(draws), 1, *shape), np.nan, complex)
            for shape in (request.beam_shape, request.noise_shape)
        )
        statuses = np.full(len(draws), status.FAILED, status.STATUS_DTYPE)
        reasons = np.full(len(draws), "", object)
        for row, draw in enumerate(draws):
            try:
                returned = self._call(request, draw)
            except (Exception, SystemExit) as error:
                reasons[row] = f"{self.label} raised {describe(error, self.file)}"
                self._log_once(error)
                continue
            if returned is None:
                statuses[row], reasons[row] = status.INFEASIBLE, f"{self.label} returned None"
                continue
            try:
                beams[row, 0], noise[row, 0] = _signals(returned, request)
                statuses[row] = status.FEASIBLE
            except Exception as error:  # another library's array may raise anything
                reasons[row] = f"{self.label} returned a bad answer: {error}"
        return StartingPoints(beams, statuses, reasons, noise)

    def _call(self, request: Request, draw: int) -> Any:
        """On copies, so that the function cannot change what it is scored on."""
        function = self.function
        if self.takes_rng:
            function = partial(function, rng=request.generator(draw))
        with np.errstate(all="warn", under="ignore"):  # NumPy's default, which `solve` turns off
            return function(copy.deepcopy(request.draw(draw)), copy.copy(request.problem))

    def _log_once(self, error: BaseException) -> None:
        places = ((frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__))
        if self.logged.setdefault((type(error), *places), error) is error:
            message = "%s raised an error. Each draw on which it does has the status 'failed'."
            logger.error(message, self.label, exc_info=error)


def _signals(returned: Any, request: Request) -> tuple[ComplexArray, ComplexArray]:
    """V and the noise beamformers, in either of the forms that a function may return."""
    # The beamformers of two users, one by one, are a pair too.
    paired = isinstance(returned, tuple | list) and len(returned) == 2 and np.ndim(returned[0]) > 2
    beams, noise = returned if paired else (returned, None)
    if noise is None:
        noise = np.zeros(request.noise_shape)
    return (
        _checked("V", beams, request.beam_shape, "users, tx_antennas, streams"),
        _checked(
            "the noise", noise, request.noise_shape, "transmitters, tx_antennas, noise_streams"
        ),
    )


def _checked(name: str, value: Any, shape: tuple[int, ...], axes: str) -> ComplexArray:
    array = checks.numeric_array(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but must be {shape}: ({axes})")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity; return None where there is no solution")
    return array
