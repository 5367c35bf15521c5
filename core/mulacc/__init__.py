"""Exact accumulated products, c += a·b, computed in place."""

from mulacc.errors import (
    AlgorithmNotApplicable,
    AmbiguousInput,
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
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.compiler import compile_formula
from mulacc.metrics import Metrics
from mulacc.products import matmul_acc, polymul_acc
from mulacc.symmetric import square_acc, syrk_acc
from mulacc.verbs.bilinear import bilinear_acc
from mulacc.verbs.linear import linear_acc

__version__ = "0.1.0"

__all__ = [
    "AlgorithmNotApplicable",
    "AmbiguousInput",
    "Cancelled",
    "CompiledFormula",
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
    "bilinear_acc",
    "compile_formula",
    "linear_acc",
    "matmul_acc",
    "polymul_acc",
    "square_acc",
    "syrk_acc",
]
