"""Products modulo n by Python integers and python-flint, and operands to try them on."""

import flint
import numpy as np

import mulacc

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


def matrix_product(a, b, n):
    if a.ndim != 2 or b.ndim != 2 or a.size * b.shape[1] < 20_000:
        return np.asarray(a.astype(object) @ b.astype(object), dtype=object)
    make = flint.fmpz_mat if n == 2**64 else lambda rows: flint.nmod_mat(rows, n)
    entries = (make(a.tolist()) * make(b.tolist())).entries()
    return np.array([int(x) for x in entries], dtype=object).reshape(len(a), b.shape[1])


def polynomial_product(a, b, length):
    coefficients = [int(x) for x in (flint.fmpz_poly(a.tolist()) * flint.fmpz_poly(b.tolist())).coeffs()]
    return np.array(coefficients + [0] * (length - len(coefficients)), dtype=object)


def _check(verb, product, c, a, b, n, options):
    expected = (options.get("beta", 1) * c.astype(object) + options.get("alpha", 1) * product) % n
    a_before, b_before = a.copy(), b.copy()
    metrics = verb(c, a, b, **{"field": f"Z/{n}", **options})
    assert np.array_equal(c.astype(object), expected), metrics.plan
    assert np.array_equal(a, a_before)
    assert np.array_equal(b, b_before)
    cap = options.get("workspace_bytes")
    assert metrics.memory.workspace_bytes <= (metrics.threads * 8 << 20 if cap is None else cap)
    return metrics


def check_matmul(c, a, b, n, **options):
    """Runs the product, and checks c, the inputs and the workspace."""
    return _check(mulacc.matmul_acc, matrix_product(a, b, n), c, a, b, n, options)


def check_polymul(c, a, b, n, **options):
    """Runs the product, and checks c, the inputs and the workspace."""
    return _check(mulacc.polymul_acc, polynomial_product(a, b, len(c)), c, a, b, n, options)
