"""Structural biology."""
