"""A campaign in this process, with no files or jobs."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import ExitStack, chdir
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from secbf.campaign.config.reading import CONFIG_FILE, read_keys
from secbf.campaign.errors import CampaignError
from secbf.campaign.jobs.solving import OWN_STEP_DRAWS, Batch, Solver
from secbf.campaign.jobs.tables import Rows
from secbf.campaign.jobs.traces import traces
from secbf.campaign.plan import resources
from secbf.campaign.plan.building import make_plan
from secbf.campaign.plan.tasks import Source, Task, by_source
from secbf.campaign.store import arrays
from secbf.campaign.store.draw_folder import DrawsInMemory, split
from secbf.campaign.store.files import PathLike
from secbf.model.channels import ScaleWarning
from secbf.model.solution import FAILED


def sweep(config: Mapping[str, Any] | PathLike, *, guarded: bool | None = None) -> pd.DataFrame:
    """Run a campaign in this process, on one core, and write no file.

    Args:
        config: the keys of a config.yaml as a mapping, or the path of such a file. In a mapping, a
            function or a `Design` may stand for `mine.py:name`, as a method or as the channel
            model, and an array or a range for a list. Files that a config file names are found
            beside it.
        guarded: whether your functions run in a child process, where a crash costs only that
            draw. By default `mine.py:name` does, as in a campaign. A function that you pass itself
            stays in this process, where a debugger reaches it and its side effects last. One with
            a `timeout_s` is always guarded.

    Returns:
        The rows that `secbf run` would write to results/draws.parquet: one for each method, grid
        point and draw. `secbf.figure` draws from them. The other tables are
        `rows.attrs["secbf"].table(name).to_pandas()`, where the name is "summary", "users",
        "times", "convergence" or, with probes, "beampatterns".

    Raises:
        ValueError: with the cause and the remedy, if the config has a slip.

    Example:
        >>> rows = secbf.sweep({"methods": ["see", "slnr"], "streams": 3, "draws": 5})
        >>> rows.fillna({"see": 0}).groupby(["method", "circuit_power_db", "p_max_db"]).see.mean()
    """
    folder = Path.cwd()
    if isinstance(config, str | os.PathLike):
        path = Path(config, CONFIG_FILE) if Path(config).is_dir() else Path(config)
        folder, config = path.absolute().parent, read_keys(path)
    elif not isinstance(config, Mapping):
        raise CampaignError(f"config must be a mapping or a path, not {type(config).__name__}")
    given: dict[str, Any] = {}
    held: dict[Task, DrawsInMemory] = defaultdict(DrawsInMemory)

    def as_a_job(work: Callable[[Solver], Any]) -> Any:
        with chdir(folder), threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", ScaleWarning)  # said once, below
            return work(Solver(plan, given=given, guarded=hasattr(os, "fork") and guarded))

    with chdir(folder):
        plan, notices = make_plan(_as_written(config, given), given)
    for notice in notices:
        if notice.startswith("Warning: "):
            warnings.warn(notice.removeprefix("Warning: "), stacklevel=2)
    as_a_job(lambda solver: _solve_all(solver, held))

    rows = Rows(plan, held.__getitem__)
    frame: pd.DataFrame = pa.concat_tables(rows.draws()).to_pandas()
    if failed := int((frame["status"] == FAILED).sum()):
        message = f"{failed:,} rows failed and count as outage. The `reason` column says why."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    patterns = {"beampatterns": lambda: pa.concat_tables(rows.beampatterns())}
    frame.attrs["secbf"] = About(
        rows.about,
        summary=rows.summary,
        users=lambda: pa.concat_tables(rows.users()),
        times=lambda: pa.concat_tables(rows.times()),
        convergence=cache(lambda: as_a_job(lambda solver: traces(solver, held.__getitem__))),
        **(patterns if plan.probes else {}),
    )
    return frame


class About(dict[str, Any]):
    """What draws.parquet's metadata would say of a sweep's rows, and the way to its other tables.

    pandas copies a frame's `attrs` at every operation and saves them as JSON. So this is shared,
    never copied, and is saved as the plain dictionary.
    """

    def __init__(self, about: Mapping[str, Any], **tables: Callable[[], pa.Table]) -> None:
        super().__init__(about)
        self._tables = tables

    def table(self, name: str) -> pa.Table:
        """The whole sweep's table of that name, as its file would hold it."""
        if name not in self._tables:
            raise CampaignError(f"there is no table {name!r}; there are {', '.join(self._tables)}")
        return self._tables[name]()

    def __deepcopy__(self, memo: Any) -> "About":
        return self

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


def _solve_all(solver: Solver, held: Mapping[Task, DrawsInMemory]) -> None:
    plan = solver.plan
    total = len(plan.tasks) * len(plan.draws)
    with tqdm(total=total, unit="solve", disable=None, delay=1, leave=False) as bar:
        for source, tasks in by_source(plan.tasks).items():
            size = resources.batch_size(source.dimensions, max(each.first_starts for each in tasks))
            with ExitStack() as stack:
                read = _reader(stack, {each for task in tasks for each in task.sources})
                for batch in (Batch(draws, read) for draws in split(plan.draws, size)):
                    for task in tasks:
                        for part in task.cut(batch.draws):
                            for draws in split(part, OWN_STEP_DRAWS if task.own else size):
                                held[task].add(draws, solver.finish(task, batch, draws))
                                bar.update(len(draws))


def _reader(stack: ExitStack, sources: set[Source]) -> Callable[[Source, range], arrays.Columns]:
    readers = {source: stack.enter_context(source.open()) for source in sources}
    return lambda source, draws: arrays.channel_columns(readers[source](draws))


def _as_written(value: Any, given: dict[str, Any], key: str = "") -> Any:
    """Python's values as YAML would hold them. Each method or model that is an object goes into
    `given`, under the reference that takes its place."""
    if isinstance(value, Mapping):
        return {name: _as_written(each, given, name) for name, each in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_as_written(each, given, key) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if key not in ("methods", "method", "model") or isinstance(value, str | int | float | None):
        return value
    for reference, known in given.items():
        if known is value:
            return reference
    name = getattr(getattr(value, "func", value), "__name__", type(value).__name__.lower())
    given[reference := f"object {len(given) + 1}:{name}"] = value
    return reference
