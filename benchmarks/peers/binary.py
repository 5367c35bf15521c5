"""Peers for characteristic 2: M4RI, M4RIE, gf2x and ISA-L. The first three work on packed bits."""

from ctypes import c_long, c_void_p
from functools import partial

import numpy as np

from benchmarks.peers.finding import driver, library, loaded_file
from benchmarks.peers.peer import Entry, Form, Peer, Work, binary_polynomial, held_by
from mulacc.fields import Field

_m4ri = partial(driver, "m4ri", "m4rie", "m4ri")


def _file(name: str) -> str:
    _m4ri() if name.startswith("m4ri") else library(name)
    return loaded_file(name).name


def _m4ri_bits(work: Work) -> Entry:
    if work.form == "rref":
        return held_by(_m4ri(), "bits", work._replace(b=work.a), np.uint8, "reduce")
    return held_by(_m4ri(), "bits", work, np.uint8)


def _m4rie_takes(form: Form, field: Field, size: int) -> bool:
    return form == "matrix" and 0 < binary_polynomial(field) < 1 << 17


def _m4rie(work: Work) -> Entry:
    _m4ri().set_polynomial(c_long(binary_polynomial(work.field)))
    return held_by(_m4ri(), "elements", work, np.uint16)


def _gf2x(work: Work) -> Entry:
    a, b = (np.packbits(np.pad(x, (0, -len(x) % 64)), bitorder="little") for x in (work.a, work.b))
    c, words = np.full(2 * len(a), 0, np.uint8), c_long(len(a) // 8)
    z, x, y = (each.ctypes.data_as(c_void_p) for each in (c, a, b))
    multiply = partial(library("gf2x").gf2x_mul, z, x, words, y, words)
    return Entry(multiply, lambda: np.unpackbits(c, count=work.shape[0], bitorder="little"))


def _isal_takes(form: Form, field: Field, size: int) -> bool:
    return form == "parity" and binary_polynomial(field) == 0x11D


def _isal(work: Work) -> Entry:
    isal, (rows, sources) = library("isal"), work.a.shape
    c, tables = np.full(work.shape, 0, np.uint8), np.zeros(32 * work.a.size, np.uint8)
    isal.ec_init_tables(sources, rows, work.a.ctypes, tables.ctypes)
    data, parity = ((c_void_p * len(x))(*(row.ctypes.data for row in x)) for x in (work.b, c))
    multiply = partial(isal.ec_encode_data, c.shape[1], sources, rows, tables.ctypes, data, parity)
    return Entry(multiply, lambda: c)


M4RI = Peer(
    "M4RI",
    partial(_file, "m4ri"),
    lambda form, field, _: form in ("matrix", "rref") and field.order == 2,
    _m4ri_bits,
)
M4RIE = Peer("M4RIE", partial(_file, "m4rie"), _m4rie_takes, _m4rie)
GF2X = Peer(
    "gf2x", partial(_file, "gf2x"), lambda form, field, _: (form, field.order) == ("polynomial", 2), _gf2x
)
ISAL = Peer("ISA-L", partial(_file, "isal"), _isal_takes, _isal)
