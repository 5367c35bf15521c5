"""Products in any ring through FLINT's integers.

An element of GF(p^k) is lifted to its polynomial's value at a large power of 2, so that integer products
keep the coefficients apart, and is lowered by FLINT's own remainder.
"""

import flint
import numpy as np

from mulacc.fields import parse_field


class Oracle:
    def __init__(self, spec):
        self.field = field = parse_field(spec)
        self.p, self.k = field.characteristic, field.degree
        self.gap = 4 * self.p.bit_length() + 40
        if self.k > 1:
            self.polynomials = flint.fmpz_mod_poly_ctx(self.p)
            self.f = self.polynomials(list(field.quotient.f))

    def lift(self, array):
        values = np.array(self.field.to_ints(array), object).reshape(self.field.shape_of(array))
        return self._each(self._lift, values)

    def _lift(self, x):
        return sum((x // self.p**i % self.p) << self.gap * i for i in range(self.k))

    def lower(self, values):
        if self.k == 1:
            return values % self.p if self.p else values
        return self._each(self._lower, values)

    def _lower(self, x):
        mask = (1 << self.gap) - 1
        rest = self.polynomials([x >> shift & mask for shift in range(0, x.bit_length(), self.gap)]) % self.f
        return sum(int(c) * self.p**i for i, c in enumerate(rest.coeffs()))

    def _each(self, function, values):
        if self.k == 1:
            return values
        known = {x: function(x) for x in set(values.ravel().tolist())}
        return np.array([known[x] for x in values.ravel().tolist()], object).reshape(values.shape)

    def matrices(self, a, b):
        x, y = self.lift(a), self.lift(b)
        if x.ndim != 2 or y.ndim != 2 or 0 in x.shape + y.shape:
            return x @ y
        product = flint.fmpz_mat(x.tolist()) * flint.fmpz_mat(y.tolist())
        return np.array([int(z) for z in product.entries()], object).reshape(len(x), -1)

    def polynomials_of(self, a, b, length):
        product = flint.fmpz_poly(self.lift(a).tolist()) * flint.fmpz_poly(self.lift(b).tolist())
        return np.array([int(product[i]) for i in range(length)], object)

    def expected(self, c, product, alpha=1, beta=1):
        """beta·c + alpha·product as nested lists, for a lifted product."""
        if self.k > 1:
            alpha, beta = self._lift(alpha), self._lift(beta)
        return np.asarray(self.lower(np.asarray(beta * self.lift(c) + alpha * product))).tolist()

    def check(self, verb, c, a, b, expected=None, **options):
        """Runs the product, and checks c, the inputs and the workspace."""
        if expected is None:
            product = self.matrices(a, b) if "matmul" in verb.__name__ else self.polynomials_of(a, b, len(c))
            expected = self.expected(c, product, options.get("alpha", 1), options.get("beta", 1))
        before = a.copy(), b.copy()
        metrics = verb(c, a, b, field=self.field, **options)
        assert self.field.to_ints(c) == expected, metrics.plan
        assert np.array_equal(a, before[0])
        assert np.array_equal(b, before[1])
        if self.field.order:
            assert metrics.memory.workspace_bytes <= options.get("workspace_bytes", metrics.threads * 8 << 20)
        return metrics
