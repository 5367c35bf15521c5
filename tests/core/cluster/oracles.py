"""Products by Python integers, and by python-flint in the extension fields."""

import functools

import flint

RINGS = ["2", "3", "Z/4", "Z/35", "7", "2^60-93", "Z/2^64", "GF(4)", "aes", "GF(7^3)", "bn254"]


def operands(rng, field, shapes):
    return [field.random(rng, shape) for shape in shapes]


@functools.cache
def arithmetic(field):
    """Maps from elements to values that Python's operators work on, and back."""
    p, k = field.characteristic, field.degree
    if k == 1:
        return int, lambda value: value % p
    f = flint.nmod_poly(list(field.quotient.f), p)
    return (
        lambda x: flint.nmod_poly([x // p**i % p for i in range(k)], p),
        lambda value: sum(int(digit) * p**i for i, digit in enumerate((value % f).coeffs())),
    )


def expected(verb, field, c, a, b, alpha=1, beta=1):
    lift, lower = arithmetic(field)
    c, a, b = map(field.to_ints, (c, a, b))

    def entry(old, pairs):
        return lower(lift(beta) * lift(old) + lift(alpha) * sum(lift(x) * lift(y) for x, y in pairs))

    if verb == "matmul":
        columns = list(zip(*b, strict=True))
        return [
            [entry(old, zip(row, column, strict=True)) for old, column in zip(olds, columns, strict=True)]
            for olds, row in zip(c, a, strict=True)
        ]
    return [
        entry(old, ((a[i], b[n - i]) for i in range(len(a)) if 0 <= n - i < len(b)))
        for n, old in enumerate(c)
    ]
