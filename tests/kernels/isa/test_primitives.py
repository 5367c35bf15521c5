"""Each set's primitives, tuned or inherited from the references, against their definitions in Python."""

import operator
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest

from mulacc import machine
from mulacc._kernels import isa as native

TRIALS = 40
ZEROS = bytes(native.PROBE_BYTES)


@pytest.fixture(params=[name for name in native.built() if native.supports(name)])
def size(request):
    """Selects each set, a reference set even beside the one that it imitates. It is a vector's bytes."""
    native.select(request.param)
    yield len(probe("exclusive_or"))
    native.select(machine.active_isa())


def probe(name, x=ZEROS, y=ZEROS, z=ZEROS, count=0):
    return native.probe(name, x, y, z, count)


def lanes(data, bits, *, signed=False):
    return np.frombuffer(data, f"{'i' if signed else 'u'}{bits // 8}").tolist()


def operands(rng):
    """Triples of random bytes, of bytes at the edges of their ranges, and of one such byte throughout."""
    edges = np.array([0, 1, 127, 128, 255], np.uint8)
    for _ in range(TRIALS):
        yield [rng.bytes(native.PROBE_BYTES) for _ in range(3)]
        yield [rng.choice(edges, native.PROBE_BYTES).tobytes() for _ in range(3)]
        yield [bytes([rng.choice(edges)]) * native.PROBE_BYTES for _ in range(3)]


def carryless(x, y):
    return reduce(operator.xor, (x << i for i in range(64) if y >> i & 1), 0)


def apply_bit_matrix(x, matrix):
    rows = matrix.to_bytes(8, "big")
    images = (
        sum((byte & row).bit_count() % 2 << t for t, row in enumerate(rows))
        for byte in x.to_bytes(8, "little")
    )
    return int.from_bytes(bytes(images), "little")


LANE_BY_LANE = {
    "multiply32": lambda x, y, z: (x % 2**32) * (y % 2**32),
    "add_low52": lambda x, y, z: z + (x % 2**52) * (y % 2**52) % 2**52,
    "add_high52": lambda x, y, z: z + (x % 2**52) * (y % 2**52) // 2**52,
    "exclusive_or": lambda x, y, z: x ^ y ^ z,
    "apply_bit_matrices": lambda x, y, z: apply_bit_matrix(x, y),
}


@pytest.mark.parametrize("name", LANE_BY_LANE)
def test_words(size, rng, name):
    for triple in operands(rng):
        expected = map(LANE_BY_LANE[name], *(lanes(each[:size], 64) for each in triple))
        assert lanes(probe(name, *triple), 64) == [word % 2**64 for word in expected]


@pytest.mark.parametrize(
    ("name", "source", "target"),
    [("load_first", 16, 16), ("store_first", 32, 32)]
    + [(f"widen_{s}_{t}", s, t) for s in (8, 16, 32) for t in (32, 64) if s < t],
)
def test_the_first_elements(size, rng, name, source, target):
    width = 8 * size // target
    for count in range(width + 2):
        x = rng.bytes(native.PROBE_BYTES)
        expected = lanes(x, source)[:count] + [0] * width
        assert lanes(probe(name, x, count=count), target) == expected[:width]


@pytest.mark.parametrize("bits", [8, 16])
def test_dot(size, rng, bits):
    for x, y, z in operands(rng):
        terms = np.multiply(lanes(x[:size], bits, signed=bits == 16), lanes(y[:size], bits, signed=True))
        expected = terms.reshape(size // 4, -1).sum(axis=1) + lanes(z[:size], 32)
        assert lanes(probe(f"dot{bits}", x, y, z), 32) == (expected % 2**32).tolist()


@pytest.mark.parametrize("bits", [8, 16])
def test_dot_by_lane(size, rng, bits):
    for x, y, z in operands(rng):
        terms = np.reshape(lanes(y[:size], bits, signed=True), (size // 4, -1)) * lanes(
            x[12:16], bits, signed=True
        )
        expected = terms.sum(axis=1) + lanes(z[:size], 32)
        assert lanes(probe(f"lane_dot{bits}", x, y, z), 32) == (expected % 2**32).tolist()
        assert lanes(probe("halves_apart", x), 16) == lanes(x[:size], 16)[::2] + lanes(x[:size], 16)[1::2]


def test_a_fused_product_is_rounded_once(size, rng):
    for _ in range(TRIALS):
        x, y = rng.integers(-(2**52), 2**52, (2, native.PROBE_BYTES // 8)).astype(float)
        errors = [Fraction(p) * Fraction(q) - Fraction(p * q) for p, q in zip(x, y, strict=True)]
        result = probe("fused", x.tobytes(), y.tobytes(), (-x * y).tobytes())
        assert np.frombuffer(result).tolist() == errors[: size // 8]


def test_full_products(size, rng):
    for x, y, _ in operands(rng):
        expected = map(operator.mul, lanes(x[:size], 32), lanes(y, 32))
        assert lanes(probe("products32", x, y), 64) == list(expected)


@pytest.mark.parametrize("bits", [8, 16])
def test_store_entries(size, rng, bits):
    for triple in operands(rng):
        x, y = (
            np.frombuffer(each, np.int16)[: native.PROBE_BYTES // 4].astype(np.int32) for each in triple[:2]
        )
        expected = np.concatenate([x[: size // 4], y[: size // 4]]) % 2**bits
        assert lanes(probe(f"store_entries{bits}", x.tobytes(), y.tobytes()), bits) == expected.tolist()


def test_look_ups(size, rng):
    for x, y, _ in operands(rng):
        assert probe("repeat16", x) == x[:16] * (size // 16)
        indices = rng.choice([*range(16), 255], native.PROBE_BYTES).tolist()
        expected = [0 if index == 255 else x[i // 16 * 16 + index] for i, index in enumerate(indices[:size])]
        assert list(probe("look_up_bytes", x, bytes(indices))) == expected
        words = [lanes(x, 64)[index % 16] for index in lanes(y[:size], 64)]
        assert lanes(probe("look_up_words", x, y), 64) == words


@pytest.mark.usefixtures("size")
def test_carryless_products(rng):
    for x, y, _ in operands(rng):
        products = [carryless(lanes(x, 64)[0], word).to_bytes(16, "little") for word in lanes(y, 64)[:8]]
        assert probe("carryless_product", x, y) == products[0]
        result = probe("carryless_products", x, y)
        count = len(result) // 16
        assert result == b"".join(products[0:count:2] + products[1:count:2])


def test_high_halves(size, rng):
    for x, y, _ in operands(rng):
        expected = map(operator.mul, lanes(x[:size], 16, signed=True), lanes(y, 16, signed=True))
        assert lanes(probe("high16", x, y), 16, signed=True) == [z >> 16 for z in expected]


def test_carryless_lanes(size, rng):
    for x, y, _ in operands(rng):
        products = [z.to_bytes(16, "little") for z in map(carryless, lanes(x[:size], 64), lanes(y, 64))]
        assert probe("carryless_lanes", x, y) == b"".join(products[::2] + products[1::2])


def test_bits_and_bytes(size, rng):
    for x, _, _ in operands(rng):
        assert lanes(probe("top_bits", x), 64) == [sum(byte >> 7 << i for i, byte in enumerate(x[:size]))]
        assert list(probe("byte_masks", x)) == [255 * (x[i // 8] >> i % 8 & 1) for i in range(size)]


def test_the_probe_refuses_bad_input():
    with pytest.raises(ValueError, match="no primitive has this name"):
        probe("divide")
    with pytest.raises(ValueError, match="must have PROBE_BYTES bytes"):
        probe("dot8", b"short")
