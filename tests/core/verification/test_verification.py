"""`verify` passes right results and catches planted errors, in every kind of ring and by every route."""

import dataclasses
import functools
import math

import numpy as np
import pytest

import mulacc
from mulacc import prepare_matmul, prepare_polymul, prepare_syrk
from mulacc._kernels.engine import Control, Part
from mulacc._kernels.verification import MatrixCheck, PolynomialCheck, Projection, Trial, Verdict
from mulacc.fields import parse_field
from mulacc.verification.matrices import safe_rows
from mulacc.verification.polynomials import safe_degree
from mulacc.verification.rings import plain_products
from tests.kernels.transforms.operands import LAYOUTS

# Both sides of each bound at which the plain products change their arithmetic.
RINGS = [
    *(2, 3, "Z/1000", 8191, "Z/8193", "Z/2^16", "Z/2^17", 2**30 - 35, "Z/1073741825", "Z/2^33", "Z/2^64"),
    *(
        2**64 - 59,
        f"Z/{10**30}",
        "Z/2^130",
        "bn254",
        "aes",
        "GF(2^9)",
        "GF(2^17)",
        "GF(2^128, x^128+x^7+x^2+x+1)",
        "GF(7^3)",
    ),
]
# Small ones are taken again, and large ones go through a random map.
CASES = {
    "matrix": (prepare_matmul, [(9, 5), (9, 40), (40, 5)], {}),
    "tall": (prepare_matmul, [(1100, 2), (1100, 1), (1, 2)], {}),
    "batch": (prepare_matmul, [(2, 3, 3), (4, 1, 3, 3), (2, 3, 3)], {}),
    "triangle": (prepare_syrk, [(70, 70), (70, 9)], {"triangle": "upper"}),
    "short": (prepare_polymul, [(2, 90), (3, 2, 50), (37,)], {}),
    "polynomial": (prepare_polymul, [(3002,), (2000,), (1000,)], {}),
    "remainder": (prepare_polymul, [(50,), (120,), (70,)], {"modulo": "x^50+x^7+1"}),
    "truncated": (prepare_polymul, [(40,), (2, 50), (30,)], {"modulo": "x^40"}),
    "negacyclic": (prepare_polymul, [(3, 64), (3, 64), (64,)], {"modulo": "x^64+1"}),
}
LONG_CASES = {
    "matrix": (prepare_matmul, [(270, 300), (2, 270, 280), (280, 300)], {}),
    "triangle": (prepare_syrk, [(600, 600), (600, 300)], {"triangle": "lower"}),
    "remainder": (prepare_polymul, [(5000,), (7000,), (5000,)], {"modulo": "x^5000+x^4999+x^7+1"}),
    "negacyclic": (prepare_polymul, [(8192,), (2, 8192), (8192,)], {"modulo": "x^8192+1"}),
    "truncated": (prepare_polymul, [(9000,), (9000,), (9000,)], {"modulo": "x^9000"}),
}


def hardest_error(field):
    """With zero divisors, it is the one that most multipliers annihilate."""
    return field.order // 2 if field.degree == 1 and field.order % 2 == 0 else 1


def plant(operand, index, error, field):
    operand[index] = field.from_ints([field.add(field.to_ints(operand[index]), error)], ())


def corrupting(product, corrupt):
    """The same product, with `corrupt` called between the kernel and the check."""

    def verifier(*arguments):
        confirm = product.work.verifier(*arguments)
        return lambda: (corrupt(), confirm())

    return dataclasses.replace(product, work=product.work._replace(verifier=verifier))


def check_case(rng, spec, case):
    field, (prepare, shapes, options) = parse_field(spec), case
    operands = [field.random(rng, shape) for shape in shapes]
    product = prepare(*operands, field=field, alpha=field.negative(1), beta=3, verify=True, **options)
    assert product.run().verified
    for operand, shape, message in zip(operands, shapes, ("c fails", "an input", "an input"), strict=False):
        place = operand, tuple(int(rng.integers(size)) for size in shape), hardest_error(field), field
        with pytest.raises(mulacc.VerificationFailed, match=message):
            corrupting(product, lambda place=place: plant(*place)).run()


@pytest.mark.parametrize("spec", RINGS)
def test_a_planted_error_is_caught(rng, spec):
    for case in CASES.values():
        check_case(rng, spec, case)


@pytest.mark.parametrize("spec", [2, "Z/1000", 65521, "Z/2^32", "aes"])
@pytest.mark.parametrize("case", LONG_CASES)
def test_a_planted_error_is_caught_in_a_large_product(rng, spec, case):
    check_case(rng, spec, LONG_CASES[case])


def verdict(check, c, a, b, change):
    trial = Trial(check, c, a, b, 1, 1)
    assert trial.expect(Control())
    change()
    return trial.confirm(Control())


@pytest.mark.parametrize("spec", RINGS)
def test_the_largest_elements_overflow_no_sum(isa, spec):
    field = parse_field(spec)
    plain, top = plain_products(field), field.from_ints([field.order - 1], ())
    bits = field.degree == 1 and field.order > 2**32 and field.order.bit_count() == 1
    for check, verb, shapes in [
        (MatrixCheck(plain, Part.whole, 2), mulacc.matmul_acc, [(18, 35), (18, 150), (150, 35)]),
        (MatrixCheck(plain, Part.whole, 99), mulacc.matmul_acc, [(3, 35), (3, 600), (600, 35)]),
        (PolynomialCheck(plain, Projection(0, 0, False, 0)), mulacc.polymul_acc, [(349,), (200,), (150,)]),
        (PolynomialCheck(plain, Projection(21, 70, bits, 0)), mulacc.polymul_acc, [(349,), (200,), (150,)]),
    ]:
        operands = [field.zeros(shape) + top for shape in shapes]
        assert verdict(check, *operands, lambda f=verb, x=operands: f(*x, field=field)) == Verdict.right


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_products_of_packed_bits_at_odd_sizes(rng, isa, layout):
    field = parse_field(2)
    plain = plain_products(field)
    again, outright = MatrixCheck(plain, Part.whole, 999), PolynomialCheck(plain, Projection(0, 0, False, 0))
    cases = [
        (again, mulacc.matmul_acc, [(m, n), (m, k), (k, n)]) for m, k, n in ((9, 17, 65), (300, 129, 530))
    ]
    for m, n in (1, 1), (63, 65), (129, 1000), (16_400, 17_001):
        cases.append((outright, mulacc.polymul_acc, [(m + n - 1,), (m,), (n,)]))
    for check, verb, shapes in cases:
        c, a, b = (layout(field.random(rng, shape).ravel()).reshape(shape) for shape in shapes)
        multiply = functools.partial(verb, c, a, b, field=field)
        assert verdict(check, c, a, b, multiply) == Verdict.right
        last = (-1,) * c.ndim
        wrong = verdict(check, c, a, b, lambda f=multiply, c=c, i=last: (f(), plant(c, i, 1, field)))
        assert wrong == Verdict.wrong_result


@pytest.mark.parametrize(("bits", "slot"), [(1, 1), (2, 2), (3, 4), (8, 8), (9, 16), (17, 32), (32, 32)])
@pytest.mark.parametrize("words", [2, 4, 9])
def test_packed_remainders_pass_a_product_and_miss_no_place(rng, bits, slot, words):
    field = parse_field(2 if bits == 1 else f"GF(2^{bits})")
    check = PolynomialCheck(plain_products(field), Projection(64 * words // slot, 64 // slot, False, slot))
    for m, n in (1, 1), (1500, 601), (1024, 1025):
        c, a, b = (field.random(rng, (length,))[::-1] for length in (m + n - 1, m, n))

        def multiply(place=None, c=c, a=a, b=b):
            mulacc.polymul_acc(c, a, b, field=field)
            if place is not None:
                c[place] ^= 1 << bits - 1

        assert verdict(check, c, a, b, multiply) == Verdict.right
        for place in 0, len(c) // 2, -1:
            assert verdict(check, c, a, b, lambda place=place: multiply(place)) == Verdict.wrong_result


@pytest.mark.parametrize("n", [2, 6, 2**64, 2**128])
@pytest.mark.parametrize("kind", ["matrix", "polynomial"])
def test_a_map_is_uniform_and_new_each_time(n, kind):
    """One row, or a divisor of degree 1, misses these errors half of the time. The bounds are 7 sigma."""
    field = parse_field(f"Z/{n}")
    plain, error = plain_products(field), hardest_error(field)
    if kind == "matrix":
        check, shapes, places = MatrixCheck(plain, Part.whole, 1), [(9, 9)] * 3, [(0, 4), (8, 4)]
    else:
        check = PolynomialCheck(plain, Projection(1, 4, n >= 2**64, 0))
        shapes, places = [(17,), (9,), (9,)], [0, 16]  # its one root modulo 2 is 1
    c, a, b = map(field.zeros, shapes)

    def change():
        for place in places:
            plant(c, place, error, field)

    assert 130 < [verdict(check, c, a, b, change) for _ in range(400)].count(Verdict.right) < 270


@pytest.mark.parametrize("spec", [2, "Z/1000", "Z/2^64"])
def test_an_error_with_many_small_factors_is_caught(rng, spec):
    field = parse_field(spec)
    c, a, b = (field.random(rng, (length,)) for length in (5041, 2500, 2500))
    product = prepare_polymul(c, a, b, field=field, verify=True)
    for degree in (4095, 5040):
        with pytest.raises(mulacc.VerificationFailed):
            corrupting(product, lambda d=degree: [plant(c, i, field.order // 2, field) for i in (0, d)]).run()


def test_a_result_that_is_right_but_unreduced_is_caught(rng):
    c, a, b = (rng.integers(17, size=(200, 200)) for _ in range(3))
    with pytest.raises(mulacc.VerificationFailed):
        corrupting(prepare_matmul(c, a, b, field=17, verify=True), lambda: np.add(c, 17, out=c)).run()


@pytest.mark.parametrize("size", [20, 300])
def test_any_layout_passes_and_the_metrics_are_the_products_own(rng, size):
    c = rng.integers(251, size=(size, 2 * size)).astype(">i4")[::-1, ::2].T
    a = np.broadcast_to(rng.integers(251, size=size, dtype=np.uint8), (size, size))
    b = np.asfortranarray(rng.integers(251, size=(size, size)))
    for verb, operands in [(mulacc.matmul_acc, (c, a, b)), (mulacc.polymul_acc, (c[0], a[:9, 0], b[1, :-9]))]:
        plain, checked = (verb(*operands, field=251, threads=1, verify=verify) for verify in (False, True))
        assert checked == dataclasses.replace(plain, verified=True, seconds=checked.seconds)


@pytest.mark.parametrize(
    ("spec", "rows"), [(2, 65), ("Z/2^512", 65), ("Z/45", 41), ("aes", 9), (2**61 - 1, 2)]
)
def test_the_rows_bound_an_error_in_the_smallest_residue_field(spec, rows):
    assert safe_rows(parse_field(spec)) == rows


@pytest.mark.parametrize("q", [2**31 - 1, 2**61 - 1])
@pytest.mark.parametrize("length", [100, 10**8])
def test_the_degree_bounds_an_error_that_splits_completely(q, length):
    d = safe_degree(q, length)
    assert math.comb(length, d) << 64 < q**d
    assert math.comb(length, d - 2 if d > 2 else 0) << 64 >= q ** max(d - 2, 0)
