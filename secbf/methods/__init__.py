"""Beamformer designs: path-following with its two engines, and zero-forcing."""
