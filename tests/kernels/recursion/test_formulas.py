"""Formulas as algorithms, at any size, and what a cancellation or a fault leaves."""

import threading
import time
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from mulacc import (
    AlgorithmNotApplicable,
    Cancelled,
    Control,
    VerificationFailed,
    prepare_matmul,
    prepare_polymul,
    prepare_square,
    prepare_syrk,
)
from mulacc.formulas.compiler import compile_formula
from mulacc.verbs.bilinear import prepare_bilinear
from tests.core.formulas.published import EXACT, classical, compiled
from tests.support.oracles import check_matmul, check_polymul, residues

STRICT = {"threshold": 1, "workspace_bytes": 0}


def multiply(rng, n, sizes, **options):
    if len(sizes) == 3:
        shapes, check = [sizes[::2], sizes[:2], sizes[1:]], check_matmul
    else:
        shapes, check = [sum(sizes) - 1, *sizes], check_polymul
    return check(*(residues(rng, n, shape) for shape in shapes), n, **options)


@pytest.mark.parametrize(("name", "shape"), EXACT.items())
def test_published_formulas_multiply_at_any_size(name, shape, rng):
    formula = compiled(name)
    moduli = [n for n in (2, 251, 2**32, 2**64 - 59) if n % 2 or not formula.recursive.constants]
    for n, _ in product(moduli, range(6)):
        sizes = tuple(map(int, rng.integers(1, 22 if len(shape) == 3 else 90, len(shape))))
        assert multiply(rng, n, sizes, algorithm=formula, alpha=-3, beta=2, **STRICT).algorithm == formula.id
    metrics = multiply(rng, 65521, tuple(side**2 for side in shape), algorithm=formula, **STRICT)
    assert (metrics.operations.mul, metrics.memory.recursion_depth) == (formula.counts.products**2, 2)


@pytest.mark.parametrize("k", [2, 3, 4, 7, 16])
def test_toom_at_every_small_length(k, rng):
    for sizes in product([*range(1, 12), 3 * k + 1, 5 * k - 1], repeat=2):
        multiply(rng, 31, sizes, algorithm=f"toom-{k}", **STRICT)
    assert (
        multiply(rng, 2**61 - 1, (k * k,) * 2, algorithm=f"toom-{k}", **STRICT).operations.mul
        == (2 * k - 1) ** 2
    )
    with pytest.raises(AlgorithmNotApplicable, match="not a unit"):
        multiply(rng, 3, (9, 9), algorithm=f"toom-{max(k, 3)}")


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 2), (2, 1, 3), (1, 1), (1, 3), (3, 2), (2, 4)])
def test_lopsided_formulas_come_to_an_end(shape, rng):
    if len(shape) == 3:
        formula = compile_formula(*classical(*shape))
    else:
        alpha, beta, _ = classical(shape[0], 1, shape[1])
        mu = [[int(i + j == k) for i, j in product(*map(range, shape))] for k in range(sum(shape) - 1)]
        formula = compile_formula(alpha, beta, mu, kind="polynomial")
    for sizes in product([1, 2, 7, 24], repeat=len(shape)):
        multiply(rng, 1000, sizes, algorithm=formula, **STRICT)


@pytest.mark.parametrize("k", range(6))
def test_the_papers_counts(k, rng):
    n = 2**k
    operations = multiply(rng, 251, (n, n, n), algorithm="strassen-winograd", **STRICT).operations
    assert (operations.mul, operations.add, operations.sca) == (7**k, 7 * 7**k - 6 * 4**k, 0)
    additions = 1
    for level in range(1, k + 1):
        additions = 3 * additions + 5 * 2**level - 2
    operations = multiply(rng, 251, (n, n), algorithm="karatsuba", **STRICT).operations
    assert (operations.mul, operations.add, operations.sca) == (3**k, additions, 0)


@pytest.mark.parametrize(
    ("prepare", "shapes", "algorithm"),
    [
        (prepare_matmul, [(1025, 1025)] * 3, "4x4x4_48_rational"),
        (prepare_polymul, [(399_999,), (200_000,), (200_000,)], "toom-4"),
        (prepare_syrk, [(1025, 1025)] * 2, "strassen-winograd"),
        (prepare_square, [(1025, 1025)] * 2, "strassen-winograd"),
    ],
)
def test_a_cancelled_product_restores_its_inputs(prepare, shapes, algorithm, rng):
    c, *inputs = (residues(rng, 251, shape) for shape in shapes)
    before, control = [x.copy() for x in inputs], Control()
    algorithm = compiled(algorithm) if algorithm in EXACT else algorithm

    def cancel_once_borrowed():
        while not control.cancelled and np.array_equal(inputs[0], before[0]):
            time.sleep(0.002)
        control.cancel()

    watcher = threading.Thread(target=cancel_once_borrowed)
    watcher.start()
    try:
        with pytest.raises(Cancelled):
            prepare(c, *inputs, field=251, algorithm=algorithm, **STRICT).run(control)
    finally:
        control.cancel()
        watcher.join()
    assert all(map(np.array_equal, inputs, before))


@pytest.mark.parametrize("place", [(0, 0), (3, 2), (2, 3), (69, 1), (1, 69), (69, 69)])
@pytest.mark.parametrize("verb", ["lower", "upper", "bilinear"])
def test_verification_catches_one_wrong_entry(verb, place, rng):
    c, a = residues(rng, 2, (70, 70)), residues(rng, 2, (70, 70))
    if verb == "bilinear":
        formula = dict.fromkeys(("alpha", "beta", "mu"), np.eye(70, dtype=int))
        prepared = prepare_bilinear(c, a, a, formula, field=2, verify=True)
    else:
        prepared = prepare_syrk(c, a, triangle=verb, field=2, verify=True)

    def corrupting(*arguments):
        confirm = prepared.work.verifier(*arguments)
        return lambda: (c.__setitem__(place, c[place] ^ 1), confirm())

    with pytest.raises(VerificationFailed):
        replace(prepared, work=prepared.work._replace(verifier=corrupting)).run()
