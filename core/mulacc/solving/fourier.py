"""Transforms along the last axis of elements: by butterflies, or for any length by one product.

The product is Bluestein's. With T(k) = k(k − 1)/2, jk is T(j + k) − T(j) − T(k), so the sum over k of
a_k·ω^(jk) is ω^−T(j) times that of (a_k·ω^−T(k))·ω^T(j + k). That needs no square root of ω.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mulacc._kernels import engine
from mulacc.fields.apart import Coefficients
from mulacc.fields.extension import Extension
from mulacc.fields.limbs import Array
from mulacc.operands.blocks import Index, blocks
from mulacc.operands.coefficients import packed, unpacked
from mulacc.operands.values import BLOCK
from mulacc.planner import plan_polynomial
from mulacc.planner.fourier import Evaluation, plan_fourier
from mulacc.planner.strips import plan_powers
from mulacc.running.checks import Checks, equal
from mulacc.running.steps import Steps

_INDICES = 1 << 13  # that are computed at a time


def transform(steps: Steps, evaluation: Evaluation, to: Array, source: Array) -> None:
    """`to` may be `source`. Otherwise that is only read, and may be shorter."""
    field, n = steps.field, evaluation.n
    batch, in_place = field.shape_of(to)[:-1], np.may_share_memory(to, source)
    if not (to.size and source.size):
        return
    if n == 1:
        to[...] = source
    elif isinstance(field, Coefficients) and not evaluation.by_butterflies:
        if evaluation.lies_in_prime_field(field):
            with steps.over(field.prime_field):
                transform(steps, evaluation, _as_columns(field, to), _as_columns(field, source))
        else:
            _packing(steps, field, evaluation, to, source)
    elif (
        isinstance(field, Extension)
        and not isinstance(field, Coefficients)
        and evaluation.lies_in_prime_field(field)
        # Butterflies on packed elements are slower, but keep to the workspace.
        and not (in_place and evaluation.by_butterflies and not steps.fits(n * _bytes_apart(field)))
    ):
        _unpacking(steps, field, evaluation, to, source)
    elif evaluation.by_butterflies:
        plan = plan_fourier(steps.problem((), None)._replace(batch=math.prod(batch)), evaluation)
        steps.begin(math.prod(batch) * n * field.degree)
        steps.run_elementwise(plan, (to, source, source), 1)
        steps.remark(f" by {plan.description}", plan.algorithm)
    else:
        _by_product(steps, evaluation, to, source)


def check_transform(checks: Checks, evaluation: Evaluation, coefficients: Array, values: Array) -> None:
    """By Bluestein's method, with each of its products checked. So it has no step of the butterflies'."""
    field, steps = checks.field, checks.steps()
    if not (values.size and coefficients.size):
        checks.require(not values.any(), "the values of 0 are not zeros")
    elif not isinstance(field, Coefficients):
        _by_product(steps, evaluation._replace(inverse=False), values, coefficients, checks)
    elif evaluation.lies_in_prime_field(field):
        columns = (_as_columns(field, x) for x in (coefficients, values))
        check_transform(checks.over(field.prime_field), evaluation, *columns)
    else:
        elements = (packed("a", x, field.packed) for x in (coefficients, values))
        check_transform(checks.over(field.packed), evaluation, *elements)


def _bytes_apart(field: Extension) -> int:
    return field.degree * field.prime_field.element_bytes


def _as_columns(field: Extension, coefficients: Array) -> Array:
    """With the axis of an element's coefficients as the last of the batch."""
    axis = coefficients.ndim - 1 - bool(field.prime_field.limbs)
    return coefficients.swapaxes(axis - 1, axis)


def _rows(steps: Steps, array: Array, size: int) -> Iterator[Index]:
    """Groups of an array's polynomials, so that `size` bytes for each take at most half of the workspace."""
    return blocks(steps.field.shape_of(array)[:-1], max(steps.room // (2 * size), 1))


def _packing(steps: Steps, field: Coefficients, evaluation: Evaluation, to: Array, source: Array) -> None:
    for rows in _rows(steps, to, evaluation.n * field.element_bytes):
        with steps.over(field.packed), steps.spare(field.shape_of(to[rows])) as elements:
            for index in blocks(field.shape_of(part := source[rows]), BLOCK):
                steps.cut(elements, 0, part.shape[-2])[index] = packed("a", part[index], field.packed)
            transform(steps, evaluation, elements, elements)
            unpacked(elements, field.packed, to[rows])


def _unpacking(steps: Steps, field: Extension, evaluation: Evaluation, to: Array, source: Array) -> None:
    for rows in _rows(steps, to, evaluation.n * _bytes_apart(field)):
        shape, part = field.shape_of(to[rows]), to[rows]
        with steps.over(field.prime_field), steps.spare((*shape, field.degree)) as apart:
            given = apart[(*[slice(None)] * (len(shape) - 1), slice(field.shape_of(source)[-1]))]
            unpacked(source[rows], field, given)
            transform(steps, evaluation, *[_as_columns(field, apart)] * 2)
            for index in blocks(shape, BLOCK):
                part[index] = packed("a", apart[index], field)


def _by_product(
    steps: Steps, evaluation: Evaluation, to: Array, source: Array, checks: Checks | None = None
) -> None:
    """With `checks`, `to` is only compared with the result."""
    field, n, m = steps.field, evaluation.n, steps.length(source)
    with _chirps(steps, evaluation, checks) as (before, chirp, after):
        for rows in _rows(steps, to, 3 * n * field.element_bytes):
            batch = field.shape_of(to[rows])[:-1]
            with steps.spare((*batch, m + m + n - 1)) as memory:
                weighted, product = steps.cut(memory, 0, m), steps.cut(memory, m)
                _multiply(steps, weighted, steps.cut(source[rows], None, None, -1), before[:m][::-1], checks)
                if checks:
                    checks.add_product(product, weighted, chirp)
                else:
                    problem = steps.problem((m, n), None)._replace(
                        batch=(count := math.prod(batch)), sharing=(count, 1)
                    )
                    steps.begin(count * n * field.degree)
                    steps.run(
                        engine.with_default_floats(plan_polynomial, problem), (product, weighted, chirp), 1, 1
                    )
                # The chirp has period n, but for its sign where n is even.
                sums = steps.cut(product, m - 1)
                steps.add(
                    steps.cut(sums, n - m + 1), steps.cut(product, 0, m - 1), 1 if n % 2 else steps.minus
                )
                if checks:
                    checks.require_products(_in_order(checks, evaluation, to[rows]), sums, after)
                else:
                    steps.multiply(to[rows], sums, after)
    steps.remark(" by Bluestein's method")


@contextmanager
def _chirps(
    steps: Steps, evaluation: Evaluation, checks: Checks | None
) -> Iterator[tuple[Array, Array, Array]]:
    """What the inputs are scaled by, ω^T(k), and what the sums are scaled by."""
    field, n = steps.field, evaluation.n
    root, shift, scale = evaluation.constants(field)
    with steps.spare((4, n)) as (powers, chirp, plain, shifted):
        _powers(steps, powers, root, checks)
        exponent = 0
        for start in range(0, n, _INDICES):
            k = np.arange(start, min(start + _INDICES, n))
            exponents = (exponent + np.cumsum(k) - k) % n
            chirp[k], plain[k], exponent = powers[exponents], powers[-exponents], exponents[-1] + k[-1]
        _powers(steps, powers, shift, checks)
        _multiply(steps, shifted, plain, powers, checks)
        steps.scale(plain, scale)
        yield (plain, chirp, shifted) if evaluation.inverse else (shifted, chirp, plain)


def _powers(steps: Steps, powers: Array, base: int, checks: Checks | None) -> None:
    x = steps.field.from_ints([base], (1,))
    steps.run_elementwise(plan_powers(steps.problem((), None)._replace(batch=len(powers))), (powers, x, x), 1)
    if checks:
        checks.require(equal(powers[:1], steps.field.from_ints([1], (1,))), "the first power is not 1")
        checks.require_products(powers[1:], powers[:-1], x)


def _multiply(steps: Steps, c: Array, a: Array, b: Array, checks: Checks | None) -> None:
    steps.multiply(c, a, b)
    if checks:
        checks.require_products(c, a, b)


def _in_order(checks: Checks, evaluation: Evaluation, values: Array) -> Array:
    """Bits are reversed by taking each as an axis."""
    if not evaluation.bit_reversed:
        return values
    bits = evaluation.n.bit_length() - 1
    cube = values.reshape(-1, *[2] * bits, max(checks.field.limbs, 1))
    return checks.copy(cube.transpose(0, *range(bits, 0, -1), -1)).reshape(values.shape)
