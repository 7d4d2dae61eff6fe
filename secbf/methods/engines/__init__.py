"""Algorithm 1 from a given start, in two engines behind one interface."""
