"""Optimization problems: MPS, LP, CBF, SDPA and .nl files."""
