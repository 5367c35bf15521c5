"""Sparse matrices: SciPy's, known by their methods, and those that are read from files and requests."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mulacc._kernels import sparse as native
from mulacc._kernels.sparse import Grouping
from mulacc.errors import InvalidRequest, InvalidValue, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.memory import zeros
from mulacc.operands.blocks import blocks
from mulacc.operands.sizes import MOST_REPEATED, check_dense, check_sparse
from mulacc.sharing import reading

_PIECE = 1 << 17


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where the entries are. Row i, or else column i, has those from `starts[i]` up to `starts[i + 1]`.

    `indices` has their other coordinates, and `order` which value each has, if not that of its own number.
    Without grouping, `indices` has their rows and `starts` their columns.
    """

    shape: tuple[int, int]
    grouping: Grouping
    starts: Array
    indices: Array
    order: Array | None = None

    @cached_property
    def native(self) -> native.Pattern:
        return native.Pattern(*self.shape, self.grouping, self.starts, self.indices, self.order)

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.indices.nbytes + (0 if self.order is None else self.order.nbytes)

    def transposed(self) -> Self:
        shape = self.shape[1], self.shape[0]
        if self.grouping == Grouping.none:
            return replace(self, shape=shape, starts=self.indices, indices=self.starts)
        return replace(self, shape=shape, grouping=Grouping(1 - self.grouping.value))

    def dense_shape(self, name: str, values: Shape) -> Shape:
        """That of the matrix, in the place of that of its values."""
        if values != self.indices.shape:
            raise ShapeMismatch(f"the sparse {name} has one number for each entry", f"/{name}")
        return self.shape

    def places(self) -> tuple[Array, Array]:
        """The row and the column of each value."""
        assert self.order is None
        if self.grouping == Grouping.none:
            return self.indices, self.starts
        lines = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        return (lines, self.indices) if self.grouping == Grouping.rows else (self.indices, lines)

    def meeting(self, right: Self) -> tuple[Self, Self]:
        """This pattern and one that it multiplies, which is then grouped by rows.

        Where they have far fewer entries than that one has rows, the rows that neither uses are left out.
        """
        entries = len(self.indices) + len(right.indices)
        if (
            right.grouping == Grouping.rows
            or self.grouping == Grouping.columns
            or self.shape[1] < 8 * entries
        ):
            return self, right.grouped_by_rows()
        ours, (theirs, cols) = "indices" if self.grouping == Grouping.rows else "starts", right.places()
        inner = np.concatenate([getattr(self, ours), theirs], dtype=np.int64, casting="unsafe")
        used, inner = np.unique(inner, return_inverse=True)
        renumbered: dict[str, Any] = {ours: inner[: len(self.indices)]}
        left = replace(self, shape=(self.shape[0], len(used)), **renumbered)
        narrowed = type(self)((len(used), right.shape[1]), Grouping.none, cols, inner[len(self.indices) :])
        return left, narrowed.grouped_by_rows()

    def grouped_by_rows(self) -> Self:
        if self.grouping == Grouping.rows:
            return self
        rows, cols = self.places()
        order, starts = np.argsort(rows, kind="stable"), np.zeros(self.shape[0] + 1, np.int64)
        np.cumsum(np.bincount(rows, minlength=self.shape[0]), out=starts[1:])
        return type(self)(self.shape, Grouping.rows, starts, cols[order], order)


@dataclass(frozen=True, eq=False)
class Sparse:
    """A matrix as its entries, which add up where they share a place. Making it took `copied` bytes."""

    pattern: Pattern
    values: Array
    copied: int = 0

    @classmethod
    def of_entries(cls, shape: tuple[int, int], rows: Array, cols: Array, values: Array) -> Self:
        return cls(Pattern(shape, Grouping.none, cols, rows), values)

    @property
    def shape(self) -> tuple[int, int]:
        return self.pattern.shape

    def transposed(self) -> Self:
        return replace(self, pattern=self.pattern.transposed())


def as_sparse(name: str, value: Any, field: Field) -> Sparse | None:
    """None unless the value is a sparse matrix. SciPy's CSR, CSC and COO are not copied."""
    if isinstance(value, Sparse):
        check_sparse(name, value.shape)
        return value
    if not hasattr(value, "tocsr") or len(value.shape) < 2:
        return None
    if len(value.shape) > 2:
        raise InvalidRequest(f"a sparse {name} must be one matrix, not of shape {value.shape}", f"/{name}")
    check_sparse(name, value.shape)
    matrix = value
    if value.format not in ("csr", "csc", "coo"):  # The first of these takes memory for each row.
        matrix = value.tocsr() if value.shape[0] <= value.nnz else value.tocoo()
    sparse = _entries(name, matrix)
    # For SciPy, True + True is True, and 1 + 1 is 2, which in GF(2^8) is the element x.
    if (matrix.dtype.kind == "b" or field.degree > 1) and not matrix.has_canonical_format:
        summed = matrix.copy()
        summed.sum_duplicates()
        if summed.nnz < matrix.nnz:
            matrix, sparse = summed, _entries(name, summed)
    if field.order and not field.limbs and _are_wide_ones(name, sparse.values):
        sparse = replace(sparse, values=np.broadcast_to(np.uint8(1), sparse.values.shape))
    return sparse if matrix is value else replace(sparse, copied=sparse.pattern.nbytes + sparse.values.nbytes)


def _are_wide_ones(name: str, values: Array) -> bool:
    """As a graph's or a code's are. Then one pass reads them, and they are not converted."""
    if values.dtype.kind not in "iuf" or values.itemsize == 1 or not _PIECE <= len(values) <= MOST_REPEATED:
        return False
    return reading(name, [values], lambda: all((values[i] == 1).all() for i in blocks(values.shape, _PIECE)))


def _entries(name: str, matrix: Any) -> Sparse:
    if matrix.format == "coo":
        pattern, values = Pattern(matrix.shape, Grouping.none, matrix.col, matrix.row), matrix.data
    else:
        count, grouping = (
            int(matrix.indptr[-1]),
            Grouping.rows if matrix.format == "csr" else Grouping.columns,
        )
        pattern = Pattern(matrix.shape, grouping, matrix.indptr, matrix.indices[:count])
        values = matrix.data[:count]
    if values.shape != pattern.indices.shape or not pattern.native.is_sound():
        raise InvalidValue(f"{name} is a damaged sparse matrix: its indices do not fit its shape", f"/{name}")
    return Sparse(pattern, values)


def made_dense(value: Any, name: str = "values") -> Any:
    """What is not a matrix of SciPy's stays as it is."""
    if not hasattr(value, "tocsr") or len(value.shape) != 2:
        return value
    return as_dense(name, value)


def as_dense(name: str, value: Any) -> Array:
    """A sparse array of SciPy's with all its zeros, in its own dtype."""
    check_dense(name, value.shape, math.prod(value.shape) * value.dtype.itemsize)
    return np.asarray(value.toarray(out=zeros(value.shape, value.dtype)))


@contextmanager
def by_places(patterns: Mapping[str, Pattern]) -> Iterator[None]:
    """A refusal of a value names its row and column, and not its number."""
    try:
        yield
    except InvalidValue as error:
        found = re.fullmatch(r"/(\w+)/(\d+)((?:/\d+)*)", error.pointer)
        if not found or found[1] not in patterns:
            raise
        name, number, rest = found.groups()
        row, col = (int(each[int(number)]) for each in patterns[name].places())
        detail = error.detail.replace(f"{name}[{number}", f"{name}[{row}, {col}", 1)
        raise InvalidValue(detail, f"/{name}/{row}/{col}{rest}") from None
