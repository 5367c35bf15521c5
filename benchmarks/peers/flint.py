"""FLINT's shared library, the main peer, through ctypes."""

import ctypes
import math
import shutil
import subprocess
from ctypes import c_long, c_ulong, c_void_p
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Array
from benchmarks.peers.finding import Missing, cached, library, loaded_file, openblas
from benchmarks.peers.peer import SOLVING, Entry, Form, Peer, Work, is_modular
from mulacc.fields import Field


def build() -> str:
    flint = library("flint")
    version = ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(flint, "flint_version"))).decode()
    if not hasattr(flint, "gr_ctx_init_mpn_mod"):
        raise Missing(f"FLINT {version} is too old: it has no mpn_mod")
    transforms = "fft_small" if hasattr(flint, "sd_fft_trunc") else "no fft_small"
    return f"{version}, {transforms}, {openblas(flint)}, {_vector_instructions()}"


def _vector_instructions() -> str:
    """FLINT does not record its compiler's flags, so look at the registers that its code uses."""
    if not shutil.which("objdump"):
        return "vector instructions unknown without objdump"
    path = loaded_file("flint")
    answer = cached(path, path.stat().st_mtime)
    if not answer.exists():
        code = subprocess.run(["objdump", "-d", "--no-show-raw-insn", path], capture_output=True).stdout
        names = {b"%zmm": "AVX-512", b"%ymm": "AVX2", b".2d": "NEON"}
        answer.write_text(next((name for mark, name in names.items() if mark in code), "no AVX"))
    return answer.read_text()


def takes(form: Form, field: Field, size: int) -> bool:
    if form in SOLVING:
        return is_modular(field, 1 << 64)
    return form in ("matrix", "polynomial") and field.degree == 1


def enter(work: Work) -> Entry:
    if work.form in SOLVING:
        return _division(work) if work.form == "division" else _elimination(work)
    if work.field.order is None:
        return _integers(work)
    return _words(work) if work.field.order < 1 << 64 else _limbs(work)


def _structure() -> Any:
    """Space for any of FLINT's structures. A matrix or a polynomial starts with a pointer to its values."""
    return (c_ulong * 128)()


def _matrix(
    initialiser: str, values: Array, n: int, *context: Any, columns: bool = False
) -> tuple[Any, Array]:
    """A new matrix of n rows with these 64-bit values, and a view of them."""
    matrix = _structure()
    getattr(library("flint"), initialiser)(
        matrix, c_long(n), c_long(values.size // n if columns else n), *context
    )
    view = np.ctypeslib.as_array((c_ulong * values.size).from_address(matrix[0])).view(values.dtype)
    view[:] = values.ravel()
    return matrix, view


def _matrices(prefix: str, arrays: list[Array], n: int, *context: Any) -> tuple[list[Any], Array]:
    made = [_matrix(f"{prefix}_init", values, n, *context) for values in arrays]
    return [matrix for matrix, _ in made], made[0][1]


def _converted(work: Work, convert: Any) -> list[Array]:
    """c, a and b. FLINT knows a square by its equal pointers."""
    a = convert(work.a)
    c = np.full((math.prod(work.shape), *a.shape[1:]), 0, a.dtype)
    return [c, a, a if work.b is work.a else convert(work.b)]


def _vectors(arrays: list[Array]) -> tuple[Any, ...]:
    """The arguments of a product of bare coefficients."""
    c, a, b = arrays
    return c.ctypes.data_as(c_void_p), *(
        x for v in (a, b) for x in (v.ctypes.data_as(c_void_p), c_long(len(v)))
    )


class _Modulus(ctypes.Structure):
    _fields_ = (("n", c_ulong), ("inverse", c_ulong), ("shift", c_ulong))


def _words(work: Work) -> Entry:
    flint, modulus = library("flint"), c_ulong(work.field.characteristic)
    arrays = _converted(work, lambda x: x.astype(np.uint64).ravel())
    if work.form == "matrix":
        matrices, c = _matrices("nmod_mat", arrays, len(work.a), modulus)
        return Entry(partial(flint.nmod_mat_mul, *matrices), lambda: c)
    return Entry(partial(flint._nmod_poly_mul, *_vectors(arrays), _modulus(work)), lambda: arrays[0])


def _modulus(work: Work) -> _Modulus:
    empty = _structure()
    library("flint").nmod_poly_init(empty, c_ulong(work.field.characteristic))
    return _Modulus(*empty[3:6])


def _division(work: Work) -> Entry:
    arrays = _converted(work, lambda x: x.astype(np.uint64))
    quotient = arrays[0][len(work.b) - 1 :].ctypes.data_as(c_void_p)
    divide = partial(library("flint")._nmod_poly_divrem, quotient, *_vectors(arrays), _modulus(work))
    return Entry(divide, lambda: arrays[0])


def _elimination(work: Work) -> Entry:
    flint, modulus, n = library("flint"), c_ulong(work.field.characteristic), len(work.a)
    arrays = _converted(work, lambda x: x.astype(np.uint64).ravel())
    (c, found), (a, _), *b = (_matrix("nmod_mat_init", x, n, modulus, columns=True) for x in arrays if x.size)
    if work.form == "rank":
        ranks = [0]
        return Entry(lambda: ranks.append(flint.nmod_mat_rank(a)), lambda: np.array(ranks[-1]))
    if work.form == "rref":
        return Entry(lambda: (flint.nmod_mat_set(c, a), flint.nmod_mat_rref(c)), lambda: found)
    return Entry(partial(getattr(flint, f"nmod_mat_{work.form}"), c, a, *(x for x, _ in b)), lambda: found)


def _limbs(work: Work) -> Entry:
    flint, context, modulus = library("flint"), _structure(), _to_fmpz(np.array([work.field.order], object))
    if flint.gr_ctx_init_mpn_mod(context, modulus.ctypes):
        raise Missing(f"FLINT's mpn_mod does not take {work.field}")
    # A modulus of 2^64 takes one limb more than its residues.
    ours, theirs = work.field.limbs or 1, (work.field.characteristic.bit_length() + 63) // 64
    arrays = _converted(work, lambda x: np.pad(x.reshape(-1, ours), ((0, 0), (0, theirs - ours))))
    if work.form == "matrix":
        matrices, c = _matrices("gr_mat", arrays, len(work.a), context)
        multiply = partial(flint.gr_mat_mul, *matrices, context)
    else:
        multiply, c = partial(flint._gr_poly_mul, *_vectors(arrays), context), arrays[0]
    return Entry(multiply, lambda: c.reshape(-1, theirs)[:, :ours])


def _integers(work: Work) -> Entry:
    flint, arrays = library("flint"), _converted(work, _to_fmpz)
    if work.form == "matrix":
        matrices, c = _matrices("fmpz_mat", arrays, len(work.a))
        multiply = partial(flint.fmpz_mat_mul, *matrices)
    else:
        multiply, c = partial(flint._fmpz_poly_mul, *_vectors(arrays)), arrays[0]
    return Entry(multiply, lambda: _from_fmpz(c))


def _to_fmpz(values: Array) -> Array:
    """An fmpz is a word: the value itself up to 62 bits, and otherwise a tagged pointer."""
    values = values.ravel()
    small = abs(values) < 1 << 62
    words = np.where(small, values, 0).astype(np.int64)
    for index in np.flatnonzero(~small):
        library("flint").fmpz_set_str(words[index:].ctypes, b"%x" % int(values[index]), 16)
    return words


def _from_fmpz(words: Array) -> Array:
    flint, values = library("flint"), words.astype(object)
    for index in np.flatnonzero(words >> 62 == 1):
        word = ctypes.byref(c_long(words[index]))
        digits = ctypes.create_string_buffer(flint.fmpz_sizeinbase(word, 16) + 2)
        flint.fmpz_get_str(digits, 16, word)
        values[index] = int(digits.value, 16)
    return values


FLINT = Peer("FLINT", build, takes, enter)
