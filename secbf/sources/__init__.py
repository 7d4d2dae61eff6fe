"""Where channels come from: fading models, geometry and files."""

from secbf.sources.files import (
    ChannelFile,
    channel_paths,
    files_behind,
    load_channels,
    matched_now,
    open_channel_file,
    sized,
)
from secbf.sources.generate import draw_channels, generate_channels, generate_positions
from secbf.sources.geometry import Positions
from secbf.sources.probes import steering
from secbf.sources.settings import (
    BLOCKED,
    CHANNEL_MODELS,
    CORRELATIONS,
    GAINS,
    GEOMETRY_SETTINGS,
    PER_PROBE_SETTINGS,
    PER_USER_SETTINGS,
    POSITION_SETTINGS,
    SHARED_SETTINGS,
    SURFACE_SETTINGS,
    WITHHELD,
    check_fit,
    check_settings,
    probe_dimensions,
    split_settings,
    taken_unnamed,
)

__all__ = [
    "BLOCKED",
    "CHANNEL_MODELS",
    "CORRELATIONS",
    "GAINS",
    "GEOMETRY_SETTINGS",
    "PER_PROBE_SETTINGS",
    "PER_USER_SETTINGS",
    "POSITION_SETTINGS",
    "SHARED_SETTINGS",
    "SURFACE_SETTINGS",
    "WITHHELD",
    "ChannelFile",
    "Positions",
    "channel_paths",
    "check_fit",
    "check_settings",
    "draw_channels",
    "files_behind",
    "generate_channels",
    "generate_positions",
    "load_channels",
    "matched_now",
    "open_channel_file",
    "probe_dimensions",
    "sized",
    "split_settings",
    "steering",
    "taken_unnamed",
]
