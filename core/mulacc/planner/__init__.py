"""Chooses a kernel from the sizes, the field, the workspace and whether the inputs may be written.

`*_candidates` lists every plan that is priced for a problem, the choice first, and builds no kernel.
`plan_*` gives that choice with its kernel built.
"""

from mulacc.planner.costs.checking import checking_seconds
from mulacc.planner.elementwise import plan_elementwise
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.integers import plan_integer_matrix
from mulacc.planner.matrix.product import (
    matrix_candidates,
    narrow_matrix_candidates,
    plan_matrix,
    plan_narrow_matrix,
)
from mulacc.planner.matrix.symmetric import plan_square, plan_syrk, square_candidates, syrk_candidates
from mulacc.planner.names import MATRIX_ALGORITHMS, POLYNOMIAL_ALGORITHMS
from mulacc.planner.plan import WORKSPACE_PER_THREAD, Plan, Problem, pose, workspace_cap
from mulacc.planner.polynomial.product import plan_polynomial, polynomial_candidates
from mulacc.planner.remainder.product import plan_remainder, remainder_candidates
from mulacc.planner.remainder.toeplitz import plan_window
from mulacc.planner.remainder.witness import plan_witness
from mulacc.planner.rings import RINGS

__all__ = [
    "MATRIX_ALGORITHMS",
    "POLYNOMIAL_ALGORITHMS",
    "RINGS",
    "WORKSPACE_PER_THREAD",
    "Method",
    "Plan",
    "Problem",
    "checking_seconds",
    "matrix_candidates",
    "narrow_matrix_candidates",
    "plan_elementwise",
    "plan_integer_matrix",
    "plan_matrix",
    "plan_narrow_matrix",
    "plan_polynomial",
    "plan_remainder",
    "plan_square",
    "plan_syrk",
    "plan_window",
    "plan_witness",
    "polynomial_candidates",
    "pose",
    "remainder_candidates",
    "square_candidates",
    "syrk_candidates",
    "workspace_cap",
]
