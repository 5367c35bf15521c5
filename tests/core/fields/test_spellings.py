import itertools
import pickle
import subprocess
import sys
from fractions import Fraction

import flint
import numpy as np
import pytest

from mulacc import AmbiguousInput
from mulacc.errors import InvalidField, InvalidValue
from mulacc.fields import NAMES, Integers, parse_field, parse_polynomial
from mulacc.operands.divisor import parse_divisor

BN254 = 21888242871839275222246405745257275088548364400416034343698204186575808495617
BLS12_381 = 52435875175126190479447740508185965837690552500527637822603658699938581184513
STORED = ["2", "251", "Z/256", "65537", "Z/2^63", "goldilocks", "Z/2^64", "Z/2^64+1", "bn254", "Z/2^512"]


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        (17, "GF(17)"),
        (np.int64(17), "GF(17)"),
        (" gf( 0x11 )", "GF(17)"),
        ("Z/17", "GF(17)"),
        ("GF(2**61 - 1)", f"GF({2**61 - 1})"),
        ("Z/1000", "Z/1000"),
        ("Z/2^2^6", "Z/2^64"),
        ("BabyBear", "GF(2013265921)"),
        ("koalabear", "GF(2130706433)"),
        ("bn254", f"GF({BN254})"),
        ("bls12-381", f"GF({BLS12_381})"),
        ("GF(256)", "GF(2^8)"),
        ("GF(2^8, 285)", "GF(2^8)"),
        ("GF(7^3, 641)", "GF(7^3)"),
        ("aes", "GF(2^8, x^8+x^4+x^3+x+1)"),
        ("GF(11^2, x^2+10x+1)", "GF(11^2, x^2+10x+1)"),
        ("GF((2^31-1)^2, x^2+1)", "GF(2147483647^2, x^2+1)"),
        ("GF(2^512, x^512+x^8+x^5+x^2+1)", "GF(2^512, x^512+x^8+x^5+x^2+1)"),
        ("z", "Z"),
        *((spec, "Z") for spec in ("ZZ", "Integers()", "ℤ")),
        *((spec, "Z/12") for spec in ("Zmod(12)", "Integers(12)", "Z_12", "Z_{12}", "ZZ/12ZZ", "Z/12Z")),
        *((spec, "GF(17)") for spec in ("F_17", "GF17", "FiniteField(17)", "𝔽_17", flint.fmpz(17))),
        *((spec, "GF(2^8)") for spec in ("GF(2^8,'a')", 'GF(256, name="z")', "F_{2^8}", "GaloisField(2, 8)")),
        ("GF2", "GF(2)"),
        ("1e9+7", "GF(1000000007)"),
        ("Z/0x1e9", "Z/489"),
        ("kyber", "GF(3329)"),
        ("Dilithium", "GF(8380417)"),
    ],
)
def test_canonical_names(spec, name):
    field = parse_field(spec)
    assert field.name == name
    assert parse_field(name) == field == pickle.loads(pickle.dumps(field))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        (256, r"GF\(2\^8\).*Z/256"),
        ("GF(3215031751)", "not prime"),
        (1, "from 2"),
        ("-7", "from 2"),
        ("Z/2^512+1", "from 2 to 2"),
        pytest.param(10**5000, "bits", id="huge"),
        ("2^2^99", "too large"),
        ("9" * 5000, "too large"),
        ("(" * 1000 + "7" + ")" * 1000, "nested"),
        ("2^(0-1)", "negative"),
        ("GF(2^128)", "x\\^128"),
        ("GF(2^8, 0x100)", "reducible"),
        ("GF(2^8, x^99999999999)", "degree"),
        ("GF(2^8, 11)", "degree 8"),
        ("GF(2^3, 1011)", "write 0b"),
        ("GF(2, 0)", "from 1 up"),
        ("GF(2,053)", "from 1 up"),
        ("GF(2, 2049)", "more than 2"),
        ("GF(7^2, 2x^2+1)", "monic"),
        ("goldiloks", "goldilocks"),
        ("saber", "write one of"),
        ("Z_2^8", "no known field"),
        ("F_2^8", "no known field"),
        ("1e9999", "too large"),
        ("__import__('os')", "unexpected"),
        ("٧", "unexpected"),
        ("", "ends too soon"),
        (True, "bool"),
        (7.0, "float"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(spec, cause):
    with pytest.raises(InvalidField, match=cause):
        parse_field(spec)


@pytest.mark.parametrize(("p", "k"), [(2, 6), (3, 4), (5, 2)])
def test_irreducibility_agrees_with_flint(p, k):
    for low in itertools.product(range(p), repeat=k):
        _, factors = flint.nmod_poly([*low, 1], p).factor()
        spec = f"GF({p}^{k}, {sum(c * p**i for i, c in enumerate([*low, 1]))})"
        if factors[0][0].degree() == k:
            assert parse_field(spec).order == p**k
        else:
            with pytest.raises(InvalidField, match="reducible"):
                parse_field(spec)


def test_naming_a_field_does_not_import_galois():
    script = "import sys, mulacc.fields as f; f.parse_field('GF(7^3)'); sys.exit('galois' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("spec", [*NAMES, "GF(7^2)", "GF((2^31-1)^2, x^2+1)", 2, "Z/15"])
def test_roots_of_unity_have_their_order(spec):
    field = parse_field(spec)
    depth = field.two_adicity
    assert field.power(field.root_of_unity(depth), 1 << max(depth - 1, 0)) == field.element(
        -1 if depth else 1
    )
    with pytest.raises(InvalidValue):
        field.root_of_unity(depth + 1)


@pytest.mark.parametrize("spec", STORED)
def test_arrays_store_residues(spec):
    field = parse_field(spec)
    values = [0, -1, field.order, 3**400, -(2**63), 2**63 - 1]
    array = field.from_ints(values, (6,))
    assert field.shape_of(array) == (6,)
    assert field.to_ints(array) == [value % field.order for value in values]
    for dtype in (np.int8, np.int64, np.uint8, np.uint64):
        ends = [np.iinfo(dtype).min, 5, np.iinfo(dtype).max]
        assert field.to_ints(field.reduce(np.array(ends, dtype))) == [end % field.order for end in ends]
    drawn = field.to_ints(field.random(np.random.default_rng(0), (200,)))
    assert field.order // 2 <= max(drawn) < field.order


def test_integers_are_stored_in_twos_complement():
    field = Integers.with_limbs(2)
    assert field.from_ints([-2, 2**64], (2,)).tolist() == [[2**64 - 2, 2**64 - 1], [0, 1]]
    assert parse_field("Z").to_ints(field.from_ints([-(2**127)], (1,))) == [-(2**127)]
    with pytest.raises(InvalidValue, match="3 limbs"):
        field.from_ints([2**127], (1,))


def test_elements_of_an_extension():
    field = parse_field("GF(7^3)")
    assert (field.element(-8), field.element(8), field.element(Fraction(8, 2))) == (48, 8, 4)
    assert field.multiply(100, field.inverse(100)) == 1
    for refused in (343, -343, Fraction(1, 7), 1.0):
        with pytest.raises(InvalidValue):
            field.element(refused)


def test_polynomial_text():
    assert parse_polynomial("X**2^8 - 3*x + 2x - 1 + 17x^3", parse_field(17)) == {256: 1, 1: 16, 0: 16}
    assert parse_polynomial("x^2 + 3x + x + 0xff", parse_field("aes")) == {2: 1, 1: 2, 0: 255}
    for refused in ("x^99999999999", "x^-1", "y+1", "x+", "(x+1)^2", "x2"):
        with pytest.raises(InvalidValue):
            parse_polynomial(refused, parse_field(17))


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "u2", "i4", "u4", "i8", "u8"])
def test_a_dtype_holds_a_ring_up_to_its_largest_value(dtype):
    order = int(np.iinfo(dtype).max) + 1
    assert parse_field(f"Z/{order}").holds(dtype)
    assert order == 2**64 or not parse_field(f"Z/{order + 1}").holds(dtype)


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("GF(2,3)", "GF(2^3)"),
        ("GF(2, 2)", "GF(2^2)"),
        ("GF(3, 5)", "GF(3^5)"),
        ("GF(2, 8)", "GF(2^8)"),
        ("GF(17, 1)", "GF(17)"),
        ("GF(8, 11)", "GF(2^3)"),
        ("GF(8, 13)", "GF(2^3, x^3+x^2+1)"),
        ("GF(2, x+1)", "GF(2)"),
        ("GF(2, 0b11)", "GF(2)"),
        ("GF(2⁸, x⁸ + x⁴ + x³ + x + 1)", "GF(2^8, x^8+x^4+x^3+x+1)"),
        ("GF(2^{61} – 1)", f"GF({2**61 - 1})"),
        ("15·2²⁷ + 1", "GF(2013265921)"),
        ("1_000_003", "GF(1000003)"),
        ("1 000 003", "GF(1000003)"),
        ("0xFFFFFFFF 00000001", f"GF({2**64 - 2**32 + 1})"),
        ("ℤ/12ℤ", "Z/12"),
    ],
)
def test_fields_as_people_write_them(spec, name):
    assert parse_field(spec).name == name


def test_a_prime_and_a_degree_multiply_in_the_extension():
    assert parse_field("GF(2,3)").multiply(2, 4) == 3


@pytest.mark.parametrize("spec", ["GF(2 3)", "Z/10 7", "GF(2^8, x^8+x^4+x^3+x+1 1)"])
def test_a_field_that_may_have_lost_a_sign_is_refused(spec):
    with pytest.raises(AmbiguousInput, match="remove the space, or write the sign") as refusal:
        parse_field(spec)
    assert refusal.value.pointer == "/field"


def test_a_degree_that_may_be_a_polynomial_is_refused():
    with pytest.raises(InvalidField, match=r"polynomial x\+65534, write GF\(65537\) alone"):
        parse_field("GF(65537, 131071)")


@pytest.mark.parametrize(
    ("text", "field", "says"),
    [
        ("1011", 2, "constant term or with the highest"),
        ("0x11B", 2, "may be a constant"),
        ("x^2 3 + 1", 17, "'2 3' may be one number"),
        ("x + 3*3", "GF(2^8)", "in the integers"),
    ],
)
def test_a_polynomial_with_two_meanings_is_refused(text, field, says):
    with pytest.raises(AmbiguousInput, match=says):
        parse_divisor(text, parse_field(field))


def test_bits_that_read_the_same_both_ways_are_taken():
    assert parse_divisor("101", parse_field(2)).terms() == {0: 1, 2: 1}


@pytest.mark.parametrize("text", ["x²⁵⁶ + 2x + 1", "x^{256} + 2·x - -1", "x^256 + 0x^2 + 2 x + 1"])
def test_polynomials_as_people_write_them(text):
    assert parse_polynomial(text, parse_field(17)) == {256: 1, 1: 2, 0: 1}
