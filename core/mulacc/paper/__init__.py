"""The algorithms of Dumas and Grenet's "In-place accumulation of fast multiplication formulae"."""

from mulacc.paper.schedules import KARATSUBA, PLAIN_SQUARE, SQUARE, STRASSEN_WINOGRAD
from mulacc.paper.symmetric import PLAIN_SYRK, five_products

__all__ = ["KARATSUBA", "PLAIN_SQUARE", "PLAIN_SYRK", "SQUARE", "STRASSEN_WINOGRAD", "five_products"]
