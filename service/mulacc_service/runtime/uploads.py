"""A streamed file on its way into a buffer. This blocks, and a failure leaves the old buffer."""

import math
from contextlib import ExitStack
from dataclasses import replace
from typing import Protocol

import numpy as np

from mulacc import Control
from mulacc.errors import InvalidField, InvalidRequest, InvalidValue, ShapeMismatch, TooLarge
from mulacc.fields import Field, Integers
from mulacc.fields.limbs import Array, Shape
from mulacc.files import read_operand
from mulacc.files.narrowing import narrow_dtype
from mulacc.files.target import BATCH, Allocate, Matrix, Target
from mulacc.files.text import Readable
from mulacc.operands.blocks import blocks
from mulacc.operands.coefficients import packed, packed_shape, prime_field
from mulacc.operands.sparse import Sparse
from mulacc.running.integers.storage import IntegerArray
from mulacc.store import Buffer, Condition, Draft, Key, NotFound
from mulacc_service.runtime.asked import read_field
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.file_limits import file_limits
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.buffers import FileQuery, OverwriteQuery, Switches, UploadQuery
from mulacc_service.settings import MIB

# A sparse buffer takes space for each of its rows, which a short file can declare.
MOST_SPARSE_ROWS = 1 << 28
_ENTRY_BYTES = 56  # to find and sort an entry of a matrix, beside two copies of its value


class File(Readable, Protocol):
    def key(self) -> Key | None:
        """The request's idempotency key. The file cannot be read after this."""


class Receiver(ExitStack):
    """One file for the buffer `name`. On leaving, all that has not been committed is deleted."""

    def __init__(
        self, service: Service, name: str, file: File, condition: Condition, control: Control
    ) -> None:
        super().__init__()
        self._store, self._settings, self._name = service.store, service.settings, name
        self._file, self._condition, self._control = file, condition, control
        self._limits = file_limits(service.settings, self.enter_context(Lease(service.budget)), control)

    def replace(self, query: UploadQuery) -> Buffer:
        """Create or replace the buffer."""
        field, drafts = self._field(query), list[Draft]()
        if query.sparse and query.vector:
            raise InvalidRequest("a sparse buffer is a matrix, so sparse does not go with vector")

        def allocate(shape: Shape, limbs: int, entries: int | None = None) -> Array:
            draft = self._store.draft(
                self._name, field, shape, limbs, condition=self._condition, dtype=query.dtype, entries=entries
            )
            drafts.append(self.enter_context(draft))
            return draft.array

        target = self._target(field, query, query.dtype, None if query.sparse else allocate)
        found = self._read(replace(target, densest=math.inf if query.sparse else 0), query)
        if query.sparse:
            matrix = found if isinstance(found, Sparse) else _entries(found, target)
            if (rows := matrix.shape[0]) > MOST_SPARSE_ROWS:
                raise TooLarge(f"a sparse buffer has at most {MOST_SPARSE_ROWS} rows, not {rows}")
            allocate(matrix.shape, sum(matrix.values.shape[1:]), len(matrix.values))
            drafts[0].fill_sparse(matrix)
        key = self._file.key()
        target.check()
        return drafts[0].commit(key)[0]

    def overwrite(self, query: OverwriteQuery) -> Buffer:
        """The values wait aside until all have come, so that a slow sender holds no lock."""
        buffer = self._store.describe(self._name)
        self._condition.check(self._name, buffer)
        field, view = buffer.field, query.view_of(buffer)
        if query.field is not None and (named := read_field(query.field)) != field:
            raise InvalidField(f"buffer {buffer.name!r} is over {field}, not {named}")
        if buffer.entries is not None:
            raise InvalidRequest(f"buffer {buffer.name!r} is sparse, so it can only be replaced as a whole")
        shape = view.shape_in(buffer)

        def allocate(found: Shape, limbs: int) -> Array:
            if not _may_be(found, shape):
                detail = (
                    f"the file has the shape {list(found)}, but the part of {buffer.name!r} has {list(shape)}"
                )
                raise ShapeMismatch(detail)
            return self._aside(field, buffer.narrow)(found, limbs)

        storage = field if field.order else Integers.with_limbs(buffer.limbs)
        values = self._read(self._target(storage, query, buffer.narrow, allocate), query)
        assert isinstance(values, np.ndarray)
        if buffer.limbs:
            values, shape = _in_limbs_of(buffer, values), (*shape, buffer.limbs)
        terms = {"condition": self._condition, "control": self._control, "key": self._file.key()}
        return self._store.overwrite(field, view, values.reshape(shape), **terms)

    def _field(self, query: UploadQuery) -> Field:
        try:
            field = self._store.describe(self._name).field if query.field is None else read_field(query.field)
        except NotFound:
            raise InvalidField("a new buffer needs the parameter field: for example ?field=GF(17)") from None
        if isinstance(query.limbs, bool) or not query.limbs:
            return field
        if field.order is None:
            return Integers.with_limbs(query.limbs)
        if query.limbs != field.limbs:
            raise InvalidRequest(f"limbs can be chosen only over Z; got {query.limbs} for {field.name}")
        return field

    def _target(self, field: Field, query: FileQuery, dtype: str | None, allocate: Allocate | None) -> Target:
        """Without `allocate`, the values go aside."""
        narrow = narrow_dtype(dtype, field)
        element = field.element_bytes if narrow is None else narrow.itemsize
        return Target(
            field,
            allocate or self._aside(field, dtype),
            **query.model_dump(include={*Switches.model_fields, "empty"}),
            limbs=None if query.limbs is None else bool(query.limbs),
            vector=query.vector and not query.coefficients,
            dtype=narrow,
            max_elements=self._settings.max_buffer_bytes // element,
            **self._limits,
        )

    def _aside(self, field: Field, dtype: str | None) -> Allocate:
        """Arrays that become no buffer. A large one takes space as a buffer does, and no memory."""

        def allocate(shape: Shape, limbs: int) -> Array:
            whole, own = (
                ((*shape, limbs), np.dtype(np.uint64)) if limbs else (shape, np.dtype(dtype or field.dtype))
            )
            if math.prod(whole) * own.itemsize <= MIB:
                return np.zeros(whole, own)
            return self.enter_context(self._store.draft(self._name, field, shape, limbs, dtype=dtype)).array

        return allocate

    def _read(self, target: Target, query: FileQuery) -> Matrix:
        if not query.coefficients:
            return read_operand(self._file, target)
        field, base = target.field, prime_field(target.field)
        given = read_operand(self._file, self._target(base, query, None, None))
        assert isinstance(given, np.ndarray)
        array = target.create(shape := packed_shape("the file", base.shape_of(given), field), field.limbs)
        for index in blocks(shape, max(BATCH // field.degree, 1)):
            target.check()
            array[index] = target.stored(packed("the file", given[index], field))
        return array


def _may_be(found: Shape, shape: Shape) -> bool:
    """A table cannot say that it is a vector, and lists show no axis after an empty one."""
    is_flat = (
        max(len(found), len(shape)) <= 2
        and len(found) != len(shape)
        and max(found, default=0) == max(shape) == math.prod(found) == math.prod(shape)
    )
    return found == shape or is_flat or (0 in found and 0 in shape)


def _in_limbs_of(buffer: Buffer, values: Array) -> Array:
    if (
        values.shape[-1] > buffer.limbs
        and IntegerArray("values", values, True).magnitude >> 64 * buffer.limbs
    ):
        raise InvalidValue(f"a value needs more than the {buffer.limbs} limbs of buffer {buffer.name!r}")
    return values[..., : buffer.limbs]


def _entries(array: Array, target: Target) -> Sparse:
    """Those of a dense matrix that are not zero."""
    shape = array.shape if target.dtype is not None else target.field.shape_of(array)
    if len(shape) != 2:
        raise ShapeMismatch(f"a sparse buffer is one matrix, but the file has the shape {list(shape)}")
    flat, places = array.reshape(math.prod(shape), *array.shape[2:]), [np.zeros(0, np.int64)]
    for start in range(0, len(flat), BATCH):
        target.check()
        part = flat[start : start + BATCH]
        places.append(start + np.flatnonzero(part.any(axis=1) if part.ndim > 1 else part))
        target.hold(len(places[-1]) * (_ENTRY_BYTES + 2 * part[0].nbytes))
    found = np.concatenate(places)
    return Sparse.of_entries((shape[0], shape[1]), *np.divmod(found, max(shape[1], 1)), flat[found])
