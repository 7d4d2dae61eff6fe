"""Algorithm 1 on lanes.

Read in this order: `reception` (rates), `surrogate` (bounds), `step` (the convex program), `glide`
(acceleration) and `path` (the loop). `caps`, `reflection` and `following` go beyond the paper.
"""
