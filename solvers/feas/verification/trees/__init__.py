"""Proofs without convexity: a tree of boxes, each shown empty by intervals and linear cuts."""
