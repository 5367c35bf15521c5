"""ntt and intt, against their definition, galois, SEAL, and FIPS 203 and 204."""

import functools
import itertools
import tracemalloc

import flint
import galois
import numpy as np
import pytest

import mulacc
from mulacc.fields.factors import group_primes, primes_of
from mulacc.solving import fourier
from tests.support.oracles import Oracle

BABYBEAR, BABYBEAR4 = 15 * 2**27 + 1, "GF(babybear^4, x^4-11)"


def prime_below(bits, step=1 << 14):
    return next(p for p in range(2**bits - step + 1, 0, -step) if flint.fmpz(p).is_probable_prime())


# The largest with roots for each kind of lanes, and some just past those.
PRIMES = [
    12289,
    *map(prime_below, (30, 31, 32, 33, 50, 51, 60, 61, 64, 65, 256, 257, 512)),
    2**64 - 2**32 + 1,
]


def some_root(p, order):
    powers = (pow(x, (p - 1) // order, p) for x in itertools.count(2))
    return next(
        x for x in powers if all(pow(x, order // int(f), p) != 1 for f, _ in flint.fmpz(order).factor())
    )


def reversal(n):
    return [int(f"{j:0{n.bit_length() - 1}b}"[::-1], 2) for j in range(n)]


def powers(oracle, x, n):
    return np.array(
        [*itertools.accumulate([1] + [x] * (n - 1), lambda y, z: oracle.multiply(y, z).item())], object
    )


def defined(oracle, a, root, size=None, axis=-1, shift=1, negacyclic=False, bit_reversed=False):
    """By Horner's rule at every point."""
    a = np.moveaxis(oracle.values(a), axis, -1)
    n = size or a.shape[-1]
    points = oracle.multiply(
        powers(oracle, root, 2 * n)[1::2] if negacyclic else powers(oracle, root, n), shift
    )
    total = np.zeros((*a.shape[:-1], n), object)
    for i in reversed(range(a.shape[-1])):
        total = oracle.add(oracle.multiply(total, points), a[..., i, None])
    return np.moveaxis(total[..., reversal(n)] if bit_reversed else total, -1, axis)


def by_halves(a, points, p):
    """The rows a at points whose second half is minus the first, as even and odd parts."""
    if len(points) == 1:
        return a
    even, odd = by_halves(np.stack([a[..., ::2], a[..., 1::2]]), points[: len(points) // 2] ** 2 % p, p)
    return (np.tile(even, 2) + np.tile(odd, 2) * points) % p


@functools.cache
def case(p, shape, axis, padding, negacyclic):
    """Coefficients, of which many are the largest; options; and the values in their own order."""
    field, rng, n = mulacc.parse_field(p), np.random.default_rng(p % 1000), shape[axis] + padding
    a, root, shift = field.random(rng, shape), some_root(p, n << negacyclic), p - 2
    a[rng.random(shape) < 0.3] = field.from_ints([p - 1], ())
    steps = [shift * root**negacyclic % p] + [root ** (1 + negacyclic)] * (n - 1)
    points = np.array([*itertools.accumulate(steps, lambda x, y: x * y % p)], object)
    rows = np.moveaxis(Oracle(p).values(a), axis, -1)
    rows = np.concatenate([rows, np.zeros((*rows.shape[:-1], padding), object)], -1)
    padded, values = (np.moveaxis(x, -1, axis) for x in (rows, by_halves(rows, points, p)))
    options = {"field": field, "axis": axis, "root": root, "shift": shift, "negacyclic": negacyclic}
    return a, options, *(field.from_ints(x.flat, x.shape) for x in (padded, values))


def check_both_ways(p, shape, axis, padding=0, negacyclic=False, **more):
    a, options, padded, natural = case(p, shape, axis, padding, negacyclic)
    n = natural.shape[axis]
    for bit_reversed in (False, True):
        values = natural.take(reversal(n), axis) if bit_reversed else natural
        given = options | more | {"bit_reversed": bit_reversed}
        assert np.array_equal(mulacc.ntt(a, size=n, **given), values)
        assert np.array_equal(mulacc.intt(values, **given), padded)
        x = padded.copy()
        assert np.shares_memory(mulacc.ntt(x, overwrite=True, **given), x)
        assert np.array_equal(x, values)
        mulacc.intt(x, overwrite=True, **given)
        assert np.array_equal(x, padded)


@pytest.mark.parametrize("p", PRIMES, ids=int.bit_length)
def test_every_arithmetic_along_either_axis(p, isa):
    check_both_ways(p, (2048 if p < 2**64 else 256,), 0, negacyclic=True)
    check_both_ways(p, (19, 16), 1)
    check_both_ways(p, (45, 11), 0, padding=19)


LAYOUTS = [((1 << levels,), 0, 0) for levels in (1, 2, 3, 4, 5, 6, 7, 9, 10, 13, 15)]
LAYOUTS += [((2048, k), 0, 0) for k in (1, 2, 3, 5, 8, 17)] + [((k, 2048), 1, 0) for k in (1, 3, 9)]
LAYOUTS += [((2, 700), 0, 0), ((700, 2), 1, 0), ((3, 64, 5), 1, 0), ((2, 3, 32, 2, 2), 2, 0)]
LAYOUTS += [((1,), 0, 4095), ((1001,), 0, 3095), ((1024, 16), 0, 1024), ((5, 3), 0, 2043), ((9, 100), 1, 28)]


@pytest.mark.parametrize("p", [BABYBEAR, prime_below(50, 1 << 20)], ids=int.bit_length)
def test_every_way_through_the_tiles(p, isa):
    for layout in LAYOUTS:
        check_both_ways(p, *layout)


@pytest.mark.parametrize("layout", [((1 << 18,), 0), ((1 << 13, 32), 0), ((512, 512), 1)], ids=str)
def test_threads_share_a_transform_or_a_batch(layout, rng):
    (shape, axis), field = layout, mulacc.parse_field("goldilocks")
    a = field.random(rng, shape)
    values, metrics = mulacc.ntt(a, field=field, axis=axis, threads=3, metrics=True)
    assert metrics.threads > 1
    assert np.array_equal(values, mulacc.ntt(a, field=field, axis=axis, threads=1, verify=True))
    assert np.array_equal(mulacc.intt(values, field=field, axis=axis, threads=3), a)


STORAGES = {
    "narrow": lambda a: a.astype(np.uint16),
    "signed": lambda a: a.astype(np.int64),
    "swapped": lambda a: a.astype(">u4"),
    "objects": lambda a: a.astype(object),
    "fortran": np.asfortranarray,
    "reversed": lambda a: np.flip(np.flip(a).copy()),
    "spaced": lambda a: a.repeat(3, -1)[..., ::3],
    "window": lambda a: np.pad(a, 1)[(slice(1, -1),) * a.ndim],
    "unaligned": lambda a: np.frombuffer(bytearray(b"-" + a.tobytes()), a.dtype, offset=1).reshape(a.shape),
}


@pytest.mark.parametrize("stored", STORAGES.values(), ids=STORAGES)
def test_any_dtype_and_strides(stored):
    for shape, axis in [((4096,), 0), ((2048, 3), 0), ((2048, 9), 0), ((9, 64), 1), ((3, 2048), 1)]:
        a, options, _, values = case(12289, shape, axis, 0, False)
        x = stored(a.astype(np.uint32))
        assert np.array_equal(mulacc.ntt(x, **options), values)
        assert np.array_equal(x, a)
        mulacc.ntt(x, overwrite=True, **options)
        assert np.array_equal(x, values)
        assert np.array_equal(mulacc.intt(x, **options), a)
        mulacc.intt(x, overwrite=True, **options)
        assert np.array_equal(x, a)


RINGS = {
    "GF(2)": [1],
    "GF(3)": [1, 2],
    "GF(97)": [1, 3, 6, 16, 48],
    "bn254": [9, 12, 16],
    "GF(2^8)": [1, 5, 51],
}
RINGS |= {"GF(2^128, x^128+x^7+x^2+x+1)": [15], "GF(7^2)": [2, 3, 8, 12], "GF(3^4)": [5, 8, 40]}
RINGS |= {
    BABYBEAR4: [4, 15, 31, 32],
    "GF(mersenne31^2, x^2+1)": [2, 3, 32],
    "GF((2^127-1)^2, x^2+1)": [2, 3, 8],
}


@pytest.mark.parametrize("spec", RINGS, ids=lambda spec: spec[:16])
def test_any_length_in_any_field(spec, rng):
    oracle = Oracle(spec)
    field, p, k = oracle.field, oracle.p, oracle.k
    for n, shift, workspace in ((n, *x) for n in RINGS[spec] for x in [(p - 1, None), (field.order - 1, 0)]):
        negacyclic, bit_reversed = (field.order - 1) % (2 * n) == 0, n.bit_count() == 1
        root = mulacc.fields.roots.transform_root(field, n, negacyclic, None, "")
        own = {"axis": 0, "shift": shift, "negacyclic": negacyclic, "bit_reversed": bit_reversed}
        options = own | {"field": field, "verify": True, "workspace_bytes": workspace}
        a = oracle.random(rng, (n, 2))
        a[n - n // 3 :] = 0
        values = mulacc.ntt(a[: n - n // 3], size=n, **options)
        assert oracle.values(values).tolist() == defined(oracle, a, root, **own).tolist()
        apart = [np.stack([oracle.values(x) // p**i % p for i in range(k)], -1) for x in (a, values)]
        mulacc.intt(values, overwrite=True, **options)
        assert np.array_equal(values, a)
        x = apart[0].astype(np.uint64) if p < 2**64 else apart[0].copy()
        assert np.array_equal(mulacc.ntt(x[: n - n // 3], size=n, coefficients=True, **options), apart[1])
        mulacc.ntt(x, coefficients=True, overwrite=True, **options)
        assert np.array_equal(x, apart[1])
        assert np.array_equal(mulacc.intt(x, coefficients=True, **options), apart[0])


@pytest.mark.parametrize(
    ("spec", "n"),
    [
        ("GF(mersenne31^2, x^2+1)", 8192),
        (BABYBEAR4, 2048),
        ("GF(goldilocks^3, x^3-2)", 512),
        ("GF(3^32)", 128),
        ("GF(257^2)", 512),
        ("GF((2^127-1)^2, x^2+1)", 256),
    ],
    ids=lambda x: str(x)[:14],
)
def test_butterflies_in_an_extension(spec, n, rng, isa):
    """`verify` takes none of their steps."""
    field = mulacc.parse_field(spec)
    for shape, axis, bit_reversed in [
        ((n - 3,), 0, False),
        ((n // 4, 3), 0, True),
        ((n // 8, 40), 0, False),
        ((35, 8), 1, False),
    ]:
        a, size = field.random(rng, shape), 1 << (shape[axis] - 1).bit_length()
        options = {"field": field, "axis": axis, "shift": field.order - 2, "bit_reversed": bit_reversed}
        values = mulacc.ntt(a, size=size, verify=True, **options)
        mulacc.intt(values, overwrite=True, **options)
        assert np.array_equal(values[: len(a)], a) and not values[len(a) :].any()


@pytest.mark.parametrize("primes", [(97, 193), (97, 97), (2**64 - 2**32 + 1, BABYBEAR)], ids=str)
def test_a_composite_modulus_takes_a_root_and_any_shift(primes, rng):
    p, q = primes
    oracle = Oracle(f"Z/{p * q}")
    for n, shift in itertools.product((3, 16), (0, p, 5)):
        x, y = some_root(p, n), some_root(q, n)
        root = pow(x, p, p * p) if p == q else (x + p * (y - x) * pow(p, -1, q)) % (p * q)
        a, options = oracle.random(rng, (2, n)), {"root": root, "shift": shift}
        values = mulacc.ntt(a, field=oracle.field, verify=True, **options)
        assert oracle.values(values).tolist() == defined(oracle, a, **options).tolist()
        assert shift != 5 or np.array_equal(mulacc.intt(values, field=oracle.field, **options), a)


def test_a_long_odd_length_keeps_to_the_workspace(rng):
    n, a = 15 * 1024, rng.integers(BABYBEAR, size=(3, 15 * 1024), dtype=np.uint32)
    root = pow(31, (BABYBEAR - 1) // n, BABYBEAR)
    values, metrics = mulacc.ntt(a, field=BABYBEAR, workspace_bytes=1 << 16, metrics=True)
    assert metrics.memory.workspace_bytes <= 1 << 16 < metrics.memory.scratch_file_bytes
    polynomial = flint.nmod_poly(a[2].tolist(), BABYBEAR)
    assert values[2, ::97].tolist() == [int(polynomial(pow(root, j, BABYBEAR))) for j in range(0, n, 97)]
    assert np.array_equal(mulacc.intt(values, field=BABYBEAR), a)


@pytest.mark.parametrize(("p", "n"), [(17, 4), (769, 256), (769, 12)])
def test_galois_agrees(p, n, rng):
    x = galois.GF(p, compile="python-calculate")(rng.integers(p, size=n - 1))
    values = mulacc.ntt(x, size=n)
    assert type(values) is type(x)
    assert np.array_equal(values, galois.ntt(x, size=n))
    assert np.array_equal(mulacc.intt(values), galois.intt(values))
    assert np.array_equal(mulacc.ntt(galois.Poly(x[::-1]), size=n), values)


GENERATORS = {"babybear": 31, "koalabear": 3, "goldilocks": 7, "bn254": 5, "bls12-381": 7, "GF(41)": 6}
GENERATORS |= {
    2**254 + 45560315531419706090280762371685220353: 5,
    2**254 + 45560315531506369815346746415080538113: 5,
}


@pytest.mark.parametrize("spec", GENERATORS, ids=lambda spec: str(spec)[:12])
def test_the_default_root_is_a_power_of_the_least_generator(spec):
    p = mulacc.parse_field(spec).order
    assert mulacc.ntt([0, 1], size=8, field=spec)[1] == pow(GENERATORS[spec], (p - 1) // 8, p)
    assert mulacc.ntt([0, 1], size=4, negacyclic=True, field=spec)[0] == pow(
        GENERATORS[spec], (p - 1) // 8, p
    )


def test_an_extension_has_the_generator_that_galois_gives_it():
    assert mulacc.ntt([0, 1], size=255, field="aes")[1] == 3
    assert mulacc.ntt([0, 1], size=48, field="GF(7^2, x^2+1)")[1] == 9


def test_factors_are_flints(rng):
    for n in [
        *range(1, 50),
        1031**2,
        1031**2 * 1033,
        (1031 * 1033) ** 2,
        *map(int, rng.integers(2**63, size=30)),
    ]:
        assert primes_of(n) == {int(f) for f, _ in flint.fmpz(n).factor()}
    assert len(group_primes(2, 512)) == 13  # Those of the Fermat numbers up to the eighth.
    assert group_primes(BABYBEAR, 4) == {int(f) for f, _ in flint.fmpz(BABYBEAR**4 - 1).factor()}


def standard_ntt(f, q, zeta, bits):
    """Algorithm 9 of FIPS 203 with 7 bits, and algorithm 41 of FIPS 204 with 8."""
    f, zetas = list(f), (pow(zeta, i, q) for i in reversal(1 << bits)[1:])
    for length in (128 >> level for level in range(bits)):
        for start, z in zip(range(0, 256, 2 * length), zetas, strict=False):
            for j in range(start, start + length):
                t = z * f[j + length]
                f[j], f[j + length] = (f[j] + t) % q, (f[j] - t) % q
    return f


def test_the_standards(rng, isa):
    order = {"negacyclic": True, "bit_reversed": True}
    f, g = rng.integers(3329, size=256), rng.integers(8380417, size=256)
    values = mulacc.ntt(f.reshape(128, 2), field="ml-kem", root=17, axis=0, **order)
    assert values.ravel().tolist() == standard_ntt(f.tolist(), 3329, 17, 7)
    assert np.array_equal(mulacc.intt(values, field="ml-kem", root=17, axis=0, **order).ravel(), f)
    values = mulacc.ntt(g, field="ml-dsa", root=1753, **order)
    assert values.tolist() == standard_ntt(g.tolist(), 8380417, 1753, 8)
    assert np.array_equal(mulacc.intt(values, field="ml-dsa", root=1753, **order), g)


def test_seal_agrees_given_its_root_which_is_the_least():
    seal, n = pytest.importorskip("tenseal.sealapi"), 1024
    parameters = seal.EncryptionParameters(seal.SCHEME_TYPE.BFV)
    parameters.set_poly_modulus_degree(n)
    parameters.set_coeff_modulus(moduli := seal.CoeffModulus.Create(n, [50, 60, 60]))
    parameters.set_plain_modulus(257)
    context = seal.SEALContext(parameters, True, seal.SEC_LEVEL_TYPE.NONE)
    text = seal.Ciphertext()
    seal.Encryptor(context, seal.KeyGenerator(context).secret_key()).encrypt_zero_symmetric(text)
    before = np.array([text[i] for i in range(4 * n)], np.uint64).reshape(2, 2, n)
    seal.Evaluator(context).transform_to_ntt_inplace(text)
    after = np.array([text[i] for i in range(4 * n)], np.uint64).reshape(2, 2, n)
    for i, p in enumerate(x.value() for x in moduli[:2]):
        root = mulacc.ntt([0, 1], size=n, field=p, negacyclic=True).min()
        values = mulacc.ntt(before[:, i], field=p, root=root, negacyclic=True, bit_reversed=True)
        assert np.array_equal(values, after[:, i])


def test_a_repeated_call_checks_its_values_and_its_array():
    for given in ([1, 2, 3, 4], [1, 2, 3, 4], [18, -15, 3, 4]):
        assert (
            mulacc.ntt(a := np.array(given), field=17, overwrite=True).tolist()
            == a.tolist()
            == [10, 6, 15, 7]
        )
    for given in ([1, 2, 3, 4], [18, 2, 3, 4]):
        a = np.array(given)
        if given[0] == 1:
            mulacc.ntt(a, field=17, overwrite=True, reduce=False)
            continue
        with pytest.raises(mulacc.InvalidValue, match=r"a\[0\] is 18"):
            mulacc.ntt(a, field=17, overwrite=True, reduce=False)
        assert a.tolist() == given
    a.flags.writeable = False
    with pytest.raises(mulacc.InvalidRequest, match="read-only"):
        mulacc.ntt(a, field=17, overwrite=True)
    with pytest.raises(mulacc.InvalidValue, match="cannot hold"):
        mulacc.ntt(np.ones(4, np.uint8), field=257, overwrite=True)


def test_odd_inputs():
    assert mulacc.ntt("1 + 2x + 3x^2 + 4x^3", field=17).tolist() == [10, 6, 15, 7]
    assert mulacc.ntt(mulacc.fixed([1, 2, 3, 4], field=17), overwrite=False).tolist() == [10, 6, 15, 7]
    assert mulacc.ntt([], size=2, field=17, verify=True).tolist() == [0, 0]
    assert mulacc.ntt(np.zeros((0, 4), int), field=17, verify=True).shape == (0, 4)
    assert mulacc.ntt(a := np.array([1, 2]), size=4, field=17, overwrite=True).tolist() == [3, 10, 16, 9]
    assert a.tolist() == [1, 2]
    in_base = mulacc.ntt([[1], [2]], field="GF(7^2)", shift=[0, 1], coefficients=True)
    assert in_base.tolist() == [[1, 2], [1, 5]]


@pytest.mark.parametrize("spec", ["babybear", "bn254", BABYBEAR4])
def test_a_mapped_file_is_transformed_in_no_memory(spec, rng, tmp_path):
    field, n = mulacc.parse_field(spec), 1 << 14
    np.save(tmp_path / "a.npy", a := field.random(rng, (n, 2)))
    expected, mapped = mulacc.ntt(a, field=field, axis=0), np.load(tmp_path / "a.npy", mmap_mode="r+")
    tracemalloc.start()
    _, metrics = mulacc.ntt(
        mapped, field=field, axis=0, overwrite=True, workspace_bytes=0, durability="none", metrics=True
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(np.load(tmp_path / "a.npy"), expected)
    assert metrics.memory.workspace_bytes == metrics.memory.scratch_file_bytes == 0
    assert peak < a.nbytes / 2
    assert (metrics.algorithm, metrics.operations.add) == ("fft", 2 * n * 14)
    assert n * 14 <= metrics.operations.sca <= n * 16
    assert (
        mulacc.intt(mapped, field=field, axis=0, overwrite=True, metrics=True)[1].memory.journal_bytes
        >= a.nbytes
    )
    assert np.array_equal(mapped, a)


@pytest.mark.parametrize("verb", [mulacc.ntt, mulacc.intt])
@pytest.mark.parametrize("n", [1, 16, 12])
def test_verify_finds_one_wrong_value(verb, n, monkeypatch):
    def faulty(steps, evaluation, to, source):
        fourier.transform(steps, evaluation, to, source)
        to[1, -1] = (to[1, -1] + 1) % 97

    monkeypatch.setattr("mulacc.verbs.transforms.transform", faulty)
    with pytest.raises(mulacc.VerificationFailed):
        verb(np.arange(2 * n).reshape(2, n), field=97, verify=True)


HARD = next(
    p
    for k in itertools.count(4, 4)
    if flint.fmpz(p := k * (2**89 - 1) * (2**107 - 1) + 1).is_probable_prime()
)
REFUSALS = [
    ({"size": 5}, "/size", "no root of unity of order 5.*divide q − 1 = 16.*next such length is 8"),
    ({"size": 16, "negacyclic": True}, "/size", r"order 32.*\(q − 1\)/2 = 8.*shape \(8, 2\)"),
    ({"field": 7}, "/a", "no root of unity of order 4.*next such length is 6"),
    ({"field": "GF(2^8)", "size": 5, "negacyclic": True}, "/size", "leave negacyclic out"),
    (
        {"root": 3},
        "/root",
        "needs a root of order 4, but root=3 has order 16 in GF.17.: leave root out, for 13",
    ),
    ({"root": 2}, "/root", "has order 8, as suits negacyclic=True"),
    ({"root": 4, "negacyclic": True}, "/root", "has order 4, as suits negacyclic=False"),
    ({"root": 0}, "/root", "does not have that order"),
    ({"root": 1.5}, "/root", "integers"),
    ({"field": "Z/65"}, "/root", "no field.*give a root of order 4"),
    ({"field": "Z/65", "root": 12}, "/root", "modulo every prime factor of 65"),
    ({"field": "Z/2^32", "root": 3}, "/a", "must be coprime to"),
    ({"field": HARD}, "/root", r"could not be factored.*root=\d+ would do"),
    ({"field": "Z"}, "/field", "finite ring"),
    ({"size": 2}, "/size", "size only pads"),
    ({"size": 0}, "/size", "at least 1"),
    ({"size": 2**50}, "/size", "at most"),
    ({"field": 13, "size": 6, "bit_reversed": True}, "/bit_reversed", "power of two"),
    ({"axis": 1}, "/axis", "from -1 to 0"),
    ({"axis": 0.0}, "/axis", "must be an integer"),
    ({"negacyclic": "yes"}, "/negacyclic", "True or False"),
]


@pytest.mark.parametrize(("options", "pointer", "message"), REFUSALS, ids=range(len(REFUSALS)))
def test_a_refusal_says_what_would_work(options, pointer, message):
    a = np.array([1, 2, 3, 4], object)
    with pytest.raises(mulacc.MulaccError, match=message) as refusal:
        mulacc.ntt(a, **{"field": 17, "overwrite": True, **options})
    assert (refusal.value.pointer, a.tolist()) == (pointer, [1, 2, 3, 4])


def test_what_has_no_inverse_or_no_length_is_refused():
    with pytest.raises(mulacc.InvalidValue, match="shift is 0, which has no inverse"):
        mulacc.intt([1, 2], field=17, shift=17)
    for a, message in [([], "empty"), (3, "single number"), (np.ones((1,) * 16, int), "at most 15 axes")]:
        with pytest.raises(mulacc.ShapeMismatch, match=message):
            mulacc.ntt(a, field=17)
