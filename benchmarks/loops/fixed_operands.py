"""Products with a fixed key, and matrices of polynomials."""

import functools
import importlib.util
from collections.abc import Iterator
from typing import Any

import flint
import numpy as np

import mulacc
from benchmarks.harness import Call
from benchmarks.loops import Race
from mulacc.fields.limbs import Array

# Primes of 20 and 60 bits with roots, and a rival's yardsticks for each, by the matrices' side and length.
PRIMES = 3 * 2**18 + 1, 49 * 2**54 + 1
MATRICES = {(16, 1024): (("FLINT", 2.1), ("PML", 4.4)), (64, 128): (("PML", 9.5), ("PML", 13.4))}


def loops() -> Iterator[Race]:
    rng = np.random.default_rng(0)
    yield _relinearisation(rng)
    yield _external_product(rng)
    for (side, length), rivals in MATRICES.items():
        for p, (rival, yardsticks) in zip(PRIMES, rivals, strict=True):
            work = f"{side}×{side} matrices of polynomials of {length}, {p.bit_length()} bits"
            yield Race(work, _matrices(rng, side, length, p), 1.1, rival, yardsticks)


def _check_entry(entry: Array, row: Array, column: Array, n: int, negacyclic: bool) -> None:
    ring = flint.fmpz_mod_poly_ctx(n)
    total = sum((ring(x.tolist()) * ring(y.tolist()) for x, y in zip(row, column, strict=True)), ring(0))
    if negacyclic:
        total = total.truncate(len(entry)) - total.right_shift(len(entry))
    assert ring(entry.tolist()) == total


def _matrices(rng: np.random.Generator, side: int, length: int, p: int) -> Call:
    field = mulacc.parse_field(p)
    a, b = (field.random(rng, (side, side, length)) for _ in range(2))
    c = field.zeros((side, side, 2 * length - 1))
    call = functools.partial(mulacc.polymatmul_acc, c, a, b, field=field, threads=1, workspace_bytes="auto")
    call()
    _check_entry(c[-1, 1], a[-1], b[:, 1], p, negacyclic=False)
    return call


def _external_product(rng: np.random.Generator) -> Race:
    digits = rng.integers(-128, 128, (1, 6, 1024), np.int8)
    key = mulacc.fixed(rng.integers(0, 2**32, (6, 2, 1024), np.uint32), field="Z/2^32")
    c = np.zeros((1, 2, 1024), np.uint32)

    def call() -> None:
        mulacc.polymatmul_acc(c, digits, key, modulo="x^1024+1", reduce=True, threads=1)

    call()
    _check_entry(c[0, 1], digits[0], key.values[:, 1], 2**32, negacyclic=True)
    return Race("TFHE external product, 1×6 `int8` digits by a fixed 6×2 key", call, 0.45, "spqlios", 0.0025)


def _relinearisation(rng: np.random.Generator) -> Race:
    """Of a ciphertext in coefficients, as BFV has it. The last prime is the special one."""
    size, count = 1 << 14, 8
    candidates = range(2**60 - 2 * size + 1, 0, -2 * size)
    *primes, special = [
        p for p, _ in zip(filter(lambda p: flint.fmpz(p).is_prime(), candidates), range(count), strict=False)
    ][::-1]
    fields = [mulacc.parse_field(p) for p in (*primes, special)]
    keys = [mulacc.fixed(x.random(rng, (count - 1, 2, size)), field=x) for x in fields]
    ciphertext = np.array([x.random(rng, (3, size)) for x in fields[:-1]])
    digits, sums = ciphertext[:, 2], np.empty((count, 2, size), np.uint64)
    options: dict[str, Any] = {"modulo": f"x^{size}+1", "beta": 0, "reduce": True, "threads": 1}
    inverses = [pow(special, -1, p) for p in primes]

    def call() -> None:
        for total, key in zip(sums, keys, strict=True):
            mulacc.polymatmul_acc(total, digits, key, **options)
        # Dividing by the special prime: take off the residue under it, and multiply by its inverse.
        for i, (field, inverse) in enumerate(zip(fields, inverses, strict=False)):
            for term, factor in ((sums[i], inverse), (sums[-1], field.negative(inverse))):
                mulacc.mul_acc(ciphertext[i, :2], term, factor, field=field, reduce=True, threads=1)

    call()
    _check_entry(sums[0, 1], digits, keys[0].values[:, 1], primes[0], negacyclic=True)
    peers = {"SEAL": _by_seal(size, count)} if importlib.util.find_spec("tenseal") else {}
    return Race("relinearisation, 2^14, eight 60-bit primes", call, 1.2, "SEAL", peers=peers)


def _by_seal(size: int, count: int) -> Call:
    seal = importlib.import_module("tenseal.sealapi")
    parameters = seal.EncryptionParameters(seal.SCHEME_TYPE.BFV)
    parameters.set_poly_modulus_degree(size)
    parameters.set_coeff_modulus(seal.CoeffModulus.Create(size, [60] * count))
    parameters.set_plain_modulus(65537)
    context = seal.SEALContext(parameters, False, seal.SEC_LEVEL_TYPE.NONE)
    generator, keys, evaluator = seal.KeyGenerator(context), seal.RelinKeys(), seal.Evaluator(context)
    generator.create_relin_keys(keys)
    squared, result = seal.Ciphertext(), seal.Ciphertext()
    seal.Encryptor(context, generator.secret_key()).encrypt_symmetric(seal.Plaintext("1x^1 + 2"), squared)
    evaluator.square_inplace(squared)
    return functools.partial(evaluator.relinearize, squared, keys, result)
