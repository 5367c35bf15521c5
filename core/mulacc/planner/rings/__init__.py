"""The table of rings. Each supplies its costs and its methods, which are all that a dispatcher knows."""

from mulacc.planner.rings.binary import BinaryMethods, BitMethods
from mulacc.planner.rings.extension import ExtensionMethods
from mulacc.planner.rings.methods import RingMethods
from mulacc.planner.rings.wide import WideMethods
from mulacc.planner.rings.word import WordMethods

# A field gets the first that serves it.
RINGS: list[type[RingMethods]] = [BitMethods, WordMethods, WideMethods, BinaryMethods, ExtensionMethods]

__all__ = ["RINGS", "RingMethods"]
