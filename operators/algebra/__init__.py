"""Finite groups, transcripts, orders and distances."""

from ordstream.operators.algebra.group import Group
from ordstream.operators.algebra.symmetric import SymmetricGroup
from ordstream.operators.algebra.table import CyclicGroup, KleinGroup, ProductGroup, TableGroup

__all__ = ["CyclicGroup", "Group", "KleinGroup", "ProductGroup", "SymmetricGroup", "TableGroup"]
