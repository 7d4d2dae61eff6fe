"""The native engine: the paper's bounds in compiled kernels that run several draws at a time.

`engine` is the way in, and `turns` lets the steps of `paths`, `newton` and `uplink` take turns.
Importing this package alone does not load Numba.
"""
