"""Arithmetic on Python integers in any ring, as the oracle for the verbs."""

import functools

import numpy as np

from mulacc.fields import parse_field

FAMILIES = ["GF(251)", "Z/2^64", "GF(2^8)", "GF(7^3)", "GF(2^127-1)", "Z"]


class Ring:
    def __init__(self, spec):
        self.field = parse_field(spec)
        self.add, self.multiply = (np.frompyfunc(f, 2, 1) for f in (self.field.add, self.field.multiply))

    def random(self, rng, shape):
        if self.field.order is None:
            return np.asarray(rng.integers(-(2**40), 2**40, shape).astype(object))
        return self.field.random(rng, shape)

    def values(self, array):
        return np.array(self.field.to_ints(array), object).reshape(self.field.shape_of(array))

    def matmul(self, a, b):
        if self.field.degree == 1:
            return self.add(a @ b, 0)
        terms = (self.multiply(a[..., :, k, None], b[..., None, k, :]) for k in range(a.shape[-1]))
        return functools.reduce(self.add, terms, a[..., :0] @ b[..., :0, :])

    def combine(self, beta, c, alpha, product):
        return self.add(
            self.multiply(self.field.element(beta), c), self.multiply(self.field.element(alpha), product)
        )
