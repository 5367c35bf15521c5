"""Gauss-Jordan elimination in place, by halves of the rows. All but the base cases is c −= a·b on views.

Columns are swapped so that the pivots come first. The top half is reduced to [I X], and taken out of the
bottom. What is left of that is reduced to [I Y], and taken out of X. The multipliers stay where the identity
and the zeros would be, and so at full rank the square holds the factors that an inverse is made from.
"""

import numpy as np

from mulacc._kernels import elimination as native
from mulacc._kernels import engine
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner.matrix.leaves import matrix_leaf
from mulacc.running.steps import Steps


def weight(m: int, n: int, right: int = 0) -> float:
    """The products of elements in the elimination of m rows, at full rank."""
    r = min(m, n)
    return r**3 / 3 + r * r * (n - r) + m * r * right + (m - r) * r * r / 3


class Elimination:
    """Reduces the matrix `a`, and with its rows those of `right`.

    Then the first `rank` rows are [* X], and the others [* 0]. Column j was number `numbers[j]`. Pivots are
    taken from the left, or with `backwards` from the right.
    """

    def __init__(
        self, steps: Steps, a: Array, right: Array | None = None, *, backwards: bool = False
    ) -> None:
        self._steps, self._a, self._right = steps, a, a[:, :0] if right is None else right
        field, n = steps.field, a.shape[1]
        self._base = native.most_rows(max(a.itemsize, self._right.itemsize) * max(field.limbs, 1))
        side = min(self._base, max(len(a), 1))
        room = steps.room - min(steps.room // 2, native.STRIP_BYTES)
        wide = min(n + self._right.shape[1], native.STRIP_BYTES // side // field.element_bytes)
        problem = steps.problem((side, side, 1 << wide.bit_length()), NO_BORROWING, room)._replace(threads=1)
        self._leaf = engine.with_default_floats(lambda: matrix_leaf(problem).built())
        self._numbers = np.arange(n, dtype=np.int64)[:: -1 if backwards else 1].copy()
        self._places, self._det = self._numbers.copy(), field.from_ints([1], (1,))
        self.rank = self._reduce(0, len(a), 0, 1)
        self.numbers = n - 1 - self._numbers if backwards else self._numbers

    @property
    def det(self) -> Array:
        """Of a square matrix."""
        det: Array = self._det[0] if self.rank == len(self._a) else self._det[0] * 0
        return det

    def _reduce(self, top: int, bottom: int, first: int, depth: int) -> int:
        """The rank of those rows, from column `first` on."""
        steps, a, right = self._steps, self._a, self._right
        if top == bottom or first == a.shape[1]:
            return 0
        if bottom - top <= self._base:
            return self._reduce_few(top, bottom, first, depth)
        middle = top + self._half(bottom - top)
        upper = self._reduce(top, middle, first, depth + 1)
        gap, rest = top + upper, first + upper
        self._take_out(slice(middle, bottom), slice(top, gap), first)
        # The rows that came to nothing go last.
        if moved := min(middle - gap, bottom - middle):
            pairs = np.column_stack([np.arange(gap, gap + moved), np.arange(bottom - moved, bottom)])
            for part in (a[:, rest:], right):
                native.swap_columns(part.swapaxes(0, 1), pairs.ravel(), steps.limbed)
        lower = self._reduce(gap, gap + bottom - middle, rest, depth + 1)
        self._take_out(slice(top, gap), slice(gap, gap + lower), rest)
        return upper + lower

    def _take_out(self, rows: slice, pivots: slice, first: int) -> None:
        """Clears the columns of these pivot rows, which start at `first`, from those rows."""
        a, right, rest = self._a, self._right, first + pivots.stop - pivots.start
        self._steps.subtract_matrices(a[rows, rest:], a[rows, first:rest], a[pivots, rest:])
        self._steps.subtract_matrices(right[rows], a[rows, first:rest], right[pivots])

    def _reduce_few(self, top: int, bottom: int, first: int, depth: int) -> int:
        steps, count = self._steps, bottom - top
        steps.note(self._leaf)
        steps.begin(count * count * (self._a.shape[1] + self._right.shape[1] - first))
        rank, tallies = native.reduce_rows(
            self._leaf.kernel,
            *(self._a, top, count, first),
            *(self._numbers, self._places, self._right[top:bottom], self._det),
            *(steps.limbed, steps.room, 1, steps.watched),
        )
        steps.tally(tallies)
        steps.reached(depth)
        return rank

    def _half(self, count: int) -> int:
        return -(-count // (2 * self._base)) * self._base

    def to_echelon_form(self) -> None:
        """The matrix becomes its reduced row echelon form."""
        steps, a, rank = self._steps, self._a, self.rank
        a[:, :rank] = 0
        a[np.arange(rank), np.arange(rank)] = steps.field.from_ints([1], (1,))
        permute(steps, a, self.numbers)
        permute(steps, a[:rank].swapaxes(0, 1), np.argsort(np.argsort(self.numbers[:rank])))

    def to_inverse(self) -> None:
        """A square matrix of full rank becomes its inverse."""
        self._invert(self._a)
        permute(self._steps, self._a.swapaxes(0, 1), self.numbers)

    def _quarters(self, f: Array) -> tuple[int, Array, Array, Array, Array]:
        """The factors f of [[A, A·X], [C, C·X + S]] are [[those of A, X], [C, those of S]]."""
        h = self._half(len(f))
        return h, f[:h, :h], f[:h, h:], f[h:, :h], f[h:, h:]

    def _invert(self, f: Array) -> None:
        """The inverse is [[A⁻¹ − X·W, −X·S⁻¹], [W, S⁻¹]], for W = −S⁻¹·C·A⁻¹."""
        if len(f) <= self._base:
            return
        steps, (_, a, x, c, s) = self._steps, self._quarters(f)
        self._divide_right(c, a)
        self._divide_left(s, c)
        steps.scale(c, steps.minus, 2)
        self._invert(a)
        steps.subtract_matrices(a, x, c)
        self._divide_right(x, s)
        steps.scale(x, steps.minus, 2)
        self._invert(s)

    def _divide_left(self, f: Array, b: Array) -> None:
        """b ← M⁻¹·b, for the matrix M whose factors are f."""
        if len(f) <= self._base:
            self._multiply(f, b)
            return
        h, a, x, c, s = self._quarters(f)
        self._divide_left(a, b[:h])
        self._steps.subtract_matrices(b[h:], c, b[:h])
        self._divide_left(s, b[h:])
        self._steps.subtract_matrices(b[:h], x, b[h:])

    def _divide_right(self, b: Array, f: Array) -> None:
        """b ← b·M⁻¹."""
        if len(f) <= self._base:
            self._multiply(f.swapaxes(0, 1), b.swapaxes(0, 1))
            return
        h, a, x, c, s = self._quarters(f)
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


def permute(steps: Steps, x: Array, places: Array) -> None:
    """Column j of x moves to `places[j]`."""
    pairs, goes = [], {j: int(places[j]) for j in np.flatnonzero(places != np.arange(len(places))).tolist()}
    while goes:
        start, place = goes.popitem()
        while place != start:
            pairs += [start, place]
            place = goes.pop(place)
    native.swap_columns(x, np.array(pairs, np.int64), steps.limbed)
