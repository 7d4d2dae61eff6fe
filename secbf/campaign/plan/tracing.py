"""Which points of a campaign get convergence traces."""

from secbf.campaign.config.schema import Config
from secbf.campaign.config.study import Study
from secbf.campaign.config.values import PerUser
from secbf.campaign.plan.plan import Point


def traced_points(config: Config, study: Study, points: list[Point]) -> list[Point]:
    """Each method that takes steps, at the highest power limit, with all else at its first value.

    A method's own settings, and the keys that a declared convergence figure names, take all their
    values.
    """
    free = {key.lower() for key in study.settings}
    for name, figure in config.figures.items():
        if (figure.kind or name) == "convergence":
            panels = figure.panels if isinstance(figure.panels, list) else [figure.panels]
            named = filter(None, [figure.hue, *panels, *(figure.filter or ())])
            free |= {key.strip().lower().removeprefix("channel.") for key in named}

    peaks = [max(p.per_user) if isinstance(p, PerUser) else p for p in config.p_max_db]
    held = {}
    for key, cells in study.scenario.items():
        group = next((group for group in study.together if key in group), [key])
        if free.isdisjoint(map(str.lower, group)):
            held[key] = cells[peaks.index(max(peaks)) if "p_max_db" in group else 0]
    return [
        point
        for point in points
        if point.task and point.task.traceable and held.items() <= point.columns.items()
    ]
