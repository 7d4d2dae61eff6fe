"""SIMD numbers, linear algebra, compiling and its cache. Nothing here knows of a beamformer."""
