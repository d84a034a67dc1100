"""Optimization problems: MPS, LP, CBF and SDPA files."""
