"""The rings that products are taken in: their spellings, their elements and how arrays store them."""

from mulacc.fields.field import Field
from mulacc.fields.integers import Integers
from mulacc.fields.spellings import FAMILIES, NAMES, parse_field, parse_polynomial

__all__ = ["FAMILIES", "NAMES", "Field", "Integers", "parse_field", "parse_polynomial"]
