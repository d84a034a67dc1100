"""Many formulas at once: one graph of scalars, kept in arrays, with a sparse Jacobian."""
