"""Remainders of small degree, by a table of the remainders of x's powers."""

from collections.abc import Iterator

from mulacc._kernels import remainder as native
from mulacc.operands.divisor import Divisor
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.leaves import matrix_leaf
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.polynomial.product import best_polynomial


def tabled_plans(problem: Problem, divisor: Divisor) -> Iterator[Plan]:
    """One, if the product fits the stack and the table is small. It only reads a and b."""
    field, length, element = problem.field, sum(problem.sizes) - 1, problem.costs.element_bytes
    rows = length - divisor.degree
    if (
        length * element > native.TEMPORARY_STACK_BYTES
        or rows * divisor.degree * element > cutoffs.TABLE_BYTES
    ):
        return
    one = problem._replace(batch=1, summands=1, threads=1, obstacle=NO_BORROWING)
    product, matrix = best_polynomial(one), matrix_leaf(one._replace(sizes=(1, rows, divisor.degree)))
    yield Plan(
        product.algorithm,
        f"remainder by a table of {rows} powers, after {product.description}",
        problem.batch * (product.cost + matrix.cost),
        max(product.workspace, matrix.workspace),
        lambda: native.TabledRemainder(
            product.kernel, matrix.kernel, divisor.coefficients(), field.limbs > 0, rows
        ),
        kind=(Method.table, *product.kind),
    )
