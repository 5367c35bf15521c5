"""Exact accumulated products, c += a·b, computed in place."""

from mulacc import cluster as _cluster
from mulacc import linalg
from mulacc.durability.file_update import recover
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
    Singular,
    TooLarge,
    VerificationFailed,
)
from mulacc.fields import parse_field
from mulacc.files import load
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.compiler import compile_formula
from mulacc.metrics import Metrics
from mulacc.operands.bits import Bits
from mulacc.operands.fixed import Fixed, fixed
from mulacc.planner.known_answers.whole_sets import choose_trusted_set as _choose_trusted_set
from mulacc.running import shortcuts as _shortcuts
from mulacc.running.prepared import Control, Prepared
from mulacc.verbs.algebra import polygcd, polyinv, polypow
from mulacc.verbs.bilinear import bilinear_acc, prepare_bilinear
from mulacc.verbs.division import polydivmod, series_divide
from mulacc.verbs.elementwise import mul, mul_acc, prepare_mul
from mulacc.verbs.evaluation import polyval, powers
from mulacc.verbs.linear import linear_acc
from mulacc.verbs.matmul import matmul, matmul_acc, prepare_matmul
from mulacc.verbs.polymatmul import polymatmul, polymatmul_acc, prepare_polymatmul
from mulacc.verbs.polymul import polymul, polymul_acc, prepare_polymul
from mulacc.verbs.polyrem import polyrem_acc, prepare_polyrem
from mulacc.verbs.reciprocal import reciprocal
from mulacc.verbs.square import prepare_square, square_acc
from mulacc.verbs.syrk import prepare_syrk, syrk_acc
from mulacc.verbs.toeplitz import prepare_toeplitz, toeplitz_acc
from mulacc.verbs.transforms import intt, ntt

_shortcuts.on_dask = _cluster.lazy_product
_choose_trusted_set()

__version__ = "0.2.0"

__all__ = [
    "AlgorithmNotApplicable",
    "AmbiguousInput",
    "Bits",
    "Cancelled",
    "CompiledFormula",
    "Control",
    "Fixed",
    "InvalidField",
    "InvalidFormula",
    "InvalidRequest",
    "InvalidValue",
    "Metrics",
    "MulaccError",
    "Overlap",
    "Prepared",
    "ShapeMismatch",
    "Singular",
    "TooLarge",
    "VerificationFailed",
    "bilinear_acc",
    "compile_formula",
    "fixed",
    "intt",
    "linalg",
    "linear_acc",
    "load",
    "matmul",
    "matmul_acc",
    "mul",
    "mul_acc",
    "ntt",
    "parse_field",
    "polydivmod",
    "polygcd",
    "polyinv",
    "polymatmul",
    "polymatmul_acc",
    "polymul",
    "polymul_acc",
    "polypow",
    "polyrem_acc",
    "polyval",
    "powers",
    "prepare_bilinear",
    "prepare_matmul",
    "prepare_mul",
    "prepare_polymatmul",
    "prepare_polymul",
    "prepare_polyrem",
    "prepare_square",
    "prepare_syrk",
    "prepare_toeplitz",
    "reciprocal",
    "recover",
    "series_divide",
    "square_acc",
    "syrk_acc",
    "toeplitz_acc",
]
