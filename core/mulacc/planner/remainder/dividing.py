"""Division in the workspace: by a sparse divisor's terms, or by products with the inverse of any other."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mulacc._kernels import division as native
from mulacc._kernels.engine import Control, Kernel
from mulacc.errors import Cancelled
from mulacc.fields.limbs import Array
from mulacc.operands.divisor import Divisor
from mulacc.operands.memo import Memo
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, aligned, counted
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.planner.remainder.ladder import plan_ladder

# What rounding a kernel's few temporaries to the workspace's alignment may take.
_SLACK_BYTES = 512
# A divisor's inverse and spectra are about so many times its own size.
_KEPT_SHARE = 24


class Divisions(NamedTuple):
    """So many quotients of one length, by one divisor or by a batch. That of a series is a reversed view.

    `held` is the elements that the kernel has in the workspace meanwhile.
    """

    divisors: Array
    quotient: int
    uses: int
    held: int = 0
    memo: Memo | None = None


class Means(NamedTuple):
    """What a kernel of `division/kernels.hpp` divides with. `rest` is the problem in the workspace left."""

    ladder: Plan
    method: Method
    description: str
    cost: float
    temporaries: int
    rest: Problem
    kept: Callable[[], native.KeptDivider | None]

    def plan(
        self, make: Callable[[native.Means], Kernel], product: Plan | None = None, count: int = 0
    ) -> Plan:
        """That of the kernel which `make` gives. It also takes `count` times a `product` that fits `rest`."""
        workspace = self.temporaries + max(self.ladder.workspace, product.workspace if product else 0)
        return (product or self.ladder).under(
            self.method,
            description=f"{product.description}, reduced by {self.description}"
            if product
            else self.description,
            cost=self.cost + (count * product.cost if product else 0),
            workspace=workspace,
            build=lambda: make(native.Means(self.ladder.kernel, self.kept(), workspace)),
            threads=self.rest.threads,
        )


def plan_means(problem: Problem, divisions: Divisions) -> Means | None:
    """On all the problem's threads. None if the temporaries would crowd the workspace."""
    field, (divisors, quotient, count, held, memo) = problem.field, divisions
    *batch, length = field.shape_of(divisors)
    degree, cap, memo = length - 1, problem.cap(problem.threads), None if batch else memo
    terms = None if batch else native.sparse_terms(divisors, field.limbs > 0)
    block = max(degree, native.LEAST_BLOCK_BOUND)
    if memo and terms is None and not _has_space(memo, _KEPT_SHARE * block * max(field.element_bytes, 4)):
        memo = None
    block = block if memo else min(block, max(quotient, 1))
    if terms is None:  # A block's product, and the inverse unless it is kept.
        held += (1 if memo else 2) * block + max(block, degree)
    temporaries = aligned(held * field.element_bytes) + _SLACK_BYTES if held else 0
    if temporaries > cap * cutoffs.DIVISION_SHARE:
        return None
    rest = problem._replace(batch=1, summands=1, workspace=cap - temporaries, obstacle=NO_BORROWING)
    ladder = plan_ladder(field, problem.isa, block if terms is None else min(held, degree), cap - temporaries)
    if terms is not None:
        cost = problem.costs.passes_seconds(quotient * count, terms + 1, terms)
        description = f"the divisor's {counted(terms + 1, 'term')}"
        return Means(ladder, Method.terms, description, cost, temporaries, rest, lambda: None)

    def kept() -> native.KeptDivider | None:
        return _kept_divider(ladder, divisors, memo, rest) if memo else None

    # A block takes one product and a wrapped one, and the inverse about as much.
    blocks = count * quotient / block * (1 + max(degree / block, 1) / 2) + (0 if memo else 1.5)
    description = f"the divisor's {'kept ' * bool(memo)}inverse, in {ladder.description}"
    return Means(ladder, Method.inverse, description, blocks * ladder.cost, temporaries, rest, kept)


def _has_space(memo: Memo, size: int) -> bool:
    """Once it has, it always has."""
    return memo.admits("dividing", size) and memo.keep("dividing", lambda: True)


def _kept_divider(ladder: Plan, divisor: Array, memo: Memo, rest: Problem) -> native.KeptDivider:
    """The divisor's inverse and spectra."""
    order, limbed = -1 if divisor.strides[0] < 0 else 1, rest.field.limbs > 0
    key = "divider", rest.isa, order, ladder.description, ladder.workspace

    def make() -> tuple[native.KeptDivider, Array]:
        own = divisor[::order].copy()[::order]
        kept = native.KeptDivider(ladder.kernel, own, limbed)
        workspace = ladder.workspace + 2 * max(len(own), native.LEAST_BLOCK_BOUND) * rest.field.element_bytes
        if kept.prepare(max(workspace + _SLACK_BYTES, rest.cap(1)), rest.threads, Control()) is None:
            raise Cancelled("the call was cancelled")
        return kept, own

    return memo.keep(key, make)[0]


def held_to_reduce(length: int, degree: int) -> int:
    """The elements that are held while a polynomial of that length is reduced."""
    return min(length, degree + max(degree, native.STRETCH)) if length > degree else 0


def reduced_products(problem: Problem, divisor: Divisor) -> Iterator[Plan]:
    """One, if the whole product and its division fit the workspace. It only reads a and b."""
    field, degree = problem.field, divisor.degree
    sizes = (*(min(size, degree) for size in problem.sizes),)
    held = sum(sizes) + sum(held_to_reduce(size, degree) for size in problem.sizes)
    threads = problem.threads_for(cutoffs.WINDOWS_SECONDS * degree)
    if max(held, degree) * field.element_bytes > problem.cap(threads) * cutoffs.DIVISION_SHARE:
        return
    coefficients = divisor.coefficients()
    # The plan of a short divisor is cached, and keeps what it makes of that, as one with a table does.
    is_short = coefficients.nbytes <= cutoffs.SHORT_DIVISOR_BYTES
    memo = divisor.memo or (Memo(coefficients) if is_short else None)
    divisions = Divisions(coefficients, sum(problem.sizes) - 1 - degree, problem.batch, held, memo)
    if means := plan_means(problem._replace(threads=threads), divisions):
        product = best_polynomial(means.rest._replace(sizes=sizes))
        yield means.plan(
            lambda by: native.ReducedProduct(by, product.kernel, coefficients, field.limbs > 0),
            product,
            problem.batch,
        )


def outgrows_workspace(problem: Problem, divisor: Divisor) -> bool:
    """Whether the product must be divided, and a workspace of a usual size cannot hold it meanwhile."""
    cap, size = problem.cap(1), divisor.degree * problem.field.element_bytes
    if divisor.wrap is not None or not cutoffs.LEAST_FOR_STEPS_BYTES <= cap < 32 * size or not problem.batch:
        return False
    return not any(reduced_products(problem, divisor))
