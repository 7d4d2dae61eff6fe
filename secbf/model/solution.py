"""What the solver returns, and what each status means."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from secbf.model.checks import ComplexArray, FloatArray
from secbf.model.rates import Performance
from secbf.model.scores import COLUMNS, draw_scores, probe_columns

if TYPE_CHECKING:
    import pandas as pd

CONVERGED = "converged"
ITERATION_LIMIT = "iteration_limit"
INFEASIBLE = "infeasible"
NOT_APPLICABLE = "not_applicable"
FAILED = "failed"
FEASIBLE = "feasible"

STATUSES = (CONVERGED, ITERATION_LIMIT, INFEASIBLE, NOT_APPLICABLE, FAILED, FEASIBLE)
SOLVED = (CONVERGED, ITERATION_LIMIT, FEASIBLE)
STATUS_DTYPE = np.array(STATUSES).dtype


def _no_noise() -> ComplexArray:
    return np.empty(0, complex)


@dataclass(frozen=True, eq=False)
class Solution(Performance):
    """Beamformers and their `Performance`, for each draw. Unsolved draws carry NaN.

    Every array leads with the draw axis, if the channels have one. A status is one of:

    - `converged`: a stationary point, usually a local optimum; `starts` may find a better.
    - `iteration_limit`: feasible but not stationary; raise `max_iterations`.
    - `feasible`: within all constraints, from a method that claims no stationarity.
    - `infeasible`: no feasible point was found, which is no proof that none exists.
    - `not_applicable`: the method does not exist at these dimensions.
    - `failed`: a numerical failure, or your function raised an error, crashed or timed out.

    The first three count as solved. For a mean in which the others count as 0, as in a campaign's
    summary, use `np.nan_to_num(solution.see).mean()`.

    Attributes:
        beamformers: V, shape (draw, D, N, d). Under joint transmission it has B·N rows,
            transmitter by transmitter.
        status: how each draw ended; see above.
        reason: why a draw has no solution, or stopped before the limit unconverged; else "".
        objective: the method's own, with the `weights`, in bits: SEE, EE, a sum of rates or the
            least rate. For `min_power` it is the transmit power.
        iterations: convex programs solved from the start that won, feasibility search aside. For
            a function that yields, its answers after the first. 0 unless `iterations_known`.
        kkt_residual: the relative violation of the optimality conditions at `beamformers`.
        residual_interference: for zero-forcing, the interference power that passes the receive
            filters, over the noise power and summed over users; NaN for other methods.
        history: on request, `objective` at the start and after each step, shape
            (draw, steps + 1), with NaN after a draw's last step.
        noise_beamformers: the artificial noise's, shape (draw, B, N, noise_streams), or
            (draw, 1, B·N, noise_streams) under joint transmission.
        iterations_known: False for unsolved draws, and for methods that count no iterations.
        recorded: what your function passed to `record`: for each name an array (draw,), with NaN
            where a draw left it out. None if nothing was recorded.
        seconds: the processor time that your function took over each draw. None for other methods.
        secrecy_history: like `history`, the sum secrecy rate of each answer that your function
            yielded. None for other methods.
        phases: the surface's, shape (draw, M), in radians from 0 to 2π. The shape is (draw, 0)
            without a surface, and with `phases="off"`.
    """

    beamformers: ComplexArray
    status: NDArray[np.str_]
    reason: NDArray[Any]
    objective: FloatArray
    iterations: NDArray[np.int64]
    kkt_residual: FloatArray
    residual_interference: FloatArray
    history: FloatArray | None = None
    noise_beamformers: ComplexArray = field(default_factory=_no_noise)
    iterations_known: NDArray[np.bool_] = field(default_factory=lambda: np.array(True))
    recorded: dict[str, FloatArray] | None = None
    seconds: FloatArray | None = None
    secrecy_history: FloatArray | None = None
    phases: FloatArray = field(default_factory=lambda: np.empty(0))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each draw, with the column names and numbers of a campaign's draws.parquet.

        Returns:
            A pandas DataFrame of `draw` (the position in the channels), `status`, `see`, the sums
            and extremes of the rates, `transmit_power`, `objective`, the residuals, `iterations`
            (null where unknown), `reason`, `probe_power_0` and so on for any probes, and each
            recorded number.
        """
        import pandas as pd  # slow to import

        extras = probe_columns(self) | (self.recorded or {})
        found = draw_scores(self) | {"see": self.see} | extras
        columns: dict[str, Any] = {name: np.atleast_1d(values) for name, values in found.items()}
        if not (known := columns["iterations_known"]).all():  # as pandas reads a null from Parquet
            columns["iterations"] = np.where(known, columns["iterations"], np.nan)
        columns["draw"] = np.arange(len(columns["see"]))
        return pd.DataFrame(columns, columns=[*COLUMNS, *extras])

    def __repr__(self) -> str:
        names, counts = np.unique(self.status, return_counts=True)
        return f"Solution({', '.join(f'{n} {s}' for s, n in zip(names, counts, strict=True))})"


@dataclass(frozen=True, eq=False)
class StartingPoints:
    """The result of the feasibility search, from which `solve` can continue.

    Attributes:
        beamformers: shape (draw, starts, D, N, d); NaN for a start that did not become feasible.
        status: `feasible` if any start did, else `infeasible`, `not_applicable` or `failed`.
        reason: why a draw has no feasible start; "" if it has one.
        noise_beamformers: shape (draw, starts, B, N, noise_streams); may be left out without noise.
        notes: what your function recorded and counted, for `solve` to report. None otherwise.
        phases: the surface's, shape (draw, starts, M); may be left out without one. A design's
            lie on the levels of `phase_bits` only after `solve`.
    """

    beamformers: ComplexArray
    status: NDArray[np.str_]
    reason: NDArray[Any]
    noise_beamformers: ComplexArray = field(default_factory=_no_noise)
    notes: dict[str, FloatArray] | None = None
    phases: FloatArray | None = None


Result = TypeVar("Result", Solution, StartingPoints)


def select(result: Result, draws: Any) -> Result:
    """`result` with `draws` as the index to the first axis of each array."""
    chosen: dict[str, Any] = {}
    for name, values in vars(result).items():
        if isinstance(values, dict):
            chosen[name] = {key: np.asarray(each)[draws] for key, each in values.items()}
        else:
            chosen[name] = None if values is None else np.asarray(values)[draws]
    return type(result)(**chosen)
