"""Channels from MATLAB, NumPy, HDF5 and CSV files. SciPy and h5py are loaded only when needed."""

from secbf.sources.files.channel_file import ChannelFile, open_channel_file, sized
from secbf.sources.files.loading import load_channels
from secbf.sources.files.paths import channel_paths, files_behind, matched_now

__all__ = [
    "ChannelFile",
    "channel_paths",
    "files_behind",
    "load_channels",
    "matched_now",
    "open_channel_file",
    "sized",
]
