"""Newton's method for high SNR: `hessian`, `damping`, and the loop in `path`."""
