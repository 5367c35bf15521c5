"""The number-theoretic transform, and its inverse."""

import math
import operator
from collections.abc import Callable
from typing import Any, ClassVar, SupportsIndex, Unpack

import numpy as np

from mulacc._kernels.engine import MOST_BATCH_AXES
from mulacc.errors import InvalidRequest, InvalidValue, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.field import abridged, is_unit
from mulacc.fields.foreign import is_integer
from mulacc.fields.limbs import Array
from mulacc.fields.roots import transform_root
from mulacc.operands.coefficients import packed_element
from mulacc.operands.limbs import reads_as_limbs
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import check_element, check_flag, check_length
from mulacc.operands.shapes import Shape
from mulacc.planner import Problem
from mulacc.planner.fourier import Evaluation, fourier_seconds, plan_fourier
from mulacc.running.checks import Checks
from mulacc.running.one_kernel import OneKernel
from mulacc.running.product import Product, Work
from mulacc.running.returning import make
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Results
from mulacc.running.verb import Option, Role
from mulacc.solving.fourier import check_transform, transform
from mulacc.verbs.types import Elements, Input, Running
from mulacc.verification import verify_polymul

MOST_AXES = MOST_BATCH_AXES - 1  # An extension's coefficients may take one more.
# How many times as long as butterflies Bluestein's method takes.
_BY_PRODUCT = 12

# In an extension, it may be given as its coefficients.
Element = SupportsIndex | Elements

_OPTIONS = (
    Option("axis", "integer", "The axis to transform along. By default it is the last."),
    Option(
        "root",
        "integer",
        "A root of unity of order n, or 2n if negacyclic. By default, a power of the least generator.",
    ),
    Option("shift", "integer", "The element that multiplies every point. By default it is 1."),
    Option(
        "negacyclic", "flag", "Whether the points are the odd powers of the root, which are those of x^n + 1."
    ),
    Option("bit_reversed", "flag", "Whether value j stands at the index whose bits are j's, reversed."),
)


class _Transform(OneKernel):
    rank, kernel_rank = 0, 1
    prefers_vectors = replaces_at_once = True
    element_options = ("root", "shift")
    inverse: ClassVar[bool]

    def __init__(
        self,
        field: Field,
        size: SupportsIndex | None = None,
        axis: Any = None,
        root: Element | None = None,
        shift: Element | None = None,
        negacyclic: bool = False,
        bit_reversed: bool = False,
    ) -> None:
        super().__init__(field)
        self._packed: Field = getattr(field, "packed", field)
        self.size = None if size is None else check_length("size", size, 1, 40)
        if axis is not None and not is_integer(axis):
            raise InvalidRequest(f"axis must be an integer, not {repr(axis)[:80]}", "/axis")
        self.axis = -1 if axis is None else operator.index(axis)
        self.root = None if root is None else self._element("root", root)
        self.shift = 1 if shift is None else self._element("shift", shift)
        self.negacyclic = check_flag("negacyclic", negacyclic)
        self.bit_reversed = check_flag("bit_reversed", bit_reversed)
        if self.inverse and not is_unit(field, self.shift):
            detail = f"shift is {abridged(self.shift)}, which has no inverse in {field}"
            raise InvalidValue(f"{detail}: the values at its multiples do not decide a polynomial", "/shift")

    def _element(self, name: str, value: Element) -> int:
        field = self._packed
        if field.degree > 1 and not reads_as_limbs(value, field, None, 0):
            value = packed_element(name, value, field)
        return check_element(name, value, field)

    def rank_of(self, name: str) -> int:
        return 1

    def fit(self, *inputs: Shape) -> None:
        (shape,), (name,) = inputs, self.inputs
        if not shape:
            raise ShapeMismatch(f"{name} must be a list or an array, not a single number", f"/{name}")
        if len(shape) > MOST_AXES:
            raise ShapeMismatch(f"{name} may have at most {MOST_AXES} axes, not {len(shape)}", f"/{name}")
        if not -len(shape) <= self.axis < len(shape):
            detail = f"axis is {abridged(self.axis)}, but the elements of {name} have shape {shape}"
            raise ShapeMismatch(f"{detail}: it must be from {-len(shape)} to {len(shape) - 1}", "/axis")
        self._axis = axis = self.axis % len(shape)
        self._others, self._length = shape[:axis] + shape[axis + 1 :], shape[axis]
        self._n = n = self.size or self._length
        if n < self._length:
            detail = f"size is {n}, but a has {self._length} coefficients along axis {self.axis}"
            raise ShapeMismatch(f"{detail}: size only pads, so cut a or give a larger one", "/size")
        if not n:
            raise ShapeMismatch(
                f"{name} is empty along axis {self.axis}, and no root has order 0", f"/{name}"
            )
        if self.bit_reversed and n.bit_count() > 1:
            detail = f"bit_reversed needs a length that is a power of two, not {n}: leave it out"
            raise InvalidRequest(detail, "/bit_reversed")

    @property
    def evaluation(self) -> Evaluation:
        """It refuses a length that has no root. A client needs only shapes, so it is no part of `fit`."""
        field, shift, pointer = self._packed, self.shift, "/size" if self.size else f"/{self.inputs[0]}"
        root = transform_root(field, self._n, self.negacyclic, self.root, pointer)
        if self.negacyclic:
            root, shift = field.multiply(root, root), field.multiply(shift, root)
        return Evaluation(self._n, root, shift, self.bit_reversed, self.inverse)

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self._others[: self._axis], self._n, *self._others[self._axis :]),)

    def working_shape(self, name: str) -> Shape:
        return self.made[0]

    @property
    def weight(self) -> int:  # type: ignore[override]
        return math.prod(self.made[0]) * self.field.degree

    @property
    def classical_mul(self) -> int:
        return math.prod(self.made[0]) * self._length

    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        each = fourier_seconds(self.field, self._n) * (1 if self.evaluation.by_butterflies else _BY_PRODUCT)
        return math.prod(self._others) * each

    def _along_last(self, array: Array) -> Array:
        last = len(self._others)
        return array if self._axis == last else np.moveaxis(array, self._axis, last)

    def as_product(self) -> Product | None:
        return super().as_product() if self.evaluation.by_butterflies else None

    def work(self, problem: Problem) -> Work:
        def lay_out(c: Array, a: Array) -> tuple[Array, Array, Array]:
            return self._along_last(c), (rows := self._along_last(a)), rows

        plan = plan_fourier(problem._replace(batch=math.prod(self._others)), self.evaluation)
        return Work(plan, self._n, 0, verify_polymul, lay_out, sets=True)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        (a,) = arrays
        result = a if a.flags.writeable else self.field.zeros(self.made[0])
        transform(steps, self.evaluation, self._along_last(result), self._along_last(a))
        return (result,)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        ends = (results[0], inputs[0]) if self.inverse else (inputs[0], results[0])
        check_transform(checks, self.evaluation, *map(self._along_last, ends))


class Ntt(_Transform):
    name = "ntt"
    summary = "Transform coefficients into values"
    description = (
        "The values a(shift·ω^j) for j < n, where a's ascending coefficients lie along one axis, "
        "and the root ω has order n. If negacyclic, they are a(shift·ψ^(2j + 1)) for a root ψ of order 2n."
    )
    example: ClassVar = {"a": [1, 2, 3, 4]}
    method = "a transform"
    roles: ClassVar = {"a": Role.OVERWRITTEN}
    replaced = "a"
    polynomials = ("a",)
    options = (
        Option("size", "count", "How many values. `a` is padded with zeros to that length."),
        *_OPTIONS,
    )
    inverse = False


class Intt(_Transform):
    name = "intt"
    summary = "Transform values into coefficients"
    description = "The coefficients whose `ntt`, with the same options, is `values`."
    example: ClassVar = {"values": [10, 6, 15, 7]}
    method = "an inverse transform"
    roles: ClassVar = {"values": Role.OVERWRITTEN}
    replaced = "values"
    options = _OPTIONS
    inverse = True


class Transforming(Running, total=False):
    """The keywords of `intt`."""

    axis: SupportsIndex
    root: Element | None
    shift: Element
    negacyclic: bool
    bit_reversed: bool


class Padding(Transforming, total=False):
    """The keywords of `ntt`."""

    size: SupportsIndex | None


def ntt(a: Input, **options: Unpack[Padding]) -> Any:
    """The values a(shift·ω^j) for j < n, in any finite ring that has a root of unity ω of order n.

    Args:
        a: ascending coefficients along `axis`. Its other axes are a batch. Limbs give limbs.
        size: n, to which a is padded with zeros. By default it is a's own length.
        axis: by default the last. An axis of limbs or of coefficients does not count.
        root: ω. By default it is g^((q − 1)/n), for the least primitive element g.
        shift: by default 1.
        negacyclic: the root is ψ, of order 2n, and the values are a(shift·ψ^(2j + 1)).
        bit_reversed: value j stands at the index whose bits are j's, reversed. That is the faster order.
        overwrite: a becomes the result, unless it is padded. The other options are those of `mulacc.linalg`.

    >>> ntt([1, 2, 3, 4], field=17).tolist()
    [10, 6, 15, 7]
    """
    return make(Ntt, (a,), options)


def intt(values: Input, **options: Unpack[Transforming]) -> Any:
    """The coefficients whose `ntt`, with the same options, is `values`. So it includes the factor 1/n.

    >>> intt([10, 6, 15, 7], field=17).tolist()
    [1, 2, 3, 4]
    """
    return make(Intt, (values,), options)
