"""The paper's general accumulation: c += mu·F, for functions that can only add their values."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from mulacc.errors import InvalidFormula, InvalidRequest, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.constants import constant_matrix, transpose
from mulacc.formulas.direct import distribute
from mulacc.formulas.formula import Combination, combination
from mulacc.formulas.program import Add, Linear, inverse
from mulacc.formulas.units import is_unit, missing_inverse
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.operands.carried import check_constants, find_field
from mulacc.operands.limbs import EXACT, check_limbs, read_limbs
from mulacc.operands.options import Unguarded, check_durability
from mulacc.operands.shapes import Shape
from mulacc.running.integers.storage import IntegerArray
from mulacc.sharing import Access, Durability, Guard, Use, place_of
from mulacc.verbs.polymul import polymul_acc
from mulacc.verbs.types import FieldSpec

Function = Callable[[Array], object]


def linear_acc(
    c: Array,
    mu: Sequence[Sequence[Any]] | Array,
    functions: Sequence[Function],
    *,
    field: FieldSpec | None = None,
    limbs: bool | None = None,
    durability: Durability = "journal",
) -> Metrics:
    """c += mu·F in place, calling each function once and keeping none of their values.

    mu has a row for each entry along c's first axis, and a column for each function. `f(out)` adds its
    value into `out`, a view of one such entry, whatever that holds. Sums that its dtype can hold are then
    reduced modulo n. A column without a unit needs one spare entry, which the metrics show.
    Over Z, a c of fixed width is summed in a copy, and is unchanged if the result does not fit; `limbs` says
    whether the last axis of a `uint64` c is limbs.
    If a function raises, c has gained the terms so far. After Ctrl-C or a kill it is rolled back, from a
    journal of its old values that `durability="none"` leaves out.

    >>> import numpy as np
    >>> def add_three(out): out += 3
    >>> c = np.array([[10], [20]])
    >>> metrics = linear_acc(c, [[5], [-1]], [add_three], field=101)
    >>> c.tolist()
    [[25], [17]]
    """
    ring = find_field(field, {"c": c})
    check_constants("mu", mu, ring)
    blocks = _Blocks(c, ring, check_limbs(limbs, ring))
    columns = list(map(combination, transpose(constant_matrix(mu, "mu", transposed=True))))
    _check(blocks.shape, len(mu), len(columns), functions)
    if fault := missing_inverse((value for column in columns for value in column.values()), ring):
        raise InvalidFormula(f"mu cannot be applied: {fault}", "/mu")
    start, failures = time.perf_counter(), list[Exception]()
    use = Use("c", np.asarray(c), place_of(c), Access.written)
    guard = Guard([use], None, check_durability(durability))

    def work(guard: Guard) -> tuple[Operations, int, int]:
        guard.begin(matters=True)
        guard.let_go()
        return *_accumulate(blocks, columns, _until_one_fails(functions, failures), ring), blocks.finish()

    operations, spare, copied = guard.run(work)
    if failures:
        failures[0].add_note("c has gained the terms of the earlier functions, and what this one added")
        raise failures[0]
    plan = "each function added to one entry and passed on from there" + ", on a copy of c" * bool(copied)
    memory = Memory(c.nbytes, spare + copied, guard.journal_bytes, 0)
    return Metrics("linear", plan, 1, time.perf_counter() - start, False, operations, memory)


def _until_one_fails(functions: Sequence[Function], failures: list[Exception]) -> Iterator[Function]:
    """Functions that put their exception in `failures`, so that the steps around them still run."""

    def call(function: Function, out: Array) -> None:
        try:
            function(out)
        except Exception as error:
            failures.append(error)

    return (partial(call, function) for function in functions if not failures)


def _accumulate(
    blocks: "_Blocks", columns: list[Combination], functions: Iterable[Function], ring: Field
) -> tuple[Operations, int]:
    """Gives the counts, and the bytes of a spare entry if one was needed."""
    operations, size, spare = Operations(0, 0, 0, 0), int(np.prod(blocks.shape[1:])), 0
    for column, function in zip(columns, functions, strict=False):
        units = {index: by for index, by in column.items() if is_unit(by.numerator, ring)}
        if not units or blocks.on_copy:
            spare = blocks.through_spare(column, function)
            operations.add += size * len(column)
            operations.sca += size * sum(abs(by) != 1 for by in column.values())
            continue
        home, spread = distribute(units | column)
        blocks.around(spread, home.index, function)
        operations.add += size * (2 * len(column) - 1)
        operations.sca += size * 2 * sum(abs(step.by) != 1 for step in spread if hasattr(step, "by"))
    return operations, spare


def _check(shape: tuple[int, ...], rows: int, columns: int, functions: Sequence[object]) -> None:
    if shape[:1] != (rows,):
        raise ShapeMismatch(f"mu has {rows} rows but c has shape {shape}", "/c")
    if not isinstance(functions, Sequence) or not all(map(callable, functions)):
        raise InvalidRequest("functions must be a list of callables", "/functions")
    if len(functions) != columns:
        raise ShapeMismatch(
            f"mu has {columns} columns but there are {len(functions)} functions", "/functions"
        )


def _fit(shapes: Mapping[str, Shape]) -> int:
    if not shapes["c"]:
        raise ShapeMismatch("c must have an entry for each row of mu, not be a single number", "/c")
    return EXACT


def _step(c: Array, a: Array, b: Array, **options: Any) -> None:
    options["durability"] = Unguarded
    polymul_acc(c, a, b, **options)


class _Blocks:
    """Steps on the entries of c. Each is a product by a constant polynomial, which every ring has."""

    def __init__(self, c: Array, field: Field, limbs: bool | None) -> None:
        self._given, self._field = c, field
        if not isinstance(c, np.ndarray):
            raise InvalidRequest(f"c must be a NumPy array, not {type(c).__name__}", "/c")
        self.shape = field.shape_of(c)
        if field.order is None and field.has_limb_axis(c):
            self.shape = read_limbs({"c": c.shape}, "c", "c", limbs, _fit)["c"]
        _fit({"c": self.shape})
        self._limbed = c.ndim > len(self.shape)
        nothing, limbs = field.zeros((*self.shape[:-1], 0)), self._limbed if field.order is None else None
        _step(c, nothing, nothing, field=field, limbs=limbs)  # checks c and its values
        self._rows = np.asarray(c) if len(self.shape) > 1 else np.asarray(c)[:, None]
        # Over Z a step could overflow a fixed width where the result does not.
        self.on_copy = field.order is None and c.dtype.kind != "O"
        self._own_rows = self._rows
        if self.on_copy:
            self._rows = IntegerArray("c", self._rows, self._limbed).as_objects()

    def finish(self) -> int:
        """Writes a copy back, or refuses if c cannot hold it. Gives the copy's bytes."""
        if not self.on_copy:
            return 0
        IntegerArray("c", np.asarray(self._given), self._limbed).write_objects(self._rows.reshape(self.shape))
        return int(self._rows.nbytes)

    def around(self, spread: list[Linear], home: int, function: Function) -> None:
        """Undoes the steps, calls the function on entry `home`, and does them again."""
        for step in reversed(spread):
            self._run(inverse(step))
        function(self._given[home, ...])
        self._reduce(self._rows[home])
        for step in spread:
            self._run(step)

    def through_spare(self, column: Combination, function: Function) -> int:
        """Passes the value on from a new entry, since none of c's can hold it. Gives that entry's bytes."""
        spare = np.zeros_like(self._given[:1])
        function(spare[0, ...])
        value = np.asarray(spare).reshape(self._own_rows.shape[1:])
        self._reduce(value)
        if self.on_copy:
            value = IntegerArray("c", value, self._limbed).as_objects()
        for index, by in column.items():
            self._add(self._rows[index], value, by)
        return int(spare.nbytes)

    def _run(self, step: Linear) -> None:
        by = getattr(step, "by", Fraction(1))
        if isinstance(step, Add):
            self._add(self._rows[step.dst.index], self._rows[step.src.index], by)
        else:
            self._scale(self._rows[step.dst.index], self._field.element(by))

    def _add(self, dst: Array, src: Array, by: Fraction) -> None:
        constant = self._field.from_ints([self._field.element(by)], (1,))
        _step(dst, src, constant, field=self._field, algorithm="classical", workspace_bytes=0)

    def _scale(self, block: Array, by: int) -> None:
        nothing = self._field.zeros((*self._field.shape_of(block)[:-1], 0))
        _step(block, nothing, nothing, field=self._field, beta=by)

    def _reduce(self, block: Array) -> None:
        field = self._field
        if field.order is None or field.degree > 1 or field.has_limb_axis(block):
            return
        if block.dtype.kind == "O" or field.order <= np.iinfo(block.dtype).max:
            np.remainder(block, field.order, out=block)
