"""Chooses a kernel from the sizes, the field, the workspace and whether the inputs may be written."""

from mulacc.planner.checking import checking_seconds
from mulacc.planner.cutoffs import PASS_BYTE_SECONDS
from mulacc.planner.elementwise import plan_elementwise
from mulacc.planner.matrix import plan_matrix
from mulacc.planner.plan import (
    MATRIX_ALGORITHMS,
    POLYNOMIAL_ALGORITHMS,
    WORKSPACE_PER_THREAD,
    Plan,
    Problem,
    pose,
    workspace_cap,
)
from mulacc.planner.polynomial import plan_polynomial
from mulacc.planner.remainder import plan_remainder
from mulacc.planner.symmetric import plan_square, plan_syrk

__all__ = [
    "MATRIX_ALGORITHMS",
    "PASS_BYTE_SECONDS",
    "POLYNOMIAL_ALGORITHMS",
    "WORKSPACE_PER_THREAD",
    "Plan",
    "Problem",
    "checking_seconds",
    "plan_elementwise",
    "plan_matrix",
    "plan_polynomial",
    "plan_remainder",
    "plan_square",
    "plan_syrk",
    "pose",
    "workspace_cap",
]
