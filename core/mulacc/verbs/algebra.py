"""Powers, inverses and greatest common divisors of polynomials."""

import math
import operator
from collections.abc import Callable
from typing import Any, ClassVar, SupportsIndex, Unpack

import numpy as np

from mulacc.errors import InvalidField, InvalidRequest, Singular, TooLarge
from mulacc.fields import Field
from mulacc.fields.field import abridged
from mulacc.fields.foreign import is_integer
from mulacc.fields.limbs import Array
from mulacc.machine import memory_limit, physical_memory
from mulacc.operands.carried import find_field
from mulacc.operands.divisor import Divisor, parse_divisor
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import check_flag
from mulacc.operands.shapes import Shape, broadcast, require_axes
from mulacc.operands.values import entry_at
from mulacc.planner import Problem
from mulacc.planner.costs import cutoffs
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.running.checks import Checks
from mulacc.running.returning import make
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Results, Stepwise
from mulacc.running.verb import Option, Role
from mulacc.solving import euclid, powers, witnesses
from mulacc.solving.products import copied, flat, ones, trimmed
from mulacc.solving.short import short_algebra
from mulacc.verbs.polymul import Polymul
from mulacc.verbs.types import Input, Polynomial, Running

Pose = Callable[[Shape], Problem]

MOST_TERMS = 1 << 32
# The working arrays of a power or of the half-GCD hold at most so many polynomials of the full length.
_HELD = 14
_MOST_INTEGER_BYTES = 64 << 20


def _product_seconds(pose: Pose, length: int) -> float:
    size = 1 << max(length - 1, 1).bit_length()
    return best_polynomial(pose((size, size))).cost * length / size


def _euclid_seconds(pose: Pose, length: int) -> float:
    """A few products for each level of the half-GCD, and the steps of its base cases."""
    levels = max(length // 256, 1).bit_length()
    return 5 * levels * _product_seconds(pose, length) + length * cutoffs.EUCLID_STEP_SECONDS


def _exponent(n: SupportsIndex) -> int:
    if not is_integer(n):
        raise InvalidRequest(f"the exponent n must be an integer, not {type(n).__name__}", "/n")
    return operator.index(n)


class _OfOne(Stepwise):
    """It makes one polynomial of each a, of `length` coefficients."""

    roles: ClassVar = {"a": Role.READ}
    makes = ("result",)
    rank = 1
    keeps_limbs = True
    length: int

    def fit(self, *inputs: Shape) -> None:
        require_axes(inputs[0], (1,), "a list of coefficients")
        self.batch = broadcast(inputs[0][:-1], ())

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self.batch, self.length),)

    @property
    def own_bytes(self) -> int:
        elements = self.shapes[0][-1] + _HELD * self.length
        return math.prod(self.batch) * elements * self.field.element_bytes

    def _inverses(self, steps: Steps, a: Array, modulo: Divisor) -> Array:
        try:
            return euclid.inverses(steps, a, modulo)
        except euclid.NoInverse as fault:
            name, pointer = entry_at("a", fault.index, self.batch)
            where = "" if fault.ring == self.field else f" over {fault.ring}"
            why = f"it has a factor of degree {fault.degree} in common with modulo{where}"
            raise Singular(f"{name} has no inverse: {why}", pointer) from None

    def _shaped(self, steps: Steps, x: Array) -> Results:
        return (copied(steps, x).reshape(*self.batch, *x.shape[1:]),)


class Polypow(_OfOne):
    name = "polypow"
    summary = "A power of a polynomial"
    description = "a to the power n, or its remainder by modulo. With that, n may be negative."
    example: ClassVar = {"a": [0, 1], "n": 100, "modulo": "x^2-x-1"}
    method = "squaring and multiplying"
    options = (
        Option("n", "integer", "The exponent, of any size.", required=True),
        Option("modulo", "polynomial", "Reduce by this monic polynomial, such as x^256+1."),
    )

    def __init__(self, field: Field, n: SupportsIndex, modulo: Polynomial | None = None) -> None:
        super().__init__(field)
        self.n, self.modulo = _exponent(n), None if modulo is None else parse_divisor(modulo, field)
        if self.n < 0 and not self.modulo:
            raise InvalidRequest("a negative power needs modulo; for a power series use series_divide", "/n")

    def fit(self, *inputs: Shape) -> None:
        super().fit(*inputs)
        given, self._divisor = inputs[0][-1], self.modulo
        if self.modulo:
            self.length = self.modulo.degree
            return
        self.length = (given - 1) * self.n + 1 if given else int(not self.n)
        size = max(math.prod(self.batch), 1) * self.length
        # The last product holds its factors too.
        if size > MOST_TERMS or 2 * size * self.field.element_bytes > (memory_limit() or physical_memory()):
            limit = "the limit is 2^32" if size > MOST_TERMS else "the memory cannot hold them"
            detail = f"the power would have {abridged(size)} coefficients, and {limit}"
            raise TooLarge(f"{detail}: for its first terms or its remainder, give modulo", "/n")
        if self.length == 1:  # A constant's exponent may have any size.
            self._divisor = parse_divisor("x", self.field)

    @property
    def weight(self) -> float:
        each = self.length * (powers.products_in(abs(self.n)) + (self.n < 0) if self._divisor else 3)
        return math.prod(self.batch) * each

    @property
    def classical_mul(self) -> int:
        squares = 2 * powers.products_in(abs(self.n)) * self.length**2 if self.modulo else self.length**2 // 3
        return math.prod(self.batch) * squares

    def seconds(self, problem: Pose) -> float:
        one, given = _product_seconds(problem, self.length), self.shapes[0][-1]
        each = (
            2 * one * (powers.products_in(abs(self.n)) + given / max(self.length, 1))
            if self._divisor
            else one
        )
        return math.prod(self.batch) * (each + (self.n < 0) * _euclid_seconds(problem, self.length))

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        if not (self.n and self.length and math.prod(self.batch)):
            return (ones(steps, self.made[0]),)
        modulo, steps.weighs = self._divisor, False
        a = euclid.reduced(steps, arrays[0], modulo) if modulo else copied(steps, flat(steps, arrays[0]))
        if self.n < 0 and modulo:
            a = self._inverses(steps, a, modulo)
        x = powers.power(steps, a, abs(self.n), modulo)
        return (x.reshape(*self.batch, *x.shape[1:]),)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        witnesses.check_power(checks, inputs[0], self.n, self.modulo, results[0])


class Polyinv(_OfOne):
    name = "polyinv"
    summary = "The inverse of a polynomial modulo another"
    description = (
        "The inverse of a modulo a monic polynomial, in any finite ring. An a that has none is refused."
    )
    example: ClassVar = {"a": [1, 2], "modulo": "x^3+x+3"}
    method = "Euclid's algorithm by halves"
    options = (Option("modulo", "polynomial", "The monic polynomial, such as x^509-1.", required=True),)

    def __init__(self, field: Field, modulo: Polynomial) -> None:
        super().__init__(field)
        if modulo is None:
            raise InvalidRequest("an inverse needs modulo; for a power series use series_divide", "/modulo")
        self.modulo = parse_divisor(modulo, field)
        self.length = self.modulo.degree

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * self.length

    @property
    def classical_mul(self) -> int:
        return 2 * math.prod(self.batch) * self.length**2

    def seconds(self, problem: Pose) -> float:
        reducing = 2 * _product_seconds(problem, self.length) * self.shapes[0][-1] / max(self.length, 1)
        return math.prod(self.batch) * (reducing + _euclid_seconds(problem, self.length))

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        if not (self.length and math.prod(self.batch)):
            return (steps.working(self.made[0]),)
        steps.weighs = False
        return self._shaped(
            steps, self._inverses(steps, euclid.reduced(steps, arrays[0], self.modulo), self.modulo)
        )

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        witnesses.check_power(checks, inputs[0], -1, self.modulo, results[0])


class Polygcd(Stepwise):
    name = "polygcd"
    summary = "The greatest common divisor of polynomials"
    description = "The monic greatest common divisor of a and b, over a field, without high zeros."
    example: ClassVar = {"a": [-1, 0, 1], "b": [1, 2, 1]}
    roles: ClassVar = {"a": Role.READ, "b": Role.READ}
    makes: tuple[str, ...] = ("result", "s", "t")
    shapes_vary = keeps_limbs = True
    rank = 1
    method = Polyinv.method
    options = (Option("extended", "flag", "Also give the s and t of least degrees with s·a + t·b = result."),)

    def __init__(self, field: Field, extended: bool = False) -> None:
        if not field.is_field:
            detail = f"polygcd needs a finite field, and {field} is none: a remainder there may have no"
            raise InvalidField(f"{detail} monic multiple", "/field")
        super().__init__(field)
        self.extended = check_flag("extended", extended)
        self.makes = self.makes[: 3 if self.extended else 1]

    def fit(self, *inputs: Shape) -> None:
        a, b = inputs
        require_axes(a, b, "a list of coefficients")
        self.batch, self._length = broadcast(a[:-1], b[:-1]), max(a[-1], b[-1])

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self.batch, 0),) * len(self.makes)

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * self._length

    @property
    def classical_mul(self) -> int:
        return math.prod(self.batch) * self.shapes[0][-1] * self.shapes[1][-1] * len(self.makes)

    @property
    def own_bytes(self) -> int:
        return math.prod(self.batch) * _HELD * self._length * self.field.element_bytes

    def seconds(self, problem: Pose) -> float:
        shorter = max(min(shape[-1] for shape in self.shapes), 1)
        dividing = 2 * _product_seconds(problem, shorter) * self._length / shorter
        return math.prod(self.batch) * (dividing + _euclid_seconds(problem, shorter))

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        return self._found(steps, arrays, self.extended)

    def _found(self, steps: Steps, arrays: tuple[Array, ...], extended: bool) -> Results:
        """Those of a batch are as long as its longest."""
        a, b = (
            np.broadcast_to(x, self.batch + x.shape[len(own) - 1 :])
            for x, own in zip(arrays, self.shapes, strict=True)
        )
        columns = euclid.BOTH if extended else euclid.NEITHER
        gcds, cofactors = euclid.Euclid(steps).gcds(flat(steps, a), flat(steps, b), columns)
        cofactors[~gcds.any(axis=(*range(1, gcds.ndim),))] = 0
        parts = (copied(steps, trimmed(steps, x)) for x in (gcds, *cofactors.swapaxes(0, 1)))
        return (*(x.reshape(*self.batch, *x.shape[1:]) for x in parts),)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        cofactors = results[1:] or self._found(checks.steps(), inputs, True)[1:]
        witnesses.check_gcd(checks, inputs, results[0], cofactors)


def polypow(
    a: Input, n: SupportsIndex, *, modulo: Polynomial | None = None, **options: Unpack[Running]
) -> Any:
    """a to the power n, or its remainder by the monic polynomial `modulo`.

    With `modulo`, n may have any size and either sign. The options are those of `polydivmod`. Over Z,
    n is not negative, and there are no metrics.

    Raises:
        Singular: n is negative, and a has no inverse.
        TooLarge: the power has over 2^32 coefficients, or more than the memory holds.

    >>> polypow("x", 10**18, modulo="x^2 - x - 1", field=10**9 + 7).tolist()[1]  # a Fibonacci number
    209783453
    """
    if (short := short_algebra(options, a, modulo)) and (answer := short.power(a, n, modulo)) is not None:
        return answer
    if not find_field(options.get("field"), {"a": a, "modulo": modulo}).order:
        return _integer_power(a, _exponent(n), modulo, {**options, "field": "Z"})
    return make(Polypow, (a,), {"n": n, "modulo": modulo, **options})


def _integer_power(a: Input, n: int, modulo: Polynomial | None, options: dict[str, Any]) -> Any:
    """No bound on a remainder is known beforehand, so each step is a product of its own."""
    if n < 0:
        raise InvalidRequest("over Z, the exponent n may not be negative", "/n")
    for name in "metrics", "overwrite", "control":
        if options.pop(name, None):
            raise InvalidRequest(f"over Z, polypow does not take {name}", f"/{name}")
    x = make(Polymul, (a, [1]), {"modulo": modulo, **options})
    options |= {"modulo": modulo, "limbs": None}

    def require_space(count: int, bits: int) -> None:
        if count * (bits + 64) > 8 * _MOST_INTEGER_BYTES:
            raise TooLarge("over Z, a power may take at most 64 MiB: give a finite field", "/n")

    def multiply(y: Array, z: Array) -> Any:
        require_space(y.size, sum(int(abs(each).max(initial=0)).bit_length() for each in (y, z)))
        return make(Polymul, (y, z), options)

    if not n:
        return make(Polymul, (np.ones((*x.shape[:-1], 1), int), [1]), options)
    if modulo is None and x.size:
        norm = max(int(np.max(abs(x).sum(-1))), 1)
        require_space(math.prod(x.shape[:-1]) * ((x.shape[-1] - 1) * n + 1), n * (norm - 1).bit_length())
    return powers.by_squaring(multiply, x, n)


def polyinv(a: Input, *, modulo: Polynomial, **options: Unpack[Running]) -> Any:
    """The inverse of a modulo a monic polynomial, in any finite ring. The options are those of `polydivmod`.

    Raises:
        Singular: there is none.

    >>> polyinv("1 + x + x^2", modulo="x^5 - 1", field="Z/2^11").tolist()
    [1366, 1365, 1365, 1366, 1365]
    """
    if (short := short_algebra(options, a, modulo)) and (answer := short.inverse(a, modulo)) is not None:
        return answer
    return make(Polyinv, (a,), {"modulo": modulo, **options})


def polygcd(a: Input, b: Input, *, extended: bool = False, **options: Unpack[Running]) -> Any:
    """The monic greatest common divisor over a finite field, without high zeros. That of two zeros is empty.

    With `extended` it gives (g, s, t), for the s and t of least degrees with s·a + t·b = g. The results of a
    batch are padded to its longest. The options are those of `polydivmod`.

    >>> [x.tolist() for x in polygcd("x^2 - 1", "x^2 + 2x + 1", extended=True, field=7)]
    [[1, 1], [3], [4]]
    """
    short = type(extended) is bool and short_algebra(options, a, b)
    if short and (answer := short.gcd(a, b, extended)) is not None:
        return answer
    return make(Polygcd, (a, b), {"extended": extended, **options})
