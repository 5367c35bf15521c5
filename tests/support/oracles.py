"""The one oracle: arithmetic in any ring by Python integers and python-flint, and operands to try it on.

It takes from mulacc only what a ring's name means: the characteristic, the degree and the polynomial.
"""

import functools
from fractions import Fraction

import flint
import numpy as np

import mulacc
from mulacc.fields import parse_field

FAMILIES = ["GF(251)", "Z/2^64", "GF(2^8)", "GF(7^3)", "GF(2^127-1)", "Z"]
WORD_MODULI = [
    *(2, 3, 127, 251, 256, 257),
    *(65521, 2**16, 65537),
    *(2**31 - 1, 2**31, 2**31 + 11, 2**32 - 5, 2**32, 2**32 + 15),
    *(2**50 - 27, 2**50 + 55, 2**52, 2**52 + 21, 2**60 - 93),
    *(2**63 - 25, 2**63, 2**63 + 29, 2**64 - 59, 2**64 - 1, 2**64),
]


def residues(rng, n, shape, *, largest=False):
    dtype = np.min_scalar_type(n - 1)
    if largest:
        return np.full(shape, n - 1, dtype)
    return np.asarray(rng.integers(n - 1, size=shape, dtype=dtype, endpoint=True))


def _each(function, values):
    """An object array of the function's results. It is called once for each distinct value."""
    return np.asarray(np.frompyfunc(functools.cache(function), 1, 1)(values), object)


class Oracle:
    """Its methods take arrays as mulacc stores them, or their `values`. They give values, and change nothing.

    An element of GF(p^k) is lifted to its polynomial's value at a large power of 2. Integer products then
    keep the coefficients apart, and FLINT's remainder lowers them again.
    """

    def __init__(self, spec):
        self.field = parse_field(spec)
        self.p, self.k = self.field.characteristic, self.field.degree
        # The bits of a lifted coefficient, which is a sum of fewer than 2^40 products.
        self._gap = 2 * self.p.bit_length() + 40
        self._polynomial = flint.fmpz_mod_poly_ctx(self.p) if self.p else flint.fmpz_poly
        if self.k > 1:
            self._f = self._polynomial(list(self.field.quotient.f))

    def random(self, rng, shape):
        return self.field.random(rng, shape)

    def values(self, array):
        """The elements as an object array of Python integers, with no axis of limbs."""
        array = np.asarray(array, object if isinstance(array, list | int) else None)
        is_wide = not self.p or self.p**self.k > 2**64
        if not (is_wide and array.ndim and array.dtype.name == "uint64"):
            return array.astype(object)
        bits = 64 * array.shape[-1]
        unsigned = array.astype(object) @ np.array([1 << shift for shift in range(0, bits, 64)], object)
        return np.asarray(unsigned if self.p else unsigned - (unsigned >> bits - 1 << bits), object)

    def element(self, constant):
        """An integer names an element, or its negative. A Fraction is a multiple of 1."""
        if isinstance(constant, Fraction) and constant.denominator > 1:
            return constant.numerator * pow(constant.denominator, -1, self.p) % self.p
        if isinstance(constant, Fraction) or self.k == 1:
            return int(constant) % self.p if self.p else int(constant)
        return int(constant) if constant >= 0 else self._number(-x for x in self._digits(-int(constant)))

    def add(self, x, y):
        return self._lower(self._lift(x) + self._lift(y))

    def multiply(self, x, y):
        return self._lower(self._lift(x) * self._lift(y))

    def matmul(self, a, b):
        """a·b, with NumPy's rules for vectors and batches."""
        x, y = self._lift(a), self._lift(b)
        if x.ndim != 2 or y.ndim != 2 or 0 in x.shape + y.shape:
            return self._lower(x @ y)
        entries = (flint.fmpz_mat(x.tolist()) * flint.fmpz_mat(y.tolist())).entries()
        return self._lower(np.array(list(map(int, entries)), object).reshape(len(x), -1))

    def polymul(self, a, b, length):
        """The first `length` coefficients of a·b, along the last axis. The other axes broadcast."""
        x, y = self._lift(a), self._lift(b)
        result = np.zeros((*np.broadcast_shapes(x.shape[:-1], y.shape[:-1]), length), object)
        x, y = (np.broadcast_to(z, result.shape[:-1] + z.shape[-1:]) for z in (x, y))
        for index in np.ndindex(result.shape[:-1]):
            found = (flint.fmpz_poly(x[index].tolist()) * flint.fmpz_poly(y[index].tolist())).coeffs()
            result[index][: len(found)] = list(map(int, found[:length]))
        return self._lower(result)

    def remainder(self, dividend, divisor):
        """Along the last axis. The divisor is a monic polynomial's coefficients, ascending."""
        polynomial, lift, lower = self._polynomial, int, int
        if self.k > 1:
            extension = flint.fq_default_ctx(modulus=self._f)
            polynomial = flint.fq_default_poly_ctx(extension)
            lift, lower = lambda x: extension(self._digits(x)), lambda x: self._number(x.to_list())
        dividend, by = self.values(dividend), polynomial([lift(self.element(x)) for x in divisor])
        result = np.zeros((*dividend.shape[:-1], by.degree()), object)
        for index in np.ndindex(result.shape[:-1]):
            found = (polynomial(list(map(lift, dividend[index]))) % by).coeffs()
            result[index][: len(found)] = list(map(lower, found))
        return result

    def accumulate(self, c, product, alpha=1, beta=1):
        """beta·c + alpha·product. The product is summed along the axes that c lacks, or has only one of."""
        old, new = self._lift(c), self._lift(product)
        sizes = (1,) * (new.ndim - old.ndim) + old.shape
        if axes := tuple(axis for axis, size in enumerate(new.shape) if size != sizes[axis]):
            new = new.sum(axes, keepdims=True)
        alpha, beta = (self._lift(self.element(x)).item() for x in (alpha, beta))
        return self._lower(beta * old + alpha * new.reshape(old.shape))

    def expected(self, verb, c, a, b, alpha=1, beta=1, modulo=None):
        """What "matmul" or "polymul" leaves in c, as nested lists. `modulo` is a list of coefficients."""
        c, a, b = map(self.values, (c, a, b))
        if verb == "matmul":
            product = self.matmul(a, b)
        elif modulo is None:
            product = self.polymul(a, b, c.shape[-1])
        else:
            product = self.remainder(self.polymul(a, b, a.shape[-1] + b.shape[-1]), modulo)
        return self.accumulate(c, product, alpha, beta).tolist()

    def check(self, function, c, a, b, expected=None, **options):
        """Runs `matmul_acc` or `polymul_acc`, and checks c, the inputs and the workspace."""
        if expected is None:
            keys = {key: options[key] for key in ("alpha", "beta", "modulo") if key in options}
            expected = self.expected(function.__name__.removesuffix("_acc"), c, a, b, **keys)
        a_before, b_before = a.copy(), b.copy()
        metrics = function(c, a, b, **{"field": self.field, **options})
        # Compared apart from the assertion, since pytest would take minutes to print the difference.
        is_right = self.values(c).tolist() == expected
        assert is_right, f"c is wrong after {metrics.plan}"
        assert np.array_equal(a, a_before)
        assert np.array_equal(b, b_before)
        # Over Z the operands may be copied, whatever the cap.
        if self.p:
            cap = options.get("workspace_bytes")
            assert metrics.memory.workspace_bytes <= (metrics.threads * 8 << 20 if cap is None else cap)
        return metrics

    def _digits(self, x):
        return [x // self.p**i % self.p for i in range(self.k)]

    def _number(self, digits):
        return sum(int(digit) % self.p * self.p**i for i, digit in enumerate(digits))

    def _lift(self, array):
        def lifted(x):
            return sum(digit << self._gap * i for i, digit in enumerate(self._digits(x)))

        return _each(lifted, self.values(array)) if self.k > 1 else self.values(array)

    def _lower(self, lifted):
        def lowered(x):
            digits = [x >> shift & (1 << self._gap) - 1 for shift in range(0, x.bit_length(), self._gap)]
            return self._number((self._polynomial(digits) % self._f).coeffs())

        lifted = np.asarray(lifted, object)
        if self.k > 1:
            return _each(lowered, lifted)
        return np.asarray(lifted % self.p, object) if self.p else lifted


# Shorthands for Z/n, where n fits a word.


def matrix_product(a, b, n):
    return Oracle(f"Z/{n}").matmul(a, b)


def polynomial_product(a, b, length):
    """Over the integers: the caller reduces it."""
    return Oracle("Z").polymul(a.astype(object), b.astype(object), length)


def check_matmul(c, a, b, n, **options):
    return Oracle(f"Z/{n}").check(mulacc.matmul_acc, c, a, b, **options)


def check_polymul(c, a, b, n, **options):
    return Oracle(f"Z/{n}").check(mulacc.polymul_acc, c, a, b, **options)
