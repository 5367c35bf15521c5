"""The transforms of homomorphic encryption and of proof systems, and the products that they serve."""

import importlib.util
from collections.abc import Iterator
from functools import partial
from typing import Any

import mulacc
from benchmarks.harness import Array, Call, random_arrays, verified
from benchmarks.loops import Race

# By their bits: the prime, and the targets of the transform and of the product.
LATTICES = {50: ("GF(2^50-18*2^18+1)", 1.6, 2.5), 60: ("GF(2^60-2^18+1)", 1.0, 1.0)}
# By their names: the target, the rival, and its yardsticks.
PROOFS = {
    "BabyBear": (1.0, "Plonky3", 0.87),
    "Goldilocks": (1.1, "Plonky3", 3.4),
    "BN254": (0.9, "gnark-crypto", 44),
}
DEGREE, ROWS = 1 << 16, 1 << 20


def _in_place(spec: str, length: int, **options: Any) -> Call:
    field = mulacc.parse_field(spec)
    (a,) = random_arrays(field, (length,))
    call = partial(mulacc.ntt, a, field=field, bit_reversed=True, overwrite=True, threads=1, **options)
    before = a.copy()
    call()
    # The first value is that at the shift, or at the root if negacyclic, and the inverse ties the rest to it.
    point = mulacc.ntt([0, 1], size=length, field=field, **options)[:1]
    assert (mulacc.polyval(before, point, field=field) == a[:1]).all()
    assert (mulacc.intt(a, field=field, bit_reversed=True, **options) == before).all()
    return call


def _beside_seal(bits: int, target: float) -> Race:
    """Its wheel transforms only whole ciphertexts."""
    seal = importlib.import_module("tenseal.sealapi")
    parameters = seal.EncryptionParameters(seal.SCHEME_TYPE.BFV)
    parameters.set_poly_modulus_degree(DEGREE)
    parameters.set_coeff_modulus(moduli := seal.CoeffModulus.Create(DEGREE, [bits]))
    parameters.set_plain_modulus(257)
    context = seal.SEALContext(parameters, False, seal.SEC_LEVEL_TYPE.NONE)
    text, evaluator, field = seal.Ciphertext(), seal.Evaluator(context), mulacc.parse_field(moduli[0].value())
    seal.Encryptor(context, seal.KeyGenerator(context).secret_key()).encrypt_zero_symmetric(text)
    (a,) = random_arrays(field, (2, DEGREE))
    options: Any = {"field": field, "negacyclic": True, "bit_reversed": True, "overwrite": True, "threads": 1}

    def theirs() -> None:
        evaluator.transform_to_ntt_inplace(text)
        evaluator.transform_from_ntt_inplace(text)

    def ours(**more: Any) -> None:
        mulacc.ntt(a, **options, **more)
        mulacc.intt(a, **options, **more)

    ours(verify=True)
    return Race(
        f"a ciphertext to values and back, 2^16, {bits} bits", ours, target, "SEAL", peers={"SEAL": theirs}
    )


def _extension() -> Call:
    (trace,) = random_arrays(mulacc.parse_field("babybear"), (ROWS, 16))
    options: Any = {"field": "babybear", "axis": 0, "threads": 1}

    def extend(trace: Array, shift: int) -> Array:
        """It uses up the trace, as Plonky3's does."""
        coefficients = mulacc.intt(trace, overwrite=True, **options)
        values: Array = mulacc.ntt(coefficients, size=2 * ROWS, shift=shift, bit_reversed=True, **options)
        return values

    # With no shift, the first half has the trace's own values, bit-reversed.
    assert (
        mulacc.intt(extend(trace.copy(), 1)[:ROWS], bit_reversed=True, **options)
        == mulacc.intt(trace, **options)
    ).all()
    return partial(extend, trace, 31)


def loops() -> Iterator[Race]:
    for bits, (spec, transform, product) in LATTICES.items():
        ours = _in_place(spec, DEGREE, negacyclic=True)
        yield Race(f"negacyclic NTT, 2^16, {bits} bits", ours, transform, "tfhe-ntt", 0.084)
        if importlib.util.find_spec("tenseal"):
            yield _beside_seal(bits, transform)
        arrays = random_arrays(mulacc.parse_field(spec), *[(DEGREE,)] * 3)
        ours = verified(mulacc.polymul_acc, spec, arrays, modulo=f"x^{DEGREE}+1").call
        yield Race(f"negacyclic product, 2^16, {bits} bits", ours, product, "tfhe-ntt", 0.29)
    for name, facts in PROOFS.items():
        yield Race(f"NTT, 2^20, {name}", _in_place(name.lower(), ROWS), *facts)
    yield Race("low-degree extension ×2, BabyBear, 2^20 rows of 16", _extension(), 0.8, "Plonky3", 30)
