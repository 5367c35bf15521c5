"""The verb that runs any bilinear formula on vectors."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mulacc._kernels import engine
from mulacc.checks.operands import Operands, check_operands
from mulacc.checks.options import check_options
from mulacc.checks.shapes import Geometry, Shape
from mulacc.errors import InvalidFormula, InvalidRequest, InvalidValue, MulaccError, ShapeMismatch
from mulacc.execution import Prepared, PreparedKernel
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.compiler import formula_of_matrices, optimise
from mulacc.formulas.direct import multiply_out, translate
from mulacc.formulas.formula import Formula
from mulacc.formulas.limits import MOST_ENTRIES
from mulacc.formulas.units import missing_inverse
from mulacc.integers import PreparedIntegers, explains_limbs
from mulacc.metrics import Metrics
from mulacc.paper.catalogue import built_in
from mulacc.planner import plan_elementwise, pose
from mulacc.verification.elementwise import verify_bilinear


@explains_limbs
def bilinear_acc(c: Any, a: Any, b: Any, formula: Any, *, gamma: Any = None, **options: Any) -> Metrics:
    """c ← gamma ⊙ c + mu·((alpha·a) ⊙ (beta·b)), exactly and in place. a and b are only read.

    The first axis of each operand runs over the formula's variables. Further axes are elementwise, and
    those of a and b broadcast. The options are those of `matmul_acc`, without `alpha`, `beta` and
    `algorithm`.

    Args:
        formula: a compiled formula, a built-in one's name, or a mapping with "alpha", "beta" and "mu".
        gamma: an element for each variable of c, by default 1.

    >>> import numpy as np
    >>> complex_product = {"alpha": [[1, 0], [0, 1], [1, 1]], "beta": [[1, 0], [0, 1], [1, 1]],
    ...                    "mu": [[1, -1, 0], [-1, -1, 1]]}
    >>> c = np.zeros(2, int)
    >>> metrics = bilinear_acc(c, np.array([3, 2]), np.array([4, 1]), complex_product, field=101)
    >>> c.tolist(), metrics.operations.mul
    ([10, 11], 3)
    """
    return prepare_bilinear(c, a, b, formula, gamma=gamma, **options).run()


def prepare_bilinear(c: Any, a: Any, b: Any, formula: Any, *, gamma: Any = None, **options: Any) -> Prepared:
    """`bilinear_acc` up to the point where it would read a value."""
    for key, default in (("alpha", None), ("beta", None), ("algorithm", "auto")):
        if options.pop(key, default) != default:
            raise InvalidRequest(
                f"a bilinear formula takes no {key}: the formula and gamma say all", f"/{key}"
            )
    if b is None:
        raise InvalidRequest("b must be a NumPy array, not None", "/b")
    compiled, choices = as_formula(formula), check_options((c, a, b), **options)
    field = choices.field
    operands = check_operands(field, c, a, b, False)
    shape = bilinear_shape(compiled, *operands.shapes[1:])
    if operands.shapes[0] != shape:
        raise ShapeMismatch(f"c has shape {operands.shapes[0]} but the formula gives {shape}", "/c")
    compiled = _runnable(compiled, field)
    factors = _factors(gamma, shape[0], field)
    if field.order is None:
        prepare = functools.partial(prepare_bilinear, formula=compiled, gamma=factors)
        weight = int(sum(map(abs, compiled.formula.tensor.values())))
        return PreparedIntegers(prepare, choices, operands, weight, c_weight=max(map(abs, factors)))
    operands = _as_matrices(operands)
    *batch, _, cases = field.shape_of(operands.c)
    problem = pose(choices._replace(algorithm=compiled), Geometry((cases,), math.prod(batch), 1), None)
    verifier = (
        functools.partial(verify_bilinear, field, compiled.formula, factors) if choices.verify else None
    )
    classical_mul = math.prod(shape[1:]) * compiled.formula.monomials
    return _PreparedVectors(
        plan_elementwise(problem, factors), choices, operands, 2, cases, classical_mul, verifier
    )


def as_formula(formula: Any) -> CompiledFormula:
    """What `bilinear_acc` takes as a formula, compiled. Three matrices are spared the long search."""
    if isinstance(formula, CompiledFormula):
        return formula
    if isinstance(formula, str):
        if found := built_in(formula):
            return found
        raise InvalidFormula(f"there is no built-in formula {formula[:80]!r}", "/formula")
    if not isinstance(formula, Mapping) or formula.keys() - {"alpha", "beta", "mu"}:
        detail = "formula must be a compiled formula, a name, or a mapping with just alpha, beta and mu"
        raise InvalidFormula(detail, "/formula")
    try:
        return _translated(formula_of_matrices(formula.get("alpha"), formula.get("beta"), formula.get("mu")))
    except MulaccError as error:
        raise type(error)(error.detail, f"/formula{error.pointer}") from None


@functools.lru_cache(maxsize=8)
def _translated(formula: Formula) -> CompiledFormula:
    return optimise(formula, effort=0)


@functools.lru_cache(maxsize=8)
def _runnable(compiled: CompiledFormula, field: Field) -> CompiledFormula:
    """The formula with a program that divides by nothing but units, as long as the formula itself does."""
    formula = compiled.formula
    fault = compiled.foreign(field)
    if not fault and not missing_inverse(compiled.program.constants, field):
        return compiled
    if fault := fault or missing_inverse(formula.constants, field):
        raise InvalidFormula(f"the formula cannot run: {fault}", "/formula")
    program = translate(formula)
    if fault := missing_inverse(program.constants, field):
        if len(formula.tensor) > MOST_ENTRIES:
            detail = (
                f"its program cannot run, as {fault}, and it has over {MOST_ENTRIES} terms to multiply out"
            )
            raise InvalidFormula(f"the formula cannot run: {detail}", "/formula")
        program = multiply_out(formula)
    return CompiledFormula(compiled.id, formula, program)


def bilinear_shape(formula: CompiledFormula, a: Shape, b: Shape) -> Shape:
    """The shape of the formula's value."""
    m, n, s = formula.program.blocks
    for name, shape, count in (("a", a, m), ("b", b, n)):
        if shape[:1] != (count,):
            detail = f"the formula has {count} variables in {name}, along its first axis"
            raise ShapeMismatch(f"{detail}, but {name} has shape {shape}", f"/{name}")
        if len(shape) > engine.MOST_BATCH_AXES + 2:
            raise ShapeMismatch(f"{name} may have at most {engine.MOST_BATCH_AXES + 2} axes", f"/{name}")
    try:
        return (s, *np.broadcast_shapes(a[1:], b[1:]))
    except ValueError:
        raise ShapeMismatch(
            f"the further axes of a, {a[1:]}, and of b, {b[1:]}, do not broadcast", "/b"
        ) from None


def _factors(gamma: Any, count: int, field: Field) -> tuple[int, ...]:
    if gamma is None:
        return (1,) * count
    if (
        not isinstance(gamma, list | tuple | np.ndarray)
        or getattr(gamma, "ndim", 1) != 1
        or len(gamma) != count
    ):
        raise ShapeMismatch(f"gamma must list {count} elements, one for each variable of c", "/gamma")
    return tuple(_element(value, i, field) for i, value in enumerate(gamma))


def _element(value: Any, i: int, field: Field) -> int:
    try:
        return check_options((), field=field, beta=value).beta
    except MulaccError as error:
        raise type(error)(error.detail.replace("beta", f"gamma[{i}]", 1), f"/gamma/{i}") from None


def _longest(cases: Shape) -> int:
    return max(reversed(range(len(cases))), key=cases.__getitem__)


def _as_matrices(operands: Operands) -> Operands:
    """Views whose last two axes are the variables and the longest axis of cases."""
    cases = operands.shapes[0][1:] or (1,)

    def view(array: Array, shape: Shape) -> Array:
        limbs = array.shape[len(shape) :]
        array = np.expand_dims(array, tuple(range(1, len(cases) + 2 - len(shape))))
        if array.shape[1:] != (*cases, *limbs):
            array = np.broadcast_to(array, (shape[0], *cases, *limbs))
        return np.moveaxis(array, (0, 1 + _longest(cases)), (len(cases) - 1, len(cases)))

    c, a, b = map(view, operands[:3], operands.shapes)
    return operands._replace(c=c, a=a, b=b)


class _PreparedVectors(PreparedKernel):
    """A product on the views of `_as_matrices`, which names a faulty value by the caller's own axes."""

    def _no_element(self, name: str, flat: int, value: object) -> InvalidValue:
        shape, cases = self.operands.shapes["cab".index(name)], self.operands.shapes[0][1:] or (1,)
        viewed = self.choices.field.shape_of(getattr(self.operands, name))
        *index, variable, along = map(int, np.unravel_index(flat, viewed))
        index.insert(_longest(cases), along)
        own = [variable, *index[len(cases) + 1 - len(shape) :]]
        return super()._no_element(name, int(np.ravel_multi_index(own, shape, mode="clip")), value)
