"""`auto`: methods chosen from the problem's structure, ending in a verdict that can be checked."""

from feas.methods.auto.plan import Auto

__all__ = ["Auto"]
