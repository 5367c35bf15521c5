"""A released home of these functions, which `mulacc` exports too."""

from mulacc.verbs.square import prepare_square, square_acc
from mulacc.verbs.syrk import prepare_syrk, syrk_acc

__all__ = ["prepare_square", "prepare_syrk", "square_acc", "syrk_acc"]
