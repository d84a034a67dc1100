"""Checks of points and certificates that share no code with the solvers' kernels."""
