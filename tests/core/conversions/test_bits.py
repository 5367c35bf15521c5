"""`Bits`, against NumPy on the unpacked elements."""

import itertools
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

import mulacc
from mulacc import Bits, linalg
from mulacc.running.execution import PreparedKernel
from mulacc.verbs import VERBS
from tests.core.solving.test_elimination import by_flint, invertible, matrices, rows_of
from tests.support.oracles import Oracle

FORMS = [*itertools.product(["u1", "<u8"], ["little", "big"]), (">u8", "little"), (">u8", "big")]


def packed(rng, values, dtype="u1", bitorder="big"):
    """With random spare bits, and a spare word at times."""
    unit, columns = 8 * np.dtype(dtype).itemsize, values.shape[-1]
    padded = rng.integers(2, size=(*values.shape[:-1], columns + -columns % unit + unit * rng.integers(2)))
    padded[..., :columns] = values
    words = np.packbits(padded, -1, bitorder)
    words = words if unit == 8 else words.view(">u8" if bitorder == "big" else "<u8").astype(dtype)
    return Bits(words, columns, bitorder=bitorder)


def all_bits(bits):
    words = bits.packed.astype(bits.packed.dtype.newbyteorder(">" if bits.bitorder == "big" else "<"), "C")
    return np.unpackbits(words.view(np.uint8), -1, bitorder=bits.bitorder)


def any_form(rng, values, plain=True):
    if not values.ndim or (choice := rng.integers(len(FORMS) + 2 * plain)) >= len(FORMS):
        return values.copy()
    return packed(rng, values, *FORMS[choice])


def random(rng, *shape):
    return rng.integers(2, size=shape, dtype=np.uint8)


def product(a, b):
    return (a.astype(np.float32) @ b.astype(np.float32)).astype(int) % 2


def check_update(c, expected, call):
    """That `call` leaves c so, and its spare bits as they were."""
    spare = all_bits(c)[..., c.columns :] if isinstance(c, Bits) else None
    metrics = call()
    assert np.array_equal(all_bits(c)[..., : c.columns] if spare is not None else c, expected)
    assert spare is None or np.array_equal(all_bits(c)[..., c.columns :], spare)
    return metrics


@pytest.mark.parametrize(("dtype", "bitorder"), FORMS)
def test_what_it_wraps(isa, rng, dtype, bitorder):
    for shape in (0,), (5,), (0, 9), (3, 64), (2, 3, 201):
        values = random(rng, *shape)
        bits = packed(rng, values, dtype, bitorder)
        turned = Bits(np.asfortranarray(bits.packed), shape[-1], bitorder=bitorder)
        assert bits.shape == shape and Bits(bits.packed, 0, bitorder=bitorder).packed is bits.packed
        assert all(np.array_equal(x, values) for x in (bits.unpack(), np.asarray(bits), turned.unpack()))


def test_the_order_is_that_of_each_number():
    words = np.array([1, 1 << 63], np.uint64)
    assert np.flatnonzero(Bits(words, 128, bitorder="little").unpack()).tolist() == [0, 127]
    assert np.flatnonzero(Bits(words, 128, bitorder="big").unpack()).tolist() == [63, 64]


def test_what_is_refused():
    words, bits = np.zeros((2, 1), np.uint8), Bits(np.zeros((2, 1), np.uint8), 2, bitorder="big")
    frozen = Bits(np.frombuffer(bytes(2), np.uint8).reshape(2, 1), 2, bitorder="big")
    for error, cause, call in (
        (TypeError, "bitorder", lambda: Bits(words, 2)),
        (mulacc.InvalidRequest, "'big' or 'little'", lambda: Bits(words, 2, bitorder="msb")),
        (mulacc.InvalidRequest, "NumPy array", lambda: Bits([[1]], 2, bitorder="big")),
        (mulacc.InvalidValue, "uint8 or uint64", lambda: Bits(words.view(np.int8), 2, bitorder="big")),
        (mulacc.InvalidRequest, "at least 0", lambda: Bits(words, -1, bitorder="big")),
        (mulacc.ShapeMismatch, "has 8 bits", lambda: Bits(words, 9, bitorder="big")),
        (mulacc.ShapeMismatch, "last axis", lambda: Bits(np.zeros((), np.uint8), 0, bitorder="big")),
        (mulacc.InvalidField, r"over GF\(2\)", lambda: mulacc.matmul(bits, bits, field=3)),
        (mulacc.InvalidValue, r"b\[0, 1\] is 2", lambda: mulacc.matmul_acc(bits, frozen, [[0, 2], [0, 0]])),
        (mulacc.Overlap, "overlaps a", lambda: mulacc.matmul_acc(bits, bits, frozen)),
        (mulacc.InvalidRequest, "read-only", lambda: mulacc.matmul_acc(frozen, bits, bits)),
        (mulacc.InvalidRequest, "read-only", lambda: mulacc.polymul_acc(frozen, bits, [1])),
        (mulacc.InvalidRequest, "read-only", lambda: linalg.rref(frozen, overwrite=True)),
        (mulacc.ShapeMismatch, "has shape", lambda: mulacc.matmul_acc(bits, frozen, np.zeros((2, 3), int))),
    ):
        with pytest.raises(error, match=cause):
            call()
    assert not bits.packed.any()


@pytest.mark.parametrize(
    "shapes",
    [
        ((1, 1), (1, 1)),
        ((7, 13), (13, 3)),
        ((70, 130), (130, 301)),
        ((300, 65), (65, 33)),
        ((130, 200), (200,)),
        ((200,), (200, 130)),
        ((77,), (77,)),
        ((3, 33_001), (33_001, 2)),
        ((4, 3), (3, 33_001)),
        ((5, 33_001), (33_001,)),
        ((131, 70), (70, 4)),
        ((2, 1, 9, 70), (3, 70, 10)),
        ((3, 9, 70), (70,)),
        ((5, 0), (0, 9)),
    ],
    ids=str,
)
def test_products(isa, rng, shapes):
    a, b = (random(rng, *shape) for shape in shapes)
    ab = product(a, b)
    for trial in range(12):
        old, beta = random(rng, *ab.shape), trial % 2
        c, x, y = (any_form(rng, values) for values in (old, a, b))
        options = {"field": 2, "beta": beta, "workspace_bytes": [None, 0, 20_000][trial % 3]}
        metrics = check_update(c, (beta * old + ab) % 2, lambda: mulacc.matmul_acc(c, x, y, **options))  # noqa: B023
        assert "converted" not in metrics.plan and "unpacked" not in metrics.plan
    made = mulacc.matmul(x := any_form(rng, a, plain=False), b)
    assert np.array_equal(made, ab)
    if ab.ndim:
        assert made.bitorder == x.bitorder and not all_bits(made)[..., made.columns :].any()


@pytest.mark.parametrize("n", [1, 9, 150, 290])
def test_symmetric_products_and_squares(isa, rng, n):
    a, square, old = random(rng, n, 131), random(rng, n, n), random(rng, n, n)
    for triangle, beta in itertools.product(["both", "lower", "upper"], [0, 1]):
        mask = {"both": True, "lower": np.tri(n, dtype=bool), "upper": np.tri(n, dtype=bool).T}[triangle]
        c, x = any_form(rng, old), any_form(rng, a, plain=False)
        expected = np.where(mask, (beta * old + product(a, a.T)) % 2, old)
        check_update(c, expected, lambda: mulacc.syrk_acc(c, x, triangle=triangle, beta=beta))  # noqa: B023
    c, x = any_form(rng, old, plain=False), any_form(rng, square)
    check_update(c, (old + product(square, square)) % 2, lambda: mulacc.square_acc(c, x))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("columns", [(), (1,), (5,), (64,), (130,), (320,)], ids=str)
def test_sparse_factors(isa, rng, layout, columns):
    places = rng.integers(600, size=3000), rng.integers(90, size=3000)
    a = scipy.sparse.coo_array((random(rng, 3000), places), (600, 90)).asformat(layout)
    a.data %= 2
    b, old = random(rng, 90, *columns), random(rng, 600, *columns)
    expected = (old + product(a.toarray(), b)) % 2
    for trial in range(6):
        options = {"field": 2, "workspace_bytes": [None, None, 0][trial % 3]}
        c, y = any_form(rng, old), any_form(rng, b)
        check_update(c, expected, lambda: mulacc.matmul_acc(c, a, y, **options))  # noqa: B023
        c, y = any_form(rng, old.T), any_form(rng, b.T)
        check_update(c, expected.T, lambda: mulacc.matmul_acc(c, y, a.T, **options))  # noqa: B023
    assert np.array_equal(mulacc.matmul(a, packed(rng, b)).unpack(), expected ^ old)


def test_two_sparse_factors(rng):
    dense, old = random(rng, 70, 20) & random(rng, 70, 20), random(rng, 70, 70)
    a, c = scipy.sparse.csr_array(dense), packed(rng, old)
    check_update(c, old ^ product(dense, dense.T), lambda: mulacc.matmul_acc(c, a, a.T))
    check_update(
        c, old ^ np.triu(product(dense, dense.T), 1), lambda: mulacc.syrk_acc(c, a, triangle="lower")
    )


@pytest.mark.parametrize("options", [{"verify": True}, {"algorithm": "strassen-winograd"}, {}], ids=str)
def test_products_on_copies(rng, options):
    """Without options, it is for rows that are not contiguous."""
    old, a, b = (random(rng, 70, 70) for _ in range(3))
    c, x, y = (Bits(np.asfortranarray(packed(rng, z).packed), 70, bitorder="big") for z in (old, a, b))
    prepared = mulacc.prepare_matmul(c, x, y, **options)
    metrics = check_update(c, old ^ product(a, b), prepared.run)
    assert metrics.verified == ("verify" in options) and metrics.memory.workspace_bytes >= 70 * 70
    x.packed[...] ^= 255
    check_update(c, old ^ product(a, b) ^ product(1 - a, b), prepared.run)


def test_threads_share_no_word(rng):
    options = {"threads": 4, "overwrite": True}
    a = random(rng, 3001, 3100)
    a[5] = a[3]  # so that the blocks start within a word
    bits = packed(rng, a, "<u8", "little")
    assert np.array_equal(linalg.rref(bits, **options), linalg.rref(a, field=2, **options))


@pytest.mark.parametrize("shape", [(1, 1), (5, 9), (70, 3), (65, 65), (260, 131), (100, 333)], ids=str)
def test_elimination(isa, rng, shape):
    m, n = shape
    for a in (*matrices(rng, Oracle(2), m, n), *[invertible(rng, Oracle(2), m)] * (m == n)):
        form, rank = by_flint(a, 2).rref()
        b, overwrite = product(a, random(rng, n, 70)), bool(rng.integers(2))

        def made(call, *more, **options):
            result = call(any_form(rng, a, plain=False), *more, overwrite=overwrite, **options)  # noqa: B023
            return result if isinstance(result, int) else result.unpack()

        assert made(linalg.rank) == rank and made(linalg.rref).tolist() == rows_of(form)
        assert np.array_equal(made(linalg.null_space), basis := linalg.null_space(a, field=2))
        factors = linalg.factor(any_form(rng, a, plain=False), overwrite=overwrite)
        assert np.array_equal(factors.null_space().unpack(), basis)
        for right in b, b[:, 0], b.T[:6, :, None]:
            x = linalg.solve(a, right, field=2)
            assert np.array_equal(product(a, x), right)
            assert np.array_equal(made(linalg.solve, any_form(rng, right, plain=not overwrite)), x)
            assert np.array_equal(factors.solve(any_form(rng, right)).unpack(), x)
            assert np.array_equal(linalg.solve(a, packed(rng, right), verify=True).unpack(), x)
        if m == n:
            assert made(linalg.det) == (rank == n)
            assert np.array_equal(made(linalg.matrix_power, 3), product(a, product(a, a)))
        if m == n == rank:
            assert np.array_equal(product(made(linalg.inv, verify=True), a), np.eye(n))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("n", [5, 70])
def test_an_overwritten_batch_becomes_the_result(rng, n, order):
    a = np.array([invertible(rng, Oracle(2), n) for _ in range(3)])
    bits = Bits(np.asarray(packed(rng, a).packed, order=order), n, bitorder="big")
    inverses = linalg.inv(a, field=2)
    assert np.array_equal(check_update(bits, inverses, lambda: linalg.inv(bits, overwrite=True)), inverses)
    check_update(bits, a, lambda: linalg.matrix_power(bits, -1, overwrite=True))
    assert linalg.rank(bits).tolist() == [n] * 3 and linalg.det(bits).unpack().tolist() == [1] * 3


def test_nothing_is_copied(rng):
    c, a, b = (packed(rng, random(rng, 1500, 1500)) for _ in range(3))
    mulacc.matmul_acc(c, a, b), linalg.rref(a)
    tracemalloc.start()
    try:
        mulacc.matmul_acc(c, a, b), linalg.rref(a, overwrite=True)
        assert tracemalloc.get_traced_memory()[1] < a.packed.nbytes / 2
    finally:
        tracemalloc.stop()


def test_bits_in_a_file_are_rolled_back(rng, tmp_path):
    words = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.uint8, (70, 9))
    words[1:] = before = rng.integers(256, size=(69, 9))
    with pytest.raises(mulacc.Singular):
        linalg.inv(Bits(words, 70, bitorder="big"), overwrite=True)
    assert np.array_equal(words[1:], before) and not words[0].any()


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_every_verb_reads_them_as_their_elements(rng, verb):
    function = getattr(getattr(mulacc, verb.group) if verb.group else mulacc, verb.word().replace("-", "_"))
    own = {key: x for key, x in verb.example.items() if key not in verb.operands}
    inputs = {name: np.array(verb.example[name]) for name in verb.inputs if name in verb.example}
    for name, x in inputs.items():
        inputs[name] = np.eye(*x.shape, dtype=int) if x.ndim == 2 else np.ones_like(x)
    given = {name: any_form(rng, x, plain=False) for name, x in inputs.items()}
    if verb.written:
        shape = verb(mulacc.parse_field(2), **own).result_shape(*(x.shape for x in inputs.values()))
        expected = random(rng, *shape)
        c = any_form(rng, expected, plain=False)
        function(expected, **inputs, **own, field=2)
        check_update(c, expected, lambda: function(c, **given, **own))
        return
    try:
        expected = function(**inputs, **own, field=2)
    except mulacc.MulaccError as refusal:  # such as of a transform, for want of a root
        with pytest.raises(type(refusal)):
            function(**given, **own, field=2)
        return
    found = function(**given, **own, field=2)
    for x, y in zip(*((z if isinstance(z, tuple) else (z,)) for z in (found, expected)), strict=True):
        assert np.array_equal(x, y)
        assert isinstance(x, Bits) == (np.ndim(y) > 0 and any(isinstance(z, Bits) for z in given.values()))


def test_as_a_modulus_and_as_a_fixed_operand(rng):
    a, modulus = random(rng, 20), np.array([1, 1, 0, 0, 1])
    expected = mulacc.polymul(a, a, modulo=modulus, field=2)
    assert np.array_equal(
        mulacc.polymul(a, mulacc.fixed(packed(rng, a)), modulo=packed(rng, modulus)), expected
    )


@pytest.mark.parametrize("dtype", [np.uint8, np.uint64])
def test_repeated_small_products_take_a_shortcut(rng, monkeypatch, dtype):
    """The same arrays in another order, or with fewer columns, are another call."""
    monkeypatch.setattr(PreparedKernel, "perform", None)
    for order, n in [("big", 61), ("little", 61), ("little", 40)] * 2:
        memories = rng.integers(256, size=(3, n, 8), dtype=np.uint8).view(dtype)
        c, a, b = (mulacc.Bits(x, n, bitorder=order) for x in memories)
        whole = mulacc.Bits(c.packed, 64, bitorder=order)
        expected = whole.unpack()
        expected[:, :n] ^= a.unpack() @ b.unpack() % 2
        mulacc.matmul_acc(c, a, b)
        assert np.array_equal(whole.unpack(), expected)
        with pytest.raises(mulacc.Overlap):
            mulacc.matmul_acc(c, c, b)
