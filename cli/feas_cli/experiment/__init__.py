"""Executing trials and storing their results."""
