"""Formulas: parsed against a whitelist, and run as data by one kernel."""

from feas.formulas.assembly import pack_formula
from feas.formulas.nodes import Node
from feas.formulas.parser import Formula

__all__ = ["Formula", "Node", "pack_formula"]
