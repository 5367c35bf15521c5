"""The benchmark of borrowing counts the copies that the default makes, and only those."""

import pytest

from benchmarks import borrowing
from benchmarks.grid.cells import Cell


def test_scratch_copies_are_shown_for_the_default_alone(monkeypatch: pytest.MonkeyPatch) -> None:
    # With no workspace, a short product borrows as a long one does.
    monkeypatch.setattr(borrowing, "WAYS", [{**way, "workspace_bytes": 0} for way in borrowing.WAYS])
    cells = [Cell("borrowing", "polynomial", "998244353", 1 << 17)]
    whole, headline = borrowing.tables(cells, cells)
    assert whole.endswith("| 1.0 MiB, 0.0 MiB |")
    job, default, borrowed = headline.splitlines()[-1].strip("| ").split(" | ")
    assert job == "polynomials of length 2^17 modulo 998244353"
    assert default.endswith("+ 1.0 MiB of scratch files") and "scratch" not in borrowed
