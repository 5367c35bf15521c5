"""The verb that runs any bilinear formula on vectors."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from mulacc._kernels import engine
from mulacc.errors import InvalidFormula, InvalidRequest, MulaccError, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.compiler import formula_of_matrices, optimise
from mulacc.formulas.direct import multiply_out, translate
from mulacc.formulas.formula import Formula
from mulacc.formulas.limits import MOST_ENTRIES
from mulacc.formulas.units import missing_inverse
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices, check_element
from mulacc.operands.shapes import Geometry, Shape
from mulacc.paper.catalogue import built_in
from mulacc.planner import plan_elementwise, pose
from mulacc.running.calls import prepare
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product, Work
from mulacc.running.verb import Option
from mulacc.sharing import Durability
from mulacc.verbs.types import Elements, FieldSpec, Input, Workspace
from mulacc.verification import Checker, formula_check

FormulaSpec = CompiledFormula | str | Mapping[str, Any]


class Bilinear(Product):
    name = "bilinear"
    summary = "Accumulate a bilinear formula"
    description = "c ← gamma⊙c + mu·((alpha·a)⊙(beta·b)). The first axis runs over the formula's variables."
    example: ClassVar = {"formula": "karatsuba", "a": [1, 2], "b": [3, 4]}
    rank = 2  # the variables, and the longest axis of cases
    prefers_vectors = True
    options = (
        Option("formula", "formula", "A formula's id, or its three matrices.", required=True),
        Option("gamma", "elements", "An element for each variable of c, which scales it first."),
    )
    scaled = False

    def __init__(self, field: Field, formula: FormulaSpec, gamma: Elements | None = None) -> None:
        super().__init__(field)
        self.formula = _runnable(as_formula(formula), field)
        self.gamma = _factors(gamma, self.formula.program.blocks[2], field)

    def result_shape(self, *inputs: Shape) -> Shape:
        (a, b), (m, n, s) = inputs, self.formula.program.blocks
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

    def geometry(self, *shapes: Shape) -> Geometry:
        c, shape = shapes[0], self.result_shape(*shapes[1:])
        if c != shape:
            raise ShapeMismatch(f"c has shape {c} but the formula gives {shape}", "/c")
        cases = list(c[1:] or (1,))
        return Geometry((cases.pop(_longest(cases)),), math.prod(cases), 1)

    def weight(self, geometry: Geometry) -> int:
        return int(sum(map(abs, self.formula.formula.tensor.values())))

    @property
    def own_scale(self) -> int:
        return max(map(abs, self.gamma))

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        geometry, formula = self.geometry(*shapes), self.formula.formula
        plan = plan_elementwise(pose(choices._replace(algorithm=self.formula), geometry, None), self.gamma)
        verifier = Checker(functools.partial(formula_check, formula, self.gamma))
        classical_mul = geometry.batch * geometry.sizes[0] * formula.monomials
        return Work(plan, geometry.sizes[0], classical_mul, verifier, functools.partial(_as_matrices, shapes))


def bilinear_acc(
    c: Array,
    a: Input,
    b: Input,
    formula: FormulaSpec,
    *,
    gamma: Elements | None = None,
    field: FieldSpec | None = None,
    alpha: None = None,
    beta: None = None,
    algorithm: Literal["auto"] = "auto",
    workspace_bytes: Workspace | None = None,
    threshold: int | None = None,
    threads: int | None = None,
    borrow: bool | None = None,
    verify: bool = False,
    limbs: bool | None = None,
    reduce: bool = False,
    coefficients: bool = False,
    durability: Durability = "journal",
) -> Metrics:
    """c ← gamma ⊙ c + mu·((alpha·a) ⊙ (beta·b)), exactly and in place. a and b are only read.

    The first axis of each operand runs over the formula's variables. Further axes are elementwise, and
    those of a and b broadcast. The options are those of `matmul_acc`, but `alpha`, `beta` and
    `algorithm` must be left as they are: the formula and gamma say all.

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
    return _prepare(locals()).run()


def prepare_bilinear(
    c: Array,
    a: Input,
    b: Input,
    formula: FormulaSpec,
    *,
    gamma: Elements | None = None,
    field: FieldSpec | None = None,
    alpha: None = None,
    beta: None = None,
    algorithm: Literal["auto"] = "auto",
    workspace_bytes: Workspace | None = None,
    threshold: int | None = None,
    threads: int | None = None,
    borrow: bool | None = None,
    verify: bool = False,
    limbs: bool | None = None,
    reduce: bool = False,
    coefficients: bool = False,
    durability: Durability = "journal",
) -> Prepared:
    """`bilinear_acc` up to the point where it would read a value."""
    return _prepare(locals())


def _prepare(arguments: dict[str, Any]) -> Prepared:
    fixed = {"alpha": None, "beta": None, "algorithm": "auto"}
    for key, default in fixed.items():
        if arguments[key] != default:
            raise InvalidRequest(
                f"a bilinear formula takes no {key}: the formula and gamma say all", f"/{key}"
            )
    return prepare(Bilinear, {key: value for key, value in arguments.items() if key not in fixed})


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
        return check_element(f"gamma[{i}]", value, field)
    except MulaccError as error:
        raise type(error)(error.detail, f"/gamma/{i}") from None


def _longest(cases: Sequence[int]) -> int:
    return max(reversed(range(len(cases))), key=cases.__getitem__)


def _as_matrices(shapes: tuple[Shape, ...], *arrays: Array) -> tuple[Array, Array, Array]:
    """Views whose last two axes are the variables and the longest axis of cases."""
    cases = shapes[0][1:] or (1,)

    def view(array: Array, shape: Shape) -> Array:
        limbs = array.shape[len(shape) :]
        array = np.expand_dims(array, tuple(range(1, len(cases) + 2 - len(shape))))
        if array.shape[1:] != (*cases, *limbs):
            array = np.broadcast_to(array, (shape[0], *cases, *limbs))
        return np.moveaxis(array, (0, 1 + _longest(cases)), (len(cases) - 1, len(cases)))

    c, a, b = map(view, arrays, shapes)
    return c, a, b
