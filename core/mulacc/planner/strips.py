"""The plans of the elementwise verbs: one kernel each, for any ring. A problem's `batch` counts products."""

import functools
from collections.abc import Callable

from mulacc._kernels import elementwise as native
from mulacc._kernels.engine import Kernel
from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.extension import Extension
from mulacc.planner.costs.cutoffs import NANOSECOND
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem

# Of the products that wait for one inverse: in words, and in the rings where that inverse is dearer.
WORD_BLOCK_BYTES, BLOCK_BYTES = 256 << 10, 1 << 20


@functools.lru_cache(maxsize=64)
def strips_of(field: Field, isa: str) -> native.Strips:
    """`isa` must be the active one."""
    return native.Strips.of(field.ring, max(field.limbs, 1))


@functools.lru_cache(maxsize=64)
def product_seconds(field: Field) -> float:
    """Of one product of two elements."""
    if not isinstance(field, Extension) or field.family == "binary":
        return (1.2 * field.limbs**2 or 0.08 * field.element_bytes) * NANOSECOND
    base, k = field.prime_field, field.degree
    if k * max(base.limbs, 1) > native.MOST_PLANES:
        return k * (200 * NANOSECOND + k * product_seconds(base))
    packing = 0 if isinstance(field, Coefficients) else 20 * field.limbs or 0.5 * field.element_bytes
    return k * (k * product_seconds(base) / 2 + packing * NANOSECOND)


def _plan(problem: Problem, method: str, products: float, build: Callable[[native.Strips], Kernel]) -> Plan:
    cost = products * product_seconds(problem.field)
    return Plan(
        "classical",
        f"{method} in {problem.isa} lanes",
        cost,
        0,
        lambda: build(strips_of(problem.field, problem.isa)),
        threads=problem.threads_for(cost),
        kind=(Method.elementwise,),
    )


def plan_products(problem: Problem, *, adds: bool) -> Plan:
    """Unless it `adds`, the kernel sets c, which may then be a."""
    return _plan(problem, "elementwise products", problem.batch, lambda strips: native.Products(strips, adds))


def plan_powers(problem: Problem) -> Plan:
    return _plan(problem, "powers by doubling", problem.batch, native.Powers)


def plan_horner(problem: Problem) -> Plan:
    """Its sums are reduced only now and then."""
    return _plan(problem, "Horner's rule", problem.batch / 2, native.Horner)


def plan_reciprocals(problem: Problem, *, writes: bool = True) -> Plan:
    """Unless it `writes`, the kernel only finds whether every element is a unit."""
    block = WORD_BLOCK_BYTES if problem.field.family == "word" else BLOCK_BYTES
    # One inverse for a block costs about a product for each bit, in one lane of eight.
    inverse = 16 * 8 * problem.field.element_bytes
    products = (3 if writes else 1) * problem.batch + inverse
    return _plan(
        problem, "batched inversion", products, lambda strips: native.Reciprocals(strips, block, writes)
    )
