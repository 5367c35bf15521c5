"""Peers for word moduli, each behind a driver: FFLAS, NTL, a Library Checker NTT, Kyber and Dilithium."""

import ctypes
from ctypes import c_long
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from benchmarks.harness import Array
from benchmarks.peers.finding import architecture, driver, library, loaded_file, openblas
from benchmarks.peers.peer import Entry, Form, Peer, Work, held_by, is_modular
from mulacc.fields import Field

_fflas = partial(driver, "fflas", "givaro", "gmpxx", "gmp", "openblas")


def _fflas_build() -> str:
    version = ctypes.c_char_p.in_dll(_fflas(), "version").value or b""
    return f"{version.decode()}, -march={architecture()}, {openblas(_fflas())}"


def _fflas_takes(form: Form, field: Field, size: int) -> bool:
    return form == "matrix" and is_modular(field, 1 << 26) and field.is_field and field.characteristic > 2


def _fflas_entry(work: Work) -> Entry:
    """In floats or doubles, centred on 0, which is its fastest way."""
    prime = work.field.characteristic
    dtype = np.dtype(np.float32 if prime < 1 << 9 else np.float64)
    a, b = (np.where(x > prime // 2, x.astype(dtype) - prime, x.astype(dtype)) for x in (work.a, work.b))
    c, multiply = np.full_like(a, 0), getattr(_fflas(), f"multiply_{dtype}")
    arguments = c_long(prime), c_long(len(a)), *(x.ctypes.data_as(ctypes.c_void_p) for x in (c, a, b))
    return Entry(partial(multiply, *arguments), lambda: c.astype(np.int64) % prime)


def _ntl_build() -> str:
    driver("ntl", "ntl")
    return loaded_file("ntl").name


def _ntl_takes(form: Form, field: Field, size: int) -> bool:
    return form in ("matrix", "polynomial") and is_modular(field, 1 << 60) and size <= 1 << 24


def _ntl_entry(work: Work, method: str | None = None) -> Entry:
    """With `own_roots`, NTL transforms modulo the prime itself, which is its fastest way."""
    field, is_matrix = work.field, work.form == "matrix"
    own_roots = not is_matrix and field.is_field and max(work.shape[0], 1024) <= 1 << field.two_adicity
    ntl = driver("ntl", "ntl")
    ntl.set_modulus(c_long(field.characteristic), own_roots)
    entry = held_by(ntl, work.form, work, np.uint64, method or ("square" if work.b is work.a else None))
    return entry._replace(allocates=0 if is_matrix else 8 * work.shape[0])


def _checker_build() -> str:
    driver("library_checker")
    return f"ntt998244353.hpp, -march={architecture()}"


def _checker_takes(form: Form, field: Field, size: int) -> bool:
    return form == "polynomial" and field.order == 998244353 and size <= 1 << 22


def _checker_entry(work: Work) -> Entry:
    entry = held_by(driver("library_checker"), "polynomial", work, np.uint32)
    return entry._replace(allocates=4 * work.shape[0])


def _crystals(name: str, stem: str, modulus: int, dtype: DTypeLike, pointwise: str) -> Peer:
    """Kyber's or Dilithium's AVX2 code. The driver loops over the batch, and calls their five steps."""

    def build() -> str:
        library(stem), driver("crystals")
        return f"lib{stem}"

    def takes(form: Form, field: Field, size: int) -> bool:
        return (form, field.order, size) == ("negacyclic", modulus, 256)

    def enter(work: Work) -> Entry:
        names = ("ntt", pointwise, "invntt_tomont", "add", "reduce")
        steps = [getattr(library(stem), f"{stem}_poly_{step}") for step in names]
        c, a, b = (_aligned(x, dtype) for x in (np.zeros(work.shape), work.a, work.b))
        sizes = c_long(len(c)), c_long(c.strides[0])
        multiply = partial(driver("crystals").multiply, *steps, c.ctypes, a.ctypes, b.ctypes, *sizes)
        return Entry(multiply, lambda: c % modulus)

    return Peer(name, build, takes, enter)


def _aligned(values: Array, dtype: DTypeLike) -> Array:
    size = values.size * np.dtype(dtype).itemsize
    raw = np.empty(size + 32, np.uint8)
    array = raw[-raw.ctypes.data % 32 :][:size].view(dtype).reshape(values.shape)
    array[:] = values
    return array


FFLAS = Peer("FFLAS", _fflas_build, _fflas_takes, _fflas_entry)
NTL = Peer("NTL", _ntl_build, _ntl_takes, _ntl_entry)
NTL_KARATSUBA = Peer(
    "NTL-PlainMul",
    _ntl_build,
    lambda form, field, size: form == "polynomial" and _ntl_takes(form, field, size),
    partial(_ntl_entry, method="karatsuba"),
)
LIBRARY_CHECKER = Peer("LC-NTT", _checker_build, _checker_takes, _checker_entry)
KYBER = _crystals("Kyber", "pqcrystals_kyber768_avx2", 3329, np.int16, "basemul_montgomery")
DILITHIUM = _crystals("Dilithium", "pqcrystals_dilithium3_avx2", 8380417, np.int32, "pointwise_montgomery")
