"""A user's function or design, as a method."""
