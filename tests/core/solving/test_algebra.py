"""Powers, inverses and gcds of polynomials, against python-flint and galois."""

import itertools
import math

import flint
import galois
import numpy as np
import pytest

import mulacc
from mulacc.solving import euclid, powers
from tests.support.oracles import Oracle

FIELDS = ["2", "3", "65521", "998244353", "2^64-59", "GF(2^8)", "GF(7^3)", "GF(2^64)", "bn254"]
# A short call is one native step, unless it has any such option.
WAYS = [{}, {"reduce": True}]


class Flint:
    """Polynomials over a field, to and from python-flint's."""

    def __init__(self, spec):
        self.oracle = oracle = Oracle(spec)
        self.field, self._element = oracle.field, int
        if oracle.k > 1:
            context = flint.fq_default_ctx(
                modulus=flint.fmpz_mod_poly_ctx(oracle.p)([*oracle.field.quotient.f])
            )
            self._ring = flint.fq_default_poly_ctx(context)
            self._element = lambda x: context([x // oracle.p**i % oracle.p for i in range(oracle.k)])
        elif oracle.p < 2**64:
            self._ring = lambda values: flint.nmod_poly(values, oracle.p)
        else:
            self._ring = flint.fmpz_mod_poly_ctx(oracle.p)

    def __call__(self, array):
        return self._ring([*map(self._element, self.oracle.values(array).tolist())])

    def listed(self, polynomial, length=0):
        values = [x.to_list() if self.oracle.k > 1 else [x] for x in polynomial.coeffs()]
        values = [sum(int(x) * self.oracle.p**i for i, x in enumerate(digits)) for digits in values]
        return values + [0] * (length - len(values))

    def plain(self, array):
        return self.oracle.values(array).tolist()

    def stored(self, polynomial):
        values = self.listed(polynomial)
        return self.field.from_ints(values, (len(values),))

    def random(self, rng, length, *, monic=False):
        array = self.oracle.random(rng, (length,))
        if monic:
            array[-1:] = self.field.from_ints([1], (1,))
        return array


@pytest.fixture
def small_bases(monkeypatch):
    """The half-GCD then recurses on short polynomials."""
    tuned = euclid.tuning
    monkeypatch.setattr(euclid, "tuning", lambda field: tuned(field)._replace(base=3))


def check_gcd(ring, a, b, **options):
    before = a.copy(), b.copy()
    x, y = ring(a), ring(b)
    g, s, t = mulacc.polygcd(a, b, extended=True, field=ring.field, **options)
    alone = mulacc.polygcd(a, b, field=ring.field, **options)
    assert ring.plain(g) == ring.listed(x.gcd(y)) == ring.plain(alone) and g.dtype == a.dtype
    assert ring(s) * x + ring(t) * y == ring(g)
    assert [ring.plain(z) for z in (s, t)] == [ring.listed(ring(z)) for z in (s, t)]
    assert len(s) <= max(y.degree() - ring(g).degree(), 1) and len(t) <= max(x.degree() - ring(g).degree(), 1)
    assert np.array_equal(a, before[0]) and np.array_equal(b, before[1])


@pytest.mark.parametrize("options", WAYS)
@pytest.mark.parametrize("spec", FIELDS)
def test_short_gcds(rng, spec, options):
    ring = Flint(spec)
    for common, m, n in itertools.product((1, 4), (0, 1, 2, 9), (0, 1, 9, 45)):
        g = ring(ring.random(rng, common, monic=True))
        a, b = (ring.stored(g * ring(ring.random(rng, length))) for length in (m, n))
        check_gcd(ring, np.concatenate([a, ring.field.zeros((n % 2,))]), b, **options)
    check_gcd(ring, b, b, **options)


@pytest.mark.usefixtures("small_bases")
@pytest.mark.parametrize("spec", FIELDS)
def test_the_half_gcd_with_quotients_of_any_lengths(rng, spec):
    ring = Flint(spec)
    for degrees in ([1] * 40, rng.integers(1, 6, 15), [1, 40, 1, 1, 2, 70, 1], [50], [0, 35, 2]):
        a, b = ring(ring.random(rng, int(rng.integers(1, 20)), monic=True)), ring([])
        for degree in reversed(degrees):
            a, b = ring(ring.random(rng, degree + 1, monic=True)) * a + b, a
        check_gcd(ring, ring.stored(a), ring.stored(b), verify=len(degrees) < 5)
        check_gcd(ring, ring.stored(b), ring.stored(a), workspace_bytes=0)


@pytest.mark.parametrize("p", [2, 4591, 2**60 - 93])
def test_a_long_gcd(isa, rng, p):
    ring = Flint(p)
    g = ring(ring.random(rng, 300, monic=True))
    check_gcd(ring, *(ring.stored(g * ring(ring.random(rng, length))) for length in (3000, 2950)))


def test_a_gcd_takes_quasi_linear_work(rng):
    def products(length):
        a, b = rng.integers(998244353, size=(2, length))
        return mulacc.polygcd(a, b, field=998244353, metrics=True)[1].operations.mul

    assert products(16000) < 7 * products(4000)


@pytest.mark.parametrize("length", [6, 1500])
def test_a_batch_of_gcds_is_padded_to_its_longest(rng, length):
    ring = Flint(3)
    a, b = ring.oracle.random(rng, (2, 1, length)), ring.oracle.random(rng, (3, length - 1))
    a[0] = b[0] = 0
    g, s, t = mulacc.polygcd(a, b, field=3, extended=True, verify=True)
    assert g.shape[:2] == (2, 3) and g[..., -1].any()
    for i, j in np.ndindex(2, 3):
        x, y = ring(a[i, 0]), ring(b[j])
        assert ring(g[i, j]) == x.gcd(y) == ring(s[i, j]) * x + ring(t[i, j]) * y
    assert mulacc.polygcd(a[:0], b, field=3).shape == (0, 3, 0)


def moduli(ring, rng, degree):
    """A dense one, binomials and a sparse one."""
    yield ring.random(rng, degree + 1, monic=True)
    for low in ([0], [1], [ring.field.negative(1)], [1, 1][:degree]):
        yield ring.field.from_ints([*low, *[0] * (degree - len(low)), 1], (degree + 1,))


@pytest.mark.parametrize("options", [*WAYS, {"workspace_bytes": 0}])
@pytest.mark.parametrize("spec", FIELDS)
def test_powers_and_inverses(rng, spec, options):
    ring = Flint(spec)
    for degree in (1, 2, 16, 37):
        for f in moduli(ring, rng, degree):
            a, n = ring.random(rng, int(rng.choice([0, 1, 2, degree, 3 * degree]))), int(rng.integers(2, 999))
            call = {"modulo": f, "field": spec, **options}
            x, modulus = ring(a), ring(f)
            assert ring.plain(mulacc.polypow(a, n, **call)) == ring.listed(x.pow_mod(n, modulus), degree)
            if x.gcd(modulus).degree():
                with pytest.raises(mulacc.Singular, match=f"factor of degree {x.gcd(modulus).degree()} in"):
                    mulacc.polyinv(a, **call)
                continue
            inverse = mulacc.polyinv(a, **call)
            assert len(inverse) == degree and (ring(inverse) * x % modulus).is_one()
            assert ring(mulacc.polypow(a, -n, **call)) == ring(inverse).pow_mod(n, modulus)


@pytest.mark.parametrize("p", [2, 4591, 998244353, 2**60 - 93])
def test_far_powers(isa, rng, p):
    ring = Flint(p)
    for degree, n, a in ((12, 10**18, [0, 1]), (3, 7**900, [1, 1]), (760, 10**6, [0, 1]), (256, 1001, None)):
        for f in itertools.islice(moduli(ring, rng, degree), 0, None, 2):
            base = a or ring.random(rng, degree)
            expected = ring.listed(ring(base).pow_mod(n, ring(f)), degree)
            for modulo, options in itertools.product((f, mulacc.fixed(f, field=p)), WAYS):
                assert mulacc.polypow(base, n, modulo=modulo, field=p, **options).tolist() == expected


@pytest.mark.parametrize("options", [*WAYS, {"verify": True}])
@pytest.mark.parametrize("spec", ["2", "Z/2^64", "Z/1000", "GF(7^3)", "bn254"])
def test_whole_powers(rng, spec, options):
    oracle = Oracle(spec)
    for shape, n in (((3,), 0), ((3,), 1), ((2,), 21), ((2, 40), 5), ((1,), 9), ((0,), 0), ((0,), 2)):
        a, expected = oracle.random(rng, shape), np.ones((*shape[:-1], 1), object)
        for _ in range(n):
            expected = oracle.polymul(expected, a, expected.shape[-1] + shape[-1] - 1 if shape[-1] else 0)
        assert oracle.values(mulacc.polypow(a, n, field=spec, **options)).tolist() == expected.tolist()
    assert mulacc.polypow([3], 10**40, field=101, **options).tolist() == [pow(3, 10**40, 101)]


@pytest.mark.parametrize("n", [2**11, 3**5, 6, 1000, 2**64, 2**64 - 1, 2**130, 3 * 2**64 - 3])
def test_inverses_in_rings_that_are_no_fields(rng, n, small_bases):
    oracle, primes = Oracle(f"Z/{n}"), [int(p) for p, _ in flint.fmpz(n).factor()]
    outcomes = set()
    for degree in (1, 2, 5, 5, 5, 23, 23):
        a, f = (oracle.values(oracle.random(rng, (degree,))).tolist() for _ in range(2))
        f.append(1)
        exists = all(flint.nmod_poly(a, p).gcd(flint.nmod_poly(f, p)).is_one() for p in primes)
        outcomes.add(exists)
        if not exists:
            with pytest.raises(mulacc.Singular, match="a has no inverse"):
                mulacc.polyinv(a, modulo=f, field=oracle.field)
            continue
        inverse = mulacc.polyinv(a, modulo=f, field=oracle.field, verify=degree == 5)
        assert oracle.remainder(oracle.polymul(inverse, a, 2 * degree), f).tolist() == [1] + [0] * (
            degree - 1
        )
    assert True in outcomes


def test_an_ntru_key(rng):
    f = np.zeros(509, np.int8)
    f[:255] = [1] * 128 + [-1] * 127
    rng.shuffle(f)
    keys = np.stack([f, np.roll(f, 1)])
    for n in (3, 2**11):
        oracle, inverses = Oracle(f"Z/{n}"), mulacc.polyinv(keys, modulo="x^509 - 1", field=f"Z/{n}")
        product = oracle.polymul(inverses, keys.astype(int) % n, 1018)
        assert ((product[:, :509] + product[:, 509:]) % n).tolist() == [[1] + [0] * 508] * 2


def test_batches_name_the_polynomial_that_has_no_inverse(rng):
    a = rng.integers(1, 65521, (2, 3, 9))
    options = {"modulo": "x^4 + x", "field": 65521}
    inverses = mulacc.polypow(a, -1, verify=True, **options)
    assert (mulacc.polymul(a, inverses, **options) == [1, 0, 0, 0]).all()
    a[1, 2, 0] = 0
    with pytest.raises(mulacc.Singular, match=r"a\[1, 2\] has no inverse") as refusal:
        mulacc.polyinv(a, **options)
    assert refusal.value.pointer == "/a/1/2"


def test_other_libraries_polynomials():
    field = galois.GF(7**3, compile="python-calculate")
    f, g = (galois.Poly.Random(n, seed=n, field=field) for n in (9, 4))
    g = g // galois.Poly(g.coeffs[:1])
    assert mulacc.polygcd(f, g, extended=True) == galois.egcd(f, g)
    assert mulacc.polypow(f, 1000, modulo=g) == pow(f, 1000, g)
    assert mulacc.polyinv(f, modulo=g) == galois.egcd(f, g)[1]
    x, y = flint.nmod_poly([3, 1, 4, 1], 17), flint.nmod_poly([5, 9, 1], 17)
    assert flint.nmod_poly(mulacc.polypow(x, 99, modulo=y).tolist(), 17) == x.pow_mod(99, y)
    with pytest.raises(mulacc.InvalidField, match="is over GF"):
        mulacc.polygcd(x, y, field=19)


def test_coefficients(rng):
    a, f = rng.integers(7, size=(5, 3)), "x^3 + x + 2"
    packed = mulacc.polypow(a @ [1, 7, 49], 77, modulo=f, field="GF(7^3)")
    assert (mulacc.polypow(a, 77, modulo=f, field="GF(7^3)", coefficients=True) @ [1, 7, 49] == packed).all()


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i4", "u4", "i8", "u8", "O"])
@pytest.mark.parametrize("n", [2, 251, 2**64 - 59, 2**64])
def test_short_calls_reduce_any_integers(dtype, n):
    values = np.array([-128, 127, -1, 0, 99, -2]).astype(dtype)
    if values.dtype.kind != "O":
        values[0] = np.iinfo(dtype).min if values.dtype.kind == "i" else np.iinfo(dtype).max
    expected = [x % n for x in values.tolist()]
    for given in (values, values.tolist(), np.repeat(values, 2)[::2], [x + 2**70 * n for x in expected]):
        assert mulacc.polypow(given, 1, field=f"Z/{n}").tolist() == expected


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mulacc.polypow([1, 1], -1, field=7), mulacc.InvalidRequest, "negative power needs modulo"),
        (
            lambda: mulacc.polypow([1, 1], 2.0, field=7),
            mulacc.InvalidRequest,
            "must be an integer, not float",
        ),
        (
            lambda: mulacc.polypow([1, 1], True, field=7),
            mulacc.InvalidRequest,
            "must be an integer, not bool",
        ),
        (lambda: mulacc.polypow([1, 1], 10**18, field=7), mulacc.TooLarge, "give modulo"),
        (lambda: mulacc.polypow([1, 1], 10**9000, field=7), mulacc.TooLarge, r"the limit is 2\^32"),
        (lambda: mulacc.polypow([1, 1], 2, modulo=[1, 2], field=7), mulacc.InvalidValue, "monic"),
        (lambda: mulacc.polypow(3, 2, field=7), mulacc.ShapeMismatch, "list of coefficients"),
        (lambda: mulacc.polypow([300], 2, field="GF(2^8)"), mulacc.InvalidValue, "300"),
        (lambda: mulacc.polypow([1], 2, field=7.0), mulacc.InvalidField, "field"),
        (lambda: mulacc.polypow([1], 2, field=7, threads=0), mulacc.InvalidRequest, "threads"),
        (lambda: mulacc.polyinv([1], modulo=None, field=7), mulacc.InvalidRequest, "needs modulo"),
        (lambda: mulacc.polyinv([1], modulo=[0, 0], field=7), mulacc.InvalidValue, "it is zero"),
        (lambda: mulacc.polyinv([2], modulo="x^2", field="Z/8"), mulacc.Singular, r"over GF\(2\)"),
        (lambda: mulacc.polyinv([1], modulo="x", field="Z"), mulacc.InvalidField, "finite ring"),
        (lambda: mulacc.polygcd([1], [1], field="Z/8"), mulacc.InvalidField, "Z/8 is none"),
        (lambda: mulacc.polygcd([1], [1], field=7, extended="yes"), mulacc.InvalidRequest, "True or False"),
    ],
)
def test_refusals(call, error, message):
    mulacc.polypow([1], 2, field=7)
    with pytest.raises(error, match=message):
        call()


def test_everything_is_zero_modulo_one():
    for n in (-1, 0, 5):
        assert mulacc.polypow([0, 1], n, modulo=[1], field=7, verify=True).shape == (0,)
    assert mulacc.polyinv([], modulo="1", field=7, verify=True).shape == (0,)


def test_verify_sees_a_fault(monkeypatch):
    def spoil(owner, name):
        right = getattr(owner, name)

        def wrong(*given):
            result = right(*given)
            (result[0] if isinstance(result, tuple) else result)[..., 0] ^= 1
            return result

        monkeypatch.setattr(owner, name, wrong)

    options = {"field": "GF(2^8)", "verify": True}
    spoil(powers, "power")
    spoil(euclid, "inverses")
    with pytest.raises(mulacc.VerificationFailed, match="power differs"):
        mulacc.polypow([1, 2], 5, **options)
    with pytest.raises(mulacc.VerificationFailed, match="not 1"):
        mulacc.polyinv([1, 2], modulo="x^3", **options)
    spoil(euclid.Euclid, "gcds")
    with pytest.raises(mulacc.VerificationFailed, match="not the gcd"):
        mulacc.polygcd([1, 0, 1], [1, 1], **options)


def test_metrics_and_cancellation(rng):
    a, f = rng.integers(65521, size=3000), [*rng.integers(65521, size=3000).tolist(), 1]
    for call in (
        lambda **x: mulacc.polypow(a, 9, **x),
        lambda **x: mulacc.polypow(a, 9, modulo=f, **x),
        lambda **x: mulacc.polyinv(a, modulo=f, **x),
        lambda **x: mulacc.polygcd(a, f, **x),
    ):
        control = mulacc.Control()
        _, metrics = call(field=65521, metrics=True, control=control)
        assert control.progress == 1 and metrics.memory.workspace_bytes > 2 * len(a)
        assert len(a) * math.log2(len(a)) < metrics.operations.mul < metrics.operations.classical_mul
        control.cancel()
        with pytest.raises(mulacc.Cancelled):
            call(field=65521, control=control)


@pytest.mark.parametrize("n", [0, 1, 2, 77])
def test_powers_over_the_integers(n):
    a, f = [[3, -(2**70), 5], [1, 1, 0]], [-1, -1, 1]
    whole, rests = mulacc.polypow(a, n, field="Z", verify=True), mulacc.polypow(a, n, modulo=f, field="Z")
    assert whole.shape == (2, 2 * n + 1) and rests.shape == (2, 2)
    for x, y, z in zip(a, whole.tolist(), rests.tolist(), strict=True):
        assert flint.fmpz_poly(y) == flint.fmpz_poly(x) ** n
        assert flint.fmpz_poly(z) == flint.fmpz_poly(y) % flint.fmpz_poly(f)


def test_the_limits_of_powers_over_the_integers():
    assert mulacc.polypow("x", 10**30 + 1, modulo="x^2+1", field="Z").tolist() == [0, 1]
    with pytest.raises(mulacc.TooLarge, match="64 MiB"):
        mulacc.polypow("1+x", 10**6, field="Z")
    with pytest.raises(mulacc.InvalidRequest, match="negative"):
        mulacc.polypow("x", -1, modulo="x^2+1", field="Z")
