"""Formulas: parsed against a whitelist into one graph, and run as data by one kernel."""

from feas.formulas.assembly import pack_formula
from feas.formulas.graph import Node
from feas.formulas.parser import Formula
from feas.formulas.passes import interpret

__all__ = ["Formula", "Node", "interpret", "pack_formula"]
