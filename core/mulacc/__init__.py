"""Exact accumulated products, c += a·b, computed in place."""

from mulacc import cluster as _cluster
from mulacc import products, symmetric  # noqa: F401  # `import mulacc` has always brought these
from mulacc import shortcuts as _shortcuts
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
from mulacc.execution import Control, Prepared
from mulacc.fields import parse_field
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.compiler import compile_formula
from mulacc.metrics import Metrics
from mulacc.returning import matmul, polymul
from mulacc.verbs.bilinear import bilinear_acc, prepare_bilinear
from mulacc.verbs.linear import linear_acc
from mulacc.verbs.matmul import matmul_acc, prepare_matmul
from mulacc.verbs.polymul import polymul_acc, prepare_polymul
from mulacc.verbs.square import prepare_square, square_acc
from mulacc.verbs.syrk import prepare_syrk, syrk_acc

_shortcuts.on_dask = _cluster.lazy_product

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
    "Prepared",
    "ShapeMismatch",
    "TooLarge",
    "VerificationFailed",
    "bilinear_acc",
    "compile_formula",
    "linear_acc",
    "matmul",
    "matmul_acc",
    "parse_field",
    "polymul",
    "polymul_acc",
    "prepare_bilinear",
    "prepare_matmul",
    "prepare_polymul",
    "prepare_square",
    "prepare_syrk",
    "square_acc",
    "syrk_acc",
]
