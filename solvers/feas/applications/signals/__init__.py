"""Signals from few measurements."""
