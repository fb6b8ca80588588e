"""Tables of bonds' terms, of their prices and yields, and of the yield curve."""

from marketfiles.bonds.bond_columns import is_bond_heading
from marketfiles.bonds.bond_reader import read_bonds

__all__ = ["is_bond_heading", "read_bonds"]
