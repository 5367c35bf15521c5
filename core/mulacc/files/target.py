"""Where the values of a file go: into the field's storage, in an array that the caller provides."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mulacc.errors import InvalidValue, TooLarge
from mulacc.fields import Field, Integers
from mulacc.files.faults import at
from mulacc.files.narrowing import narrowed
from mulacc.files.numbers import parse_integer, plain_integers
from mulacc.operands.sparse import Sparse

Allocate = Callable[[tuple[int, ...], int], NDArray[Any]]
Matrix = NDArray[Any] | Sparse

BATCH = 1 << 15  # elements converted at a time
MAX_AXES = 32
_SORTING_BYTES = 64  # for each entry of a matrix that stays sparse, beside its value
_TWICE = "this entry is given twice; programs differ on whether to add or to replace it"


@dataclasses.dataclass(frozen=True)
class Target:
    """What the caller asks of a reading. The switches, `header` to `vector`, are as in `mulacc.load`."""

    field: Field
    allocate: Allocate | None = None  # given the shape and limbs, once; gives zeros in a contiguous array
    header: bool | None = None
    index: bool | None = None
    bits: bool | None = None
    limbs: bool | None = True
    empty: bool = False
    vector: bool = False
    polynomial: bool = True  # whether text with powers of x is allowed
    descending: bool = False  # the order in which its coefficients are given
    variables: set[str] = dataclasses.field(default_factory=set)  # of such text; operands may share one set
    shown: set[str] = dataclasses.field(default_factory=set)  # gets the switches that a table itself shows
    densest: float = 0  # a file that has entries for a smaller part of its places stays sparse
    dtype: np.dtype[Any] | None = None  # of the array, in place of the field's own storage
    spool_dir: Path | None = None  # for scratch files
    max_elements: int | None = None
    max_unpacked: int | None = None  # bytes
    max_memory: int | None = None  # bytes, for what SciPy reads whole, and for a polynomial as text
    # Each of these may raise, to stop the reading.
    check: Callable[[], None] = lambda: None  # called often
    hold: Callable[[int], None] = lambda size: None  # called before so many bytes of memory are taken
    check_ratio: Callable[[float], None] | None = None  # given that of long text in a gzip file to its size

    def check_size(self, elements: int) -> None:
        if self.max_elements is not None and elements > self.max_elements:
            raise TooLarge(f"the file has {elements} elements or more, and the limit is {self.max_elements}")

    def check_shape(self, rows: int, columns: int) -> None:
        if not self.densest:
            self.check_size(rows * columns)

    def keeps_sparse(self, entries: int, places: int) -> bool:
        return entries < self.densest * max(places, 1)

    def create(self, shape: tuple[int, ...], limbs: int) -> NDArray[Any]:
        self.check_size(math.prod(shape))
        limbs = 0 if self.dtype is not None else limbs
        if math.prod(filter(None, shape)) * max(limbs, 1) >= 2**59:
            raise TooLarge(f"no array can have the shape {shape}")
        if self.allocate:
            return self.allocate(shape, limbs)
        try:
            if self.dtype is not None:
                return np.zeros(shape, self.dtype)
            return np.zeros((*shape, limbs), np.uint64) if limbs else self.field.zeros(shape)
        except MemoryError:
            raise TooLarge(f"an array of shape {shape} does not fit in memory") from None

    def storage(self, largest: int) -> Field:
        """The field, or over Z one with limbs enough for magnitudes up to `largest`."""
        if self.field.order is not None:
            return self.field
        return Integers.with_limbs(max(self.field.limbs, Integers.limbs_for(largest)))

    def stored(self, elements: NDArray[Any]) -> NDArray[Any]:
        """From the field's own storage to the array's."""
        return elements if self.dtype is None else narrowed(elements, self.field, self.dtype)

    def table_shape(self, rows: int, columns: int) -> tuple[int, ...]:
        """A table cannot say that it is a vector, so the caller does."""
        return (rows * columns,) if self.vector and 1 in (rows, columns) else (rows, columns)

    def element(self, token: str) -> int:
        value = parse_integer(token)
        if self.field.degree > 1:
            self.field.element(value)
        return value

    def plain_elements(self, tokens: list[str]) -> list[int] | None:
        """The quick way for the usual case. None if some token needs `element`'s closer look."""
        values = plain_integers(tokens)
        if values and self.field.degree > 1 and max(map(abs, values)) >= (self.field.order or 0):
            return None
        return values


def store(destination: NDArray[Any], values: NDArray[Any]) -> None:
    """Copy values in. Over Z they may have fewer limbs than the destination, and their sign extends."""
    if values.shape == destination.shape:
        destination[...] = values
    else:
        destination[..., : values.shape[-1]] = values
        destination[..., values.shape[-1] :] = (values[..., -1:].view(np.int64) >> 63).view(np.uint64)


class Spool:
    """Values in row-major order, kept in a scratch file until the shape, and the limbs over Z, are known."""

    def __init__(self, target: Target, scratch: IO[bytes]) -> None:
        self.target = target
        self._scratch = scratch
        self._pending: list[int] = []
        self._count = 0
        self._batches = 0
        self._limbs = 0

    def extend(self, values: list[int]) -> None:
        self._pending += values
        if len(self._pending) >= BATCH:
            self._flush()

    def finish(self, shape: tuple[int, ...]) -> NDArray[Any]:
        array, flat = self._create(shape)
        start = 0
        for _ in range(self._batches):
            self.target.check()
            values = np.load(self._scratch)
            store(flat[start : start + len(values)], values)
            start += len(values)
        assert start == len(flat)
        return array

    def _flush(self) -> None:
        self._count += len(self._pending)
        storage = self.target.storage(max(map(abs, self._pending), default=0))
        self._limbs = max(self._limbs, storage.limbs)
        # Over Z one long value widens all the others, so the limit is on limbs.
        self.target.check_size(self._count * (1 if storage.order else self._limbs))
        step = BATCH // max(storage.limbs, 1)
        for start in range(0, len(self._pending), step):
            self._write(storage, slice(start, start + step))
        self._pending = []

    def _write(self, storage: Field, batch: slice) -> None:
        values = self._pending[batch]
        self.target.check()
        np.save(self._scratch, self.target.stored(storage.from_ints(values, (len(values),))))
        self._batches += 1

    def _create(self, shape: tuple[int, ...]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The array and its flat view, with the scratch file ready to be read back."""
        self._flush()
        self._scratch.seek(0)
        array = self.target.create(shape, self._limbs)
        return array, array.reshape(math.prod(shape), *array.shape[len(shape) :])


class ScatteredSpool(Spool):
    """Values in any order, each with its position. The rest of the array stays zero."""

    def __init__(self, target: Target, scratch: IO[bytes]) -> None:
        super().__init__(target, scratch)
        self._places: list[tuple[int, int]] = []

    def put(self, position: int, value: int, line: int) -> None:
        self._places.append((position, line))
        self.extend([value])

    def finish_matrix(self, rows: int, columns: int) -> Matrix:
        self._flush()
        if not self.target.keeps_sparse(self._count, rows * columns):
            return self.finish(self.target.table_shape(rows, columns))
        self.target.hold(self._count * (_SORTING_BYTES + 16 * max(self._limbs, 1)))
        values, _ = self._create((self._count,))
        places, start = np.zeros((self._count, 2), np.int64), 0
        for batch, positions, lines in self._read_back():
            store(values[start : start + len(batch)], batch)
            places[start : start + len(batch)] = np.column_stack([positions, lines])
            start += len(batch)
        order = np.argsort(places[:, 0], kind="stable")
        positions, lines = places[order].T
        if (repeated := np.diff(positions) == 0).any():
            raise InvalidValue(at(lines[1:][repeated].min(), 1, _TWICE))
        return Sparse.of_entries((rows, columns), positions // columns, positions % columns, values[order])

    def finish(self, shape: tuple[int, ...]) -> NDArray[Any]:
        array, flat = self._create(shape)
        for values, positions, lines in self._read_back():
            entries = flat[positions]
            repeated = np.ones(len(positions), bool)
            repeated[np.unique(positions, return_index=True)[1]] = False
            repeated |= entries.any(axis=tuple(range(1, entries.ndim)))
            if repeated.any():
                raise InvalidValue(at(lines[repeated][0], 1, _TWICE))
            store(entries, values)
            flat[positions] = entries
        return array

    def _flush(self) -> None:
        super()._flush()
        self._places = []

    def _write(self, storage: Field, batch: slice) -> None:
        super()._write(storage, batch)
        np.save(self._scratch, np.array(self._places[batch], np.int64))

    def _read_back(self) -> Iterator[tuple[NDArray[Any], NDArray[Any], NDArray[Any]]]:
        for _ in range(self._batches):
            self.target.check()
            values, places = np.load(self._scratch), np.load(self._scratch)
            yield values, places[:, 0], places[:, 1]
