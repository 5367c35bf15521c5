"""The cells of the grid, and how to choose some."""

import dataclasses
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gmpy2

from benchmarks.peers.peer import Form
from mulacc.fields import Field, parse_field


class Kind(NamedTuple):
    """`title` says what a cell's size, n, counts. `options` go to mulacc's call."""

    form: Form
    title: str
    options: Mapping[str, Any] = {}


KINDS = {
    "matrix": Kind("matrix", "n × n matrices"),
    "polynomial": Kind("polynomial", "polynomials of length n"),
    "square": Kind("polynomial", "squares of polynomials"),
    "read-only": Kind("polynomial", "read-only polynomials"),
    "auto": Kind("polynomial", 'polynomials, workspace_bytes="auto"', {"workspace_bytes": "auto"}),
    "2GiB": Kind("polynomial", "polynomials in 2 GiB", {"workspace_bytes": 2 << 30}),
    "remainder": Kind("remainder", "modulo degree n"),
    "batch": Kind("batch", "a batch of matrices"),
    "negacyclic": Kind("negacyclic", "a batch modulo xⁿ + 1"),
    "parity": Kind("parity", "Reed-Solomon 10 + 4"),
    "power": Kind("polynomial", "(x + 10)ⁿ squared"),
    "new-matrix": Kind("matrix", "a new matrix shape"),
    "new-polynomial": Kind("polynomial", "a new length"),
    "rank": Kind("rank", "rank"),
    "inv": Kind("inv", "inverse"),
    "solve": Kind("solve", "a system"),
    "rref": Kind("rref", "echelon form"),
    "division": Kind("division", "length 2n by length n"),
    "auto-division": Kind("division", 'division, "auto"', {"workspace_bytes": "auto"}),
    "toeplitz": Kind("toeplitz", "n × n Toeplitz products"),
}


@dataclass(frozen=True)
class Cell:
    """`ring` is a spelling of mulacc's, or `20bits` for the largest prime of that size, or `Z:60bits`."""

    group: str
    kind: str
    ring: str
    size: int

    def __str__(self) -> str:
        return f"{self.kind} {self.ring} {size_text(self.size)}"

    @property
    def form(self) -> Form:
        return KINDS[self.kind].form

    @property
    def field(self) -> Field:
        return parse_ring(self.ring)[0]

    @property
    def entry_bits(self) -> int:
        return parse_ring(self.ring)[1]


def parse_ring(ring: str) -> tuple[Field, int]:
    """The ring, and over Z the bits of an entry's magnitude."""
    if not (match := re.fullmatch(r"(Z:)?([1-9]\d*)bits", ring)):
        field = parse_field(ring)
        return field, 0 if field.order else 60
    bits = int(match[2])
    if not match[1] and not 2 <= bits <= 512:
        raise ValueError(f"a prime has from 2 to 512 bits, not {bits}")
    return (parse_field("Z"), bits) if match[1] else (parse_field(int(gmpy2.prev_prime(1 << bits))), 0)


def parse_size(text: str) -> int:
    """Such as 4096, 10^7 or 2^20+1."""
    match = re.fullmatch(r"(\d+)(?:\^(\d\d?))?([+-]\d+)?", text)
    size: int = int(match[1]) ** int(match[2] or 1) + int(match[3] or 0) if match else 0
    if size < 1:
        raise ValueError(f"a size is a positive number such as 4096, 10^7 or 2^20+1, not {text!r}")
    return size


def size_text(size: int) -> str:
    powers = (f"{base}^{n}" for base in (2, 10) for n in range(40) if base**n == size >= 10**4)
    return next(powers, str(size))


LONG = 10**7
"""Polynomials of this length take minutes and gigabytes, so they run only when asked for."""

LENGTHS = (4096, 1 << 16, 1 << 20, LONG)
ODD = "3 17 998244353 10^9+7 2^31-1 50bits 60bits 64bits goldilocks"


def _bits(*sizes: int) -> str:
    return " ".join(f"{size}bits" for size in sizes)


# Group, kind, rings, sizes. A cell that the grid lacks borrows from the first row of its kind.
ROWS = (
    # Each side of every size at which mulacc takes another plane, or a peer another method.
    ("matrices", "matrix", _bits(2, 7, 8, 9, 13, 14, 16, 17, 19, 20, 23, 24, 25, 26, 27, 28), (128, 512)),
    ("matrices", "matrix", _bits(31, 32, 33, 37, 38, 40, 43, 44, 49, 50, 52, 56, 60, 62, 64), (128, 512)),
    ("matrices", "matrix", _bits(2, 8, 16, 20, 23, 26, 31, 40, 60, 64), (2048,)),
    ("matrices", "matrix", "23bits", (130,)),
    ("polynomials", "polynomial", f"2 {ODD} Z/2^32", LENGTHS),
    ("polynomials", "polynomial", "257", (4000, 65_000, 10**6, LONG)),
    ("polynomials", "square", "3 998244353 60bits", LENGTHS),
    ("polynomials", "read-only", "998244353 60bits", LENGTHS[2:]),
    ("polynomials", "2GiB", "60bits", LENGTHS[2:]),
    ("polynomials", "auto", f"2 {ODD} Z/2^32 257", LENGTHS),
    ("small", "matrix", "8bits 16bits 31bits 60bits", (4, 32)),
    ("small", "polynomial", "17 998244353 2^31-1 60bits", (15, 256)),
    ("small", "remainder", "998244353 60bits", (16,)),
    ("small", "new-matrix", "16bits 60bits", (4, 32)),
    ("small", "new-polynomial", "998244353 60bits", (15, 256)),
    ("batches", "batch", "2^31-1", (4,)),
    ("batches", "negacyclic", "ml-kem ml-dsa", (256,)),
    ("batches", "parity", "GF(2^8)", (1 << 24,)),
    ("rings", "polynomial", "bn254", (10**4, 10**5, 10**6)),
    ("rings", "auto", "bn254", (10**6,)),
    ("rings", "polynomial", "GF(2^8) GF(2^16) GF(7^3)", (10**6,)),
    ("rings", "polynomial", "GF(2^64)", (1 << 19,)),
    ("rings", "matrix", "2", (8192,)),
    ("rings", "matrix", "GF(2^8)", (2048,)),
    ("rings", "matrix", "GF(7^3) bn254 Z:60bits", (512,)),
    ("rings", "matrix", "Z:4bits", (1024,)),
    ("rings", "matrix", "Z:262144bits", (4,)),
    ("rings", "power", "Z", (5000,)),
    *(("solving", kind, "251 2^31-1 60bits", (2048,)) for kind in ("rank", "inv", "solve")),
    ("solving", "rref", "2", (8192,)),
    *(("solving", kind, "998244353 2^31-1 60bits", (1 << 20,)) for kind in ("division", "auto-division")),
    ("solving", "toeplitz", "998244353 2^31-1 60bits", LENGTHS[:3]),
)
GRID = [Cell(group, kind, r, n) for group, kind, rings, sizes in ROWS for r in rings.split() for n in sizes]
GROUPS = list(dict.fromkeys(cell.group for cell in GRID))


def select(
    groups: Sequence[str] = (),
    kinds: Sequence[str] = (),
    rings: Sequence[str] = (),
    sizes: Sequence[int] = (),
    *,
    long: bool = False,
) -> list[Cell]:
    """The cells that pass every filter. A ring or size that none of them has makes new cells."""
    pool = [cell for cell in GRID if cell.group in (groups or GROUPS) and cell.kind in (kinds or KINDS)]
    pool = [cell for cell in pool if long or cell.size < LONG or cell.kind == "parity" or cell.size in sizes]
    if not pool:
        raise ValueError(f"no cell of {' or '.join(groups)} is of the kind {' or '.join(kinds)}")
    chosen: list[Cell] = []
    for kind, ring, size in itertools.product(kinds or [""], _spelt_out(rings) or [""], sizes or [0]):
        family = [cell for cell in pool if kind in ("", cell.kind)]
        same_ring = [cell for cell in family if not ring or parse_ring(cell.ring) == parse_ring(ring)]
        found = [cell for cell in same_ring if size in (0, cell.size)]
        if family and not found:
            if not (kinds or groups):
                raise ValueError(
                    f"the grid has no such cell over {ring or 'any ring'}: give --kind to make one"
                )
            models = [cell for cell in family if (cell.group, cell.kind) == (family[0].group, family[0].kind)]
            models = [cell for cell in models if ring == "" or size or cell.ring == models[0].ring]
            found = [dataclasses.replace(x, ring=ring or x.ring, size=size or x.size) for x in models]
        chosen += found
    return list(dict.fromkeys(chosen))


def _spelt_out(rings: Sequence[str]) -> list[str]:
    """`17-24bits` stands for each of those sizes."""
    spelt = []
    for ring in rings:
        span = re.fullmatch(r"(\d+)-(\d+)bits", ring)
        spelt += (span and _bits(*range(int(span[1]), int(span[2]) + 1)).split()) or [ring]
    return spelt
