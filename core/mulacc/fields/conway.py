"""The polynomial that `galois` picks for GF(p^k), from Frank Lübeck's table of Conway polynomials."""

import sqlite3
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

_QUERY = "SELECT nonzero_degrees, nonzero_coeffs FROM polys WHERE characteristic = ? AND degree = ?"


def conway_polynomial(p: int, k: int) -> tuple[int, ...] | None:
    """Ascending coefficients, or None where the table has no entry."""
    if p >= 1 << 63:
        return None
    try:
        return _from_table(p, k)
    except sqlite3.Error:
        return _from_galois(p, k)


def _from_table(p: int, k: int) -> tuple[int, ...] | None:
    # Importing galois takes seconds and 200 MiB, so its table is read where it lies.
    spec = find_spec("galois")
    table = Path((spec and spec.origin) or "").absolute().parent / "_databases" / "conway_polys.db"
    with closing(sqlite3.connect(f"{table.as_uri()}?mode=ro&immutable=1", uri=True)) as database:
        row = database.execute(_QUERY, (p, k)).fetchone()
    if row is None:
        return None
    terms = dict(zip(map(int, row[0].split(",")), map(int, row[1].split(",")), strict=True))
    return tuple(terms.get(degree, 0) for degree in range(k + 1))


def _from_galois(p: int, k: int) -> tuple[int, ...] | None:
    """For a release of galois that keeps its table elsewhere."""
    import galois

    try:
        return tuple(int(c) for c in galois.conway_poly(p, k).coeffs[::-1])
    except LookupError:
        return None
