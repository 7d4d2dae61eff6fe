"""The figures that a campaign gets unasked, as declarations that follow its grid."""

from typing import Any, NamedTuple

from secbf.analysis.figures import beampattern, layout
from secbf.analysis.figures.view import highest, main_key
from secbf.analysis.grid import Grid
from secbf.analysis.labels import in_words

CONVERGENCE = "convergence"


class BuiltIn(NamedTuple):
    """
    Attributes:
        caption: for the report.
        skipped_if: what a run that did not ask for it must not find it to be: empty, or flat.
    """

    kind: str
    keys: dict[str, Any]
    caption: str
    skipped_if: tuple[str, ...] = ("empty", "flat")


def built_in(grid: Grid, config: dict[str, Any]) -> dict[str, BuiltIn]:
    """Their names stay the same whatever the main key is, because scripts ask for them."""
    key = main_key(grid)
    line, words = {"x": key, "hue": "method"}, in_words(key)
    figures = {
        f"see_vs_pmax_d{streams}": BuiltIn(
            "line",
            line | {"filter": {"streams": streams}},
            f"Mean secrecy energy efficiency (SEE) against the {words}, with d = {streams}.",
            skipped_if=("empty",),
        )
        for streams in grid.axes["streams"]
    }
    saturation = (
        " Where a curve levels off, the design leaves the allowance unused, "
        "and so its SEE saturates."
    )
    figures |= {
        "outage_vs_pmax": BuiltIn("line", line | {"y": "outage"}, f"Outage against the {words}."),
        "power_vs_pmax": BuiltIn(
            "line",
            line | {"y": "transmit_power"},
            f"The power that all transmitters use together, against the {words}."
            + (saturation if key == "p_max_db" else ""),
        ),
        "rate_vs_see": BuiltIn(
            "tradeoff",
            line | {"y": "sum_secrecy_rate"},
            f"Mean sum secrecy rate against mean SEE, as the {words} rises.",
        ),
        "see_distribution": BuiltIn(
            "cdf",
            {"x": "see", "hue": "method", "filter": {key: highest(grid.axes[key])}},
            f"The distribution of SEE over draws, at the highest {words}.",
        ),
        CONVERGENCE: BuiltIn(
            "convergence",
            {},
            "Each method's own objective by step, on the campaign's first draws. At high SNR a "
            "design's start is already close to the end, since it was found at lower SNR.",
        ),
    }
    if beampattern.PROBE_ANGLES in grid.axes and beampattern.most_probes(grid, config):
        figures["beampattern"] = BuiltIn(
            "beampattern",
            {"hue": "method", "filter": {key: highest(grid.axes[key])}},
            f"The mean power sent toward each angle, at the highest {words}.",
            skipped_if=("empty",),
        )
    if layout.has_map(grid, config):
        caption = "Where the network's nodes stand."
        figures["layout"] = BuiltIn("layout", {}, caption, skipped_if=())
    return figures
