"""A released home of these functions, which `mulacc` exports too."""

from mulacc.verbs.matmul import matmul_acc, prepare_matmul
from mulacc.verbs.polymul import polymul_acc, prepare_polymul

__all__ = ["matmul_acc", "polymul_acc", "prepare_matmul", "prepare_polymul"]
