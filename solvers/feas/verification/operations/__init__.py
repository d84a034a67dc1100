"""Formulas in interval arithmetic."""
