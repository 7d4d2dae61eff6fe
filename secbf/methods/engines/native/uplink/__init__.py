"""One transmitter, nobody listening and no floors: paths that glide in the dual uplink.

`duality` has the maths, `path` the loops, and `turn` the way in from NumPy.
"""
