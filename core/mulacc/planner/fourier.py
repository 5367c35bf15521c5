"""The plan of a public transform whose length is a power of two."""

import functools
import math
from typing import NamedTuple

from mulacc._kernels import engine
from mulacc._kernels import fourier as native
from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.field import is_unit
from mulacc.planner.costs.cutoffs import NANOSECOND
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.strips import product_seconds, strips_of


class Evaluation(NamedTuple):
    """The map from coefficients to their values at shift·root^j for j < n, or its `inverse`.

    The root and the shift are packed, even where the coefficients of elements are apart.
    """

    n: int
    root: int
    shift: int
    bit_reversed: bool
    inverse: bool

    @property
    def by_butterflies(self) -> bool:
        return self.n > 1 and self.n.bit_count() == 1

    def lies_in_prime_field(self, field: Field) -> bool:
        """Whether it takes each coefficient of an extension's elements by itself."""
        return field.degree > 1 and 2 < field.characteristic > max(self.root, self.shift) and self.shift > 0

    def constants(self, field: Field) -> tuple[int, int, int]:
        """The root, the shift and a scale: for an inverse, the inverses of the root, the shift and n."""
        if not self.inverse:
            return self.root, self.shift, 1
        return (
            field.inverse(self.root),
            field.inverse(self.shift),
            field.inverse(self.n % field.characteristic),
        )


def fourier_seconds(field: Field, n: int) -> float:
    """Of one transform by butterflies."""
    return n * math.log2(2 * n) / 2 * (product_seconds(field) + 0.1 * NANOSECOND)


def plan_fourier(problem: Problem, evaluation: Evaluation) -> Plan:
    """Its kernel sets c, which may be a. The problem's `batch` counts transforms."""
    cost = problem.batch * fourier_seconds(problem.field, evaluation.n)
    build = functools.partial(engine.with_default_floats, _kernel, problem.field, evaluation, problem.isa)
    description = f"butterflies in {problem.isa} lanes"
    return Plan(
        "fft", description, cost, 0, build, threads=problem.threads_for(cost), kind=(Method.butterflies,)
    )


@functools.lru_cache(maxsize=128)
def _kernel(field: Field, evaluation: Evaluation, isa: str) -> native.Fourier:
    """`isa` must be the active one."""
    own = (
        field.prime_field
        if isinstance(field, Coefficients) and evaluation.lies_in_prime_field(field)
        else field
    )
    if isinstance(own, Coefficients):
        root, shift, scale = map(own.recode, evaluation.constants(own.packed))
    else:
        root, shift, scale = evaluation.constants(own)
    tree = native.Tree(own.ring, evaluation.n.bit_length() - 1, root, shift, evaluation.inverse, scale)
    if own.degree == 1 and is_unit(own, shift):
        return native.Fourier(field.ring, tree, evaluation.bit_reversed, own.characteristic - 1)
    return native.Fourier(tree, evaluation.bit_reversed, strips_of(field, isa), max(field.limbs, 1))
