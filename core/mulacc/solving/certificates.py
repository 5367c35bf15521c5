"""`verify` for elimination. A second elimination only finds witnesses, and products then check those."""

import numpy as np

from mulacc.fields.limbs import Array
from mulacc.operands.values import field_zeros
from mulacc.running.checks import Checks
from mulacc.solving.elimination import Elimination, permute
from mulacc.verification.matrices import safe_rows


def pivots_of(checks: Checks, form: Array) -> list[int]:
    """The pivot columns of a matrix, which must be in reduced row echelon form."""
    pivots, one = list[int](), checks.field.from_ints([1], (1,))[0]
    for i, row in enumerate(form):
        if (filled := np.flatnonzero(row.reshape(len(row), max(checks.field.limbs, 1)).any(axis=1))).size:
            j = int(filled[0])
            in_order = len(pivots) == i and pivots[-1:] < [j]
            checks.require(
                in_order and np.array_equal(row[j], one) and not form[:i, j].any(),
                "it is not in echelon form",
            )
            pivots.append(j)
    return pivots


def check_echelon_form(checks: Checks, a: Array, form: Array) -> int:
    """That a is its own pivot columns times the form, and that those are independent. Gives the rank."""
    field, pivots = checks.field, pivots_of(checks, form)
    rank = len(pivots)
    columns = field_zeros(field, (rank, len(a)))
    for column, j in zip(columns, pivots, strict=True):
        column[...] = a[:, j]
    checks.require_sum(a, columns.swapaxes(0, 1), form[:rank], rank=2)
    # Dependent rows would reach a random vector at most once in as many times as the field has elements.
    targets, steps = field.random(np.random.default_rng(), (rank, safe_rows(field))), checks.steps()
    solution = field.zeros((max(len(a), rank), targets.shape[1]))
    solution[:rank] = targets
    reduced = Elimination(steps, checks.copy(columns), solution[:rank])
    permute(steps, solution.swapaxes(0, 1), reduced.numbers)
    checks.require_sum(targets, columns, solution[: len(a)], rank=2)
    return rank


def rank_of(checks: Checks, a: Array) -> int:
    form = checks.copy(a)
    Elimination(checks.steps(), form).to_echelon_form()
    return check_echelon_form(checks, a, form)


def check_det(checks: Checks, a: Array, det: Array) -> None:
    """It is taken again, of the transpose with its rows and columns in one random order."""
    steps, order, mixed = (
        checks.steps(),
        np.random.default_rng().permutation(len(a)),
        checks.copy(a.swapaxes(0, 1)),
    )
    for side in (mixed, mixed.swapaxes(0, 1)):
        permute(steps, side, order)
    checks.require(
        np.array_equal(Elimination(steps, mixed).det, det), "the determinant differs in another order"
    )
