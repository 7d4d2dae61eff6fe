"""The reference engine: the paper's own convex programs, solved by Clarabel."""
