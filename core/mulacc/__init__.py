"""Exact accumulated products, c += a·b, computed in place."""

from mulacc.errors import (
    AlgorithmNotApplicable,
    Cancelled,
    InvalidField,
    InvalidFormula,
    InvalidRequest,
    InvalidValue,
    MulaccError,
    Overlap,
    ShapeMismatch,
    TooLarge,
    VerificationFailed,
)
from mulacc.execution import Control
from mulacc.metrics import Metrics
from mulacc.products import matmul_acc, polymul_acc

__version__ = "0.1.0"

__all__ = [
    "AlgorithmNotApplicable",
    "Cancelled",
    "Control",
    "InvalidField",
    "InvalidFormula",
    "InvalidRequest",
    "InvalidValue",
    "Metrics",
    "MulaccError",
    "Overlap",
    "ShapeMismatch",
    "TooLarge",
    "VerificationFailed",
    "matmul_acc",
    "polymul_acc",
]
