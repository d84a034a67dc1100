"""Formulas for the verifier: a record for each operation, and the passes that use them."""
