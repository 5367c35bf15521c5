"""A matrix that is eliminated once, and gives its rank, pivots, determinant, solutions and null space."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, ClassVar, Unpack

import numpy as np

from mulacc._kernels.engine import with_default_floats
from mulacc._kernels.shortcuts import Unchanging
from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.fields.foreign import galois_class
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.bits import Bits, memory_of, unpacked_bits
from mulacc.operands.encoding import encode, is_limbs, like
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Shape, require_square
from mulacc.planner import Plan
from mulacc.running.checks import Checks
from mulacc.running.prepared import Control
from mulacc.running.product import Product
from mulacc.running.returning import make, run_made
from mulacc.running.steps import Steps
from mulacc.running.verb import Option, Role
from mulacc.solving import certificates
from mulacc.solving.elimination import Elimination
from mulacc.solving.substitution import plan_substitution
from mulacc.verbs.elimination import Eliminating, require_one
from mulacc.verbs.solve import Solve
from mulacc.verbs.types import Input, Running

# The options of `factor` that its solves keep, unless they are given their own.
_INHERITED = ("workspace_bytes", "threads", "verify", "coefficients", "limbs", "reduce")


class Factorisation(Unchanging):
    """What `linalg.factor` gives. Its methods leave it as it is, and threads may share one.

    Attributes:
        field, shape: those of the matrix.
        rank: the number of pivots.
        pivots: their columns, ascending. Each is independent of the columns before it.
    """

    def __init__(self, verb: "Factor", choices: Choices, options: dict[str, Any], a: Any) -> None:
        reduced = verb.reduced
        super().__init__(memory_of(reduced.factors))
        self.field, self.shape, self.rank, self.pivots = (
            verb.field,
            verb.shapes[0],
            reduced.rank,
            reduced.pivots,
        )
        self.pivots.flags.writeable = False
        self._reduced, self._original, self._choices, self._options = reduced, verb.original, choices, options
        self._models = _models(a)
        self._has_limbs = is_limbs(a, choices.stored, options.get("limbs"), 2) and len(a.shape) > 2

    def det(self) -> Any:
        """The determinant of a square matrix."""
        require_square(self.shape)
        return self._encoded(np.array(self._reduced.det))

    def solve(self, b: Input, **options: Unpack[Running]) -> Any:
        """As `linalg.solve`, in the time of a product by b. With `overwrite`, only b is overwritten."""
        own = self._options
        if self._has_limbs and is_limbs(
            b, self._choices.stored, None, 0
        ):  # as it would be read beside that matrix
            own = own | {"limbs": True}
        answer = make(Substitute, (b,), {**own, **options, "factorisation": self})
        if not self._models or options.get("overwrite") or isinstance(b, Bits) or galois_class(b):
            return answer
        if options.get("metrics"):
            return like(answer[0], *self._models), answer[1]
        return like(answer, *self._models)

    def null_space(self) -> Any:
        """As `linalg.null_space`."""
        return self._encoded(with_default_floats(self._null_space), self._has_limbs)

    def _null_space(self) -> Array:
        control = Control()
        steps = Steps(self._choices, control, 1, self._choices.threads)
        basis = self._reduced.under(steps).echelon_null_space()
        if self._original is not None:
            certificates.check_null_space(
                Checks(self._choices, control), self._original, unpacked_bits(basis)
            )
        return basis

    def _encoded(self, result: Array, limbs: bool = False) -> Any:
        return encode((result,), self.field, self._choices.coefficients, self._models, limbs=limbs)

    def __repr__(self) -> str:
        return f"Factorisation(shape={self.shape}, field={self.field.name!r}, rank={self.rank})"


def _models(a: Input) -> tuple[Any, ...]:
    """An empty value of the type that results of `a` have, unless that is a plain array."""
    if isinstance(a, Bits):
        return (Bits(np.zeros(0, a.packed.dtype), 0, bitorder=a.bitorder),)
    return (kind([]),) if (kind := galois_class(a)) else ()


class Factor(Eliminating):
    """For the library alone. With `verify` it keeps the `original`, to check later results by."""

    name = "factor"
    replaced = None
    is_small = False
    reduced: Elimination
    original: Array | None = None

    def fit(self, *inputs: Shape) -> None:
        super().fit(*inputs)
        require_one(inputs[0], "since ranks differ")

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        self.reduced = Elimination(steps, arrays[0])
        return ()

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        self.original = a = inputs[0]
        checks.require(
            certificates.true_pivots(checks, a) == self.reduced.pivots.tolist(), "the pivots differ"
        )
        if self.m == self.n:
            certificates.check_det(checks, a, self.reduced.det)


class Substitute(Solve):
    """`Factorisation.solve`."""

    roles: ClassVar = {"b": Role.OVERWRITTEN}
    options = (Option("factorisation", "formula", "Of the matrix."),)
    method = "substitution"
    keeps_limbs = True
    is_small = False

    def __init__(self, field: Field, factorisation: Factorisation) -> None:
        super().__init__(field)
        self.factorisation, self._reduced = factorisation, factorisation._reduced

    def fit(self, *inputs: Shape) -> None:
        super().fit(self.factorisation.shape, *inputs)

    @property
    def weight(self) -> float:
        return self.substituting

    def check_values(self, *arrays: Array) -> None:
        if np.may_share_memory(memory_of(arrays[0]), self.factorisation.values):
            raise InvalidRequest("b lies in the matrix that was overwritten by its factors", "/b")

    def solve_all(self, steps: Steps, arrays: Sequence[Array], x: Array, b: Array) -> None:
        self.solve_from(steps, self._reduced, x, b, (), NO_BORROWING)

    def as_product(self) -> Product | None:
        return self.stand_in(self._laid_out_alone)

    def plan_alone(self, choices: Choices) -> Plan:
        x = self.shaped_like((*self.batch, max(self.m, self.n), self.columns))
        return plan_substitution(Steps(choices, Control(), 1, 1), self._reduced, x, NO_BORROWING)

    def small_result(self) -> tuple[Shape, Callable[[Array], Any] | None]:
        if self.n >= self.m:
            return self.made[0], None
        return self.working_shape("b"), itemgetter((*self.all_items, slice(self.n)))

    def _laid_out_alone(self, c: Array, b: Array) -> tuple[Array, Array, Array]:
        return self.as_matrices(c), self.as_matrices(b), self.as_matrices(b)

    def start_verifying(self, checks: Checks, *arrays: Array) -> Callable[[tuple[Array, ...]], None]:
        if (a := self.factorisation._original) is None:
            raise InvalidRequest(
                "verify needs the matrix, which only factor(a, verify=True) keeps", "/verify"
            )
        b = checks.copy(arrays[0])
        return lambda results: self.verify(checks, (a, b), results)


def factorise(a: Input, options: dict[str, Any]) -> Factorisation | tuple[Factorisation, Metrics]:
    prepared, metrics = run_made(Factor, (a,), options)
    assert isinstance(prepared.verb, Factor)
    inherited = {name: options[name] for name in _INHERITED if name in options}
    factors = Factorisation(prepared.verb, prepared.choices, inherited, a)
    return factors if metrics is None else (factors, metrics)
