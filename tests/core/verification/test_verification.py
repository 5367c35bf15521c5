"""`verify` catches one wrong element, in every kind of ring."""

import dataclasses
import math

import pytest

import mulacc
from mulacc.fields import parse_field
from mulacc.products import prepare_matmul, prepare_polymul
from mulacc.verification.polynomials import safe_degree

CASES = {
    "matrix": (prepare_matmul, [(9, 5), (9, 40), (40, 5)], {}),
    "tall": (prepare_matmul, [(33_000, 2), (33_000, 1), (1, 2)], {}),
    "batch": (prepare_matmul, [(2, 3, 3), (4, 1, 3, 3), (2, 3, 3)], {}),
    "polynomial": (prepare_polymul, [(3002,), (2000,), (1000,)], {}),
    "remainder": (prepare_polymul, [(50,), (120,), (70,)], {"modulo": "x^50+x^7+1"}),
}


def corrupting(product, operand, index, field):
    """The same product, with one element changed between the kernel and the check."""

    def verifier(*arguments):
        confirm = product.work.verifier(*arguments)
        # Half of an even modulus is the error that is easiest to miss.
        error = field.order // 2 if field.order % 2 == 0 else 1

        def corrupt_and_confirm():
            operand[index] = field.from_ints([field.add(field.to_ints(operand[index]), error)], ())
            confirm()

        return corrupt_and_confirm

    return dataclasses.replace(product, work=product.work._replace(verifier=verifier))


@pytest.mark.parametrize("spec", [2, "Z/1000", 65521, "Z/2^64", 2**64 - 59, "aes", "bn254"])
@pytest.mark.parametrize("case", CASES)
def test_a_corrupted_element_is_caught(rng, spec, case):
    field, (prepare, shapes, options) = parse_field(spec), CASES[case]
    operands = [field.random(rng, shape) for shape in shapes]
    product = prepare(*operands, field=field, alpha=3, beta=5, verify=True, **options)
    assert product.run().verified
    for operand, shape, message in zip(operands, shapes, ("c fails", "an input", "an input"), strict=True):
        index = tuple(int(rng.integers(size)) for size in shape)
        with pytest.raises(mulacc.VerificationFailed, match=message):
            corrupting(product, operand, index, field).run()


@pytest.mark.parametrize("q", [2**31 - 1, 2**61 - 1])
@pytest.mark.parametrize("length", [100, 10**8])
def test_the_degree_bounds_an_error_that_splits_completely(q, length):
    d = safe_degree(q, length)
    assert math.comb(length, d) << 64 < q**d
    assert math.comb(length, d - 2 if d > 2 else 0) << 64 >= q ** max(d - 2, 0)
