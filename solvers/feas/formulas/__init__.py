"""Formulas: parsed against a whitelist, and run as data by one kernel."""

from feas.formulas.curvature import is_convex
from feas.formulas.nodes import Node
from feas.formulas.parser import Formula
from feas.formulas.tape import pack_formula

__all__ = ["Formula", "Node", "is_convex", "pack_formula"]
