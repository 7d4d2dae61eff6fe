"""What settings add to the direct links of a model or a file, or take away from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from secbf.model.channels import Channels
from secbf.model.dimensions import Dimensions
from secbf.sources.draws import Draws
from secbf.sources.estimates import changed
from secbf.sources.geometry import amplitudes
from secbf.sources.probes import draw_probes
from secbf.sources.reflections import reflections
from secbf.sources.settings import blocked_nodes


def completed(
    channels: Channels, draws: Draws, size: Dimensions, settings: Mapping[str, Any]
) -> Channels:
    """Block links, and add the probes and the surface, or only their gains if they are there."""
    changes: dict[str, Any] = {}
    if size.probes:
        if channels.probes is not None and "probe_angle_deg" in settings:
            raise ValueError(
                "probe_angle_deg is set, but these channels bring their own probes: drop one of "
                "the two"
            )
        probes = draw_probes(draws, size, settings) if channels.probes is None else channels.probes
        changes["probes"] = probes * amplitudes(settings.get("probe_gain_db", 0))[..., None, None]
    if size.elements:
        changes["surface"] = reflections(draws, size, settings, channels.surface)
    for nodes in blocked_nodes(settings.get("blocked")):
        if (direct := getattr(channels, nodes)) is not None:
            changes[nodes] = np.zeros_like(direct)
    if "eavesdroppers" in changes:
        changes["eavesdropper_error"] = 0.0
    if changes or size.joint:
        return changed(channels, joint=size.joint, **changes)
    return channels
