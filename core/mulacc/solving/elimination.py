"""Gauss-Jordan elimination in place, by halves of the rows. All but the base cases is c −= a·b on views.

Columns are swapped so that the pivots come first. The top half is reduced to [I X], and taken out of the
bottom. What is left of that is reduced to [I Y], and taken out of X. The multipliers stay where the identity
and the zeros would be. With the list of the row operations they are the factors, which solve any system.
"""

import copy
import math
from typing import NamedTuple, Self

import numpy as np

from mulacc._kernels import elimination as native
from mulacc._kernels.elimination import RowOperation
from mulacc.fields.limbs import Array
from mulacc.fields.memory import zeros
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner import Plan
from mulacc.planner.matrix.leaves import matrix_leaf
from mulacc.running.steps import Steps
from mulacc.solving.matrices import permute, set_diagonal, zeros_like


def weight(m: int, n: int) -> float:
    """The products of elements in the elimination of m rows, at full rank."""
    r = min(m, n)
    return r**3 / 3 + r * r * (n - r) + (m - r) * r * r / 3


def strip_leaf(steps: Steps, side: int, columns: int, room: int) -> Plan:
    """For a square of that side times so many columns, of which a strip is held in that room too."""
    wide = min(columns, native.STRIP_BYTES // side // steps.field.element_bytes)
    sizes, room = (side, side, 1 << (wide - 1).bit_length()), room - min(room // 2, native.STRIP_BYTES)
    problem = steps.problem(sizes, NO_BORROWING, room)._replace(threads=1)
    return matrix_leaf(problem).built()


def _part(n: int, x: int) -> int:
    """The largest divisor of n whose primes all divide x."""
    return math.gcd(pow(x, n.bit_length(), n), n)


class Operation(NamedTuple):
    """On `rows` rows from `top`, by the multipliers in their `depth` columns from `first`."""

    kind: RowOperation
    top: int
    rows: int
    source: int = 0  # the first of the other rows
    first: int = 0
    depth: int = 0


class Elimination:
    """Reduces the matrix `a`, by these `operations`.

    Then the first `rank` rows are [* X], and the others [* 0]. Column j was number `numbers[j]`. Pivots are
    taken from the left, or with `backwards` from the right.

    Modulo a composite number `a` is square, and only `det` and `to_inverse` serve. The rank is full unless
    the determinant is 0.
    """

    def __init__(self, steps: Steps, a: Array, *, backwards: bool = False) -> None:
        self._steps, self.factors, self.operations = steps, a, list[Operation]()
        field, n = steps.field, a.shape[1]
        self._base = native.most_rows(a.itemsize * max(field.limbs, 1))
        self._leaf = strip_leaf(steps, min(self._base, max(len(a), 1)), n + 1, steps.room)
        self._numbers, self._places = indices = zeros((2, n), np.int64)
        indices[...] = np.arange(n)[:: -1 if backwards else 1]
        self._det = field.from_ints([1], (1,))
        self.plans: dict[object, Plan] = {}  # of substitutions
        self._squares = set[range]()  # the rows of each base case
        self._mixed = list[tuple[int, int, int]]()  # a column's number, that of one that it gained, how often
        self.rank = self._reduce(0, len(a), 0, 1)
        self.numbers = n - 1 - self._numbers if backwards else self._numbers

    def under(self, steps: Steps) -> Self:
        """The same factors, for a later call."""
        other = copy.copy(self)
        other._steps = steps
        return other

    @property
    def det(self) -> Array:
        """Of a square matrix."""
        det: Array = self._det[0] if self.rank == len(self.factors) else self._det[0] * 0
        return det

    @property
    def pivots(self) -> Array:
        return np.sort(self.numbers[: self.rank])

    def _reduce(self, top: int, bottom: int, first: int, depth: int) -> int:
        """The rank of those rows, from column `first` on."""
        steps, a, count = self._steps, self.factors, bottom - top
        if native.is_zero(a[top:bottom, first:], steps.limbed):
            return 0
        if count <= self._base:
            if (rank := self._reduce_few(top, count, first, depth)) or steps.field.is_field:
                return rank
            if count == 1:
                return self._reduce_few(top, 1, first, depth) if self._make_unit(top, first) else 0
        middle = top + self._half(count)
        upper = self._reduce(top, middle, first, depth + 1)
        gap, rest = top + upper, first + upper
        if gap < middle and not steps.field.is_field:
            return upper
        self._take_out(middle, bottom - middle, top, upper, first)
        # The rows that came to nothing go last.
        if moved := min(middle - gap, bottom - middle):
            native.swap(a[gap : gap + moved, rest:], a[bottom - moved : bottom, rest:], steps.limbed)
            self.operations.append(Operation(RowOperation.swap, gap, moved, bottom - moved))
        lower = self._reduce(gap, gap + bottom - middle, rest, depth + 1)
        self._take_out(top, upper, gap, lower, rest)
        return upper + lower

    def _take_out(self, top: int, count: int, source: int, pivots: int, first: int) -> None:
        """Clears the columns of so many pivot rows, which start at column `first`, from `count` rows."""
        if count and pivots:
            a, rows, rest = self.factors, slice(top, top + count), first + pivots
            self._steps.subtract_matrices(
                a[rows, rest:], a[rows, first:rest], a[source : source + pivots, rest:]
            )
            self.operations.append(Operation(RowOperation.subtract, top, count, source, first, pivots))

    def _reduce_few(self, top: int, count: int, first: int, depth: int) -> int:
        steps = self._steps
        steps.note(self._leaf)
        steps.begin(count * count * (self.factors.shape[1] - first))
        rows, kept = (self.factors, top, count, first), (self._numbers, self._places, self._det)
        sources, tallies = native.reduce_rows(
            self._leaf.kernel, steps.field.is_field, *rows, *kept, steps.limbed, steps.room, 1, steps.watched
        )
        steps.tally(tallies)
        steps.reached(depth)
        if rank := len(sources):
            done = [
                Operation(RowOperation.swap, top + i, 1, top + j) for i, j in enumerate(sources) if i != j
            ]
            done += [Operation(RowOperation.subtract, top + rank, count - rank, top, first, rank)] * (
                rank < count
            )
            self.operations += *done, Operation(RowOperation.multiply, top, rank, top, first, rank)
            self._squares.add(range(top, top + rank))
        return rank

    def _make_unit(self, row: int, first: int) -> bool:
        """Modulo n, gives a row without a unit one, in column `first`. False if the determinant is 0.

        A factor that all its entries share with n goes into the determinant. Then that column gains multiples
        of others. Each is a multiple of the primes of n that its entry lacks already, and of no other.
        """
        field, a = self._steps.field, self.factors
        n, entries = field.characteristic, field.to_ints(a[row, first:])
        if math.gcd(content := math.gcd(*entries), n) > 1:
            entries = [entry // content for entry in entries]
            a[row, first:] = field.from_ints(entries, (len(entries),))
            self._det[...] = field.from_ints([field.to_ints(self._det)[0] * content], (1,))
        shared = _part(n, entries[0])
        for j, entry in enumerate(entries, first):
            if (still := _part(shared, entry)) < shared:
                self._steps.add(a[:, first : first + 1], a[:, j : j + 1], n // shared, rank=2)
                self._mixed.append((int(self._numbers[first]), int(self._numbers[j]), n // shared))
                if (shared := still) == 1:
                    break
        return bool(self._det.any())

    def _half(self, count: int) -> int:
        return -(-count // (2 * self._base)) * self._base if count > self._base else count // 2

    def to_echelon_form(self) -> None:
        """The matrix becomes its reduced row echelon form."""
        field, a, rank = self._steps.field, self.factors, self.rank
        self._steps.scale(a[:, :rank], 0, 2)
        set_diagonal(field, a[:rank, :rank])
        permute(field, a[:rank], self.numbers)
        permute(field, a[:rank].swapaxes(0, 1), np.argsort(np.argsort(self.numbers[:rank])))

    def null_space(self, *, in_place: bool) -> Array:
        """A row for each column without a pivot, in their order, with 1 there and 0 at the others."""
        steps, a, rank, n = self._steps, self.factors, self.rank, len(self.numbers)
        basis: Array = a[rank:n] if in_place and n <= len(a) else zeros_like(steps.field, a, (n - rank, n))
        steps.add(basis[:, :rank], a[:rank, rank:].swapaxes(0, 1), steps.minus, 0, rank=2)
        set_diagonal(steps.field, basis[:, rank:])
        permute(steps.field, basis, self.numbers)
        permute(steps.field, basis.swapaxes(0, 1), np.argsort(np.argsort(self.numbers[rank:])))
        return basis

    def echelon_null_space(self) -> Array:
        """In reduced row echelon form, by eliminating that basis or the pivot rows, whichever are fewer."""
        steps, a, rank, n = self._steps, self.factors, self.rank, len(self.numbers)
        if n - rank <= rank:
            Elimination(steps, basis := self.null_space(in_place=False)).to_echelon_form()
            return basis
        rows: Array = zeros_like(steps.field, a, (rank, n))
        set_diagonal(steps.field, rows)
        steps.add(rows[:, rank:], a[:rank, rank:], rank=2)
        permute(steps.field, rows, self.numbers)
        return Elimination(steps, rows, backwards=True).null_space(in_place=True)

    def to_inverse(self) -> None:
        """A square matrix whose determinant is a unit becomes its inverse."""
        steps, a = self._steps, self.factors
        if len(a):
            self._invert(range(len(a)))
        permute(steps.field, a.swapaxes(0, 1), self.numbers)
        for gainer, gained, times in reversed(self._mixed):
            steps.add(a[gained : gained + 1], a[gainer : gainer + 1], times, rank=2)

    def _block(self, rows: range, columns: range) -> Array:
        return self.factors[rows.start : rows.stop, columns.start : columns.stop]

    def _quarters(self, rows: range) -> tuple[int, range, Array, Array, range]:
        """The factors of [[A, A·X], [C, C·X + S]] are [[those of A, X], [C, those of S]]."""
        h = self._half(len(rows))
        return h, rows[:h], self._block(rows[:h], rows[h:]), self._block(rows[h:], rows[:h]), rows[h:]

    def _invert(self, rows: range) -> None:
        """The inverse is [[A⁻¹ − X·W, −X·S⁻¹], [W, S⁻¹]], for W = −S⁻¹·C·A⁻¹."""
        if rows in self._squares:
            return
        steps, (_, a, x, c, s) = self._steps, self._quarters(rows)
        self._divide_right(c, a)
        self._divide_left(s, c)
        steps.scale(c, steps.minus, 2)
        self._invert(a)
        steps.subtract_matrices(self._block(a, a), x, c)
        self._divide_right(x, s)
        steps.scale(x, steps.minus, 2)
        self._invert(s)

    def _divide_left(self, rows: range, b: Array) -> None:
        """b ← M⁻¹·b, for the matrix M whose factors are in those rows and columns."""
        if rows in self._squares:
            self._multiply(self._block(rows, rows), b)
            return
        h, a, x, c, s = self._quarters(rows)
        self._divide_left(a, b[:h])
        self._steps.subtract_matrices(b[h:], c, b[:h])
        self._divide_left(s, b[h:])
        self._steps.subtract_matrices(b[:h], x, b[h:])

    def _divide_right(self, b: Array, rows: range) -> None:
        """b ← b·M⁻¹."""
        if rows in self._squares:
            self._multiply(self._block(rows, rows).swapaxes(0, 1), b.swapaxes(0, 1))
            return
        h, a, x, c, s = self._quarters(rows)
        self._steps.subtract_matrices(b[:, h:], b[:, :h], x)
        self._divide_right(b[:, h:], s)
        self._steps.subtract_matrices(b[:, :h], b[:, h:], c)
        self._divide_right(b[:, :h], a)

    def _multiply(self, t: Array, x: Array) -> None:
        steps = self._steps
        steps.begin(len(t) ** 2 * x.shape[1])
        steps.tally(
            native.multiply_in_place(self._leaf.kernel, t, x, steps.limbed, steps.room, 1, steps.watched)
        )
