"""`verify` for elimination. A second elimination only finds witnesses, and products then check those."""

import numpy as np

from mulacc._kernels.elimination import Declined
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.values import field_zeros
from mulacc.running.checks import Checks
from mulacc.solving.elimination import Elimination
from mulacc.solving.matrices import permute
from mulacc.solving.substitution import substitute
from mulacc.verification.matrices import safe_rows


def _leading_columns(field: Field, form: Array) -> list[int]:
    """Where each row of a matrix starts, up to its first row of zeros."""
    columns = []
    for row in form:
        if not (filled := np.flatnonzero(row.any(axis=1) if field.limbs else row)).size:
            break
        columns.append(int(filled[0]))
    return columns


def pivots_of(checks: Checks, form: Array) -> list[int]:
    """The pivot columns of a matrix, which must be in reduced row echelon form."""
    pivots, one = _leading_columns(checks.field, form), checks.field.from_ints([1], (1,))[0]
    checks.require(
        pivots == sorted({*pivots})
        and not form[len(pivots) :].any()
        and all(np.array_equal(form[i, j], one) and not form[:i, j].any() for i, j in enumerate(pivots)),
        "it is not in echelon form",
    )
    return pivots


def check_echelon_form(checks: Checks, a: Array, form: Array) -> list[int]:
    """That a is its own pivot columns times the form, and that those are independent. Gives the pivots."""
    field, pivots = checks.field, pivots_of(checks, form)
    rank = len(pivots)
    columns = field_zeros(field, (rank, len(a)))
    for column, j in zip(columns, pivots, strict=True):
        column[...] = a[:, j]
    checks.require_sum(a, columns.swapaxes(0, 1), form[:rank], rank=2)
    # Dependent rows would reach a random vector at most once in as many times as the field has elements.
    targets, steps = field.random(np.random.default_rng(), (rank, safe_rows(field))), checks.steps()
    solution = field.zeros((len(a), targets.shape[1]))
    try:
        substitute(steps, Elimination(steps, checks.copy(columns)), solution, targets, None)
    except Declined:
        checks.require(False, "its pivot columns are dependent")
    checks.require_sum(targets, columns, solution, rank=2)
    return pivots


def true_pivots(checks: Checks, a: Array) -> list[int]:
    form = checks.copy(a)
    Elimination(checks.steps(), form).to_echelon_form()
    return check_echelon_form(checks, a, form)


def check_null_space(checks: Checks, a: Array, basis: Array) -> None:
    dimension = len(pivots_of(checks, basis))
    checks.require(
        dimension == len(basis) == a.shape[1] - len(true_pivots(checks, a)), "the dimension differs"
    )
    checks.require_sum(field_zeros(checks.field, (len(a), dimension)), a, basis.swapaxes(0, 1), rank=2)


def check_det(checks: Checks, a: Array, det: Array) -> None:
    """It is taken again, of the transpose with its rows and columns in one random order."""
    order, mixed = np.random.default_rng().permutation(len(a)), checks.copy(a.swapaxes(0, 1))
    for side in (mixed, mixed.swapaxes(0, 1)):
        permute(checks.field, side, order)
    checks.require(
        np.array_equal(Elimination(checks.steps(), mixed).det, det),
        "the determinant differs in another order",
    )
