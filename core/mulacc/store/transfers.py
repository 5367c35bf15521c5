"""Data on its way into the store, and out of it."""

import math
import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from mulacc.durability import disk
from mulacc.errors import Cancelled, InvalidRequest, TooLarge
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.files.narrowing import bounds, narrow_dtype
from mulacc.operands.sparse import Sparse
from mulacc.running.prepared import Control
from mulacc.store import catalogue, sparse
from mulacc.store.buffers import Buffer, Condition, View, check_name
from mulacc.store.catalogue import Key
from mulacc.store.directory import Directory
from mulacc.store.space import new_file

MAX_AXES = 16

# Part of what a seed means: another value would change every random buffer.
_RANDOM_ELEMENTS = 1 << 16


class _Transfer:
    """Holds a file until it is closed, or else forgotten. To close it again does nothing."""

    _finish: "weakref.finalize[..., _Transfer]"

    def close(self) -> None:
        """Let the file go."""
        self._finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Draft(_Transfer):
    """A buffer's next content: `array`, zeros at first, which nobody else sees before `commit`.

    `dtype` may name another than the field's own. With a number of `entries` it is a sparse matrix.
    """

    def __init__(
        self,
        directory: Directory,
        name: str,
        field: Field,
        shape: Sequence[int],
        limbs: int | None,
        condition: Condition,
        dtype: str | None = None,
        entries: int | None = None,
    ) -> None:
        check_name(name)
        condition.check(name, directory.catalogue.buffer(name))
        narrow, file = (
            dtype if narrow_dtype(dtype, field) is not None else None,
            new_file("buffers", name, "npy"),
        )
        if limbs is None:
            limbs = 0 if narrow else field.limbs if field.order else 1
        self._buffer = Buffer(name, field, tuple(map(int, shape)), limbs, 1, "clean", file, narrow, entries)
        self._directory = directory
        self._condition = condition
        self._check_layout()
        self._finish = weakref.finalize(self, directory.space.release, self._buffer.file)
        try:
            self._mapped = directory.create_file(self._buffer)
        except BaseException:
            self.close()
            raise
        self.array: Array = self._mapped.array

    def fill_random(self, seed: int | None = None, control: Control | None = None) -> None:
        """Uniform elements, the same for the same seed. Over Z or narrow, any that the storage holds."""
        field, limbs, rng = self._buffer.field, self._buffer.limbs, np.random.default_rng(seed)
        elements = self.array.reshape((-1, limbs) if limbs else -1)
        step = _RANDOM_ELEMENTS // max(limbs, 1) or 1
        for start in range(0, len(elements), step):
            if control and control.cancelled:
                raise Cancelled("the buffer was left as it was")
            piece = elements[start : start + step]
            if self._buffer.narrow:
                piece[...] = rng.integers(*bounds(field, piece.dtype), len(piece), piece.dtype, endpoint=True)
            elif field.order is None:
                piece[...] = rng.integers(1 << 64, size=piece.shape, dtype=np.uint64)
            else:
                piece[...] = field.random(rng, (len(piece),))

    def fill_sparse(self, matrix: Sparse) -> None:
        sparse.fill(self._buffer, self.array, matrix)

    def seal(self) -> Buffer:
        """Make the content durable, and give its entry for the catalogue."""
        self._mapped.flush()
        disk.sync(self._mapped.path.parent)
        return self._buffer

    def commit(self, key: Key | None = None) -> tuple[Buffer, bool]:
        """Create or replace the buffer, durably. Gives it, and whether it is new."""
        directory, buffer = self._directory, self.seal()
        with directory.hold_once([buffer.name], key):
            old = directory.catalogue.buffer(buffer.name)
            self._condition.check(buffer.name, old)
            if old:
                buffer = replace(buffer, version=old.version + 1)
            directory.catalogue.commit(catalogue.put(buffer), *directory.receipts(key, buffer))
        if old:
            directory.space.release(old.file)
        return buffer, old is None

    def _check_layout(self) -> None:
        buffer, limits = self._buffer, self._directory.limits
        field, shape = buffer.field, buffer.shape
        if not 1 <= len(shape) <= MAX_AXES:
            raise InvalidRequest(f"a buffer has 1 to {MAX_AXES} axes, not {len(shape)}", "/shape")
        if min(shape) < 0:
            raise InvalidRequest(f"shape has the negative length {min(shape)}", "/shape")
        if buffer.narrow and buffer.limbs:
            raise InvalidRequest(f"a buffer of {buffer.narrow} has no limbs", "/limbs")
        if field.order is None and buffer.limbs < 1 and not buffer.narrow:
            raise InvalidRequest(f"a buffer over Z has at least 1 limb, not {buffer.limbs}", "/limbs")
        if field.order is not None and buffer.limbs != field.limbs and not buffer.narrow:
            raise InvalidRequest(f"limbs can be chosen only over Z: {field.name} has {field.limbs}", "/limbs")
        # An empty axis counts as 1, since 10^15 empty rows are as slow to walk as full ones.
        dtype, lengths = buffer.layout
        size = math.prod(max(length, 1) for length in lengths) * dtype.itemsize
        if size > limits.max_buffer_bytes:
            stated = str(size) if size < 1 << 128 else "over 2^128"
            raise TooLarge(
                f"this shape needs {stated} bytes, past {limits.cite('max_buffer_bytes')}", "/shape"
            )


class Snapshot(_Transfer):
    """A view of one version of a buffer. Until it is closed, `array` stays the same, yet holds nobody up.

    `content` is the whole array of its file.
    """

    def __init__(self, directory: Directory, view: View, condition: Condition) -> None:
        with directory.hold(shared=[view.name]):
            self.buffer = directory.find(view.name)
            condition.check(view.name, self.buffer)
            view.check_state(self.buffer)
            ranges = view.ranges(self.buffer)
            self.content = directory.space.open(self.buffer.file, writable=False).array
            self.array = sparse.part_of(self.buffer, self.content, view, ranges)
            self.shape: tuple[int, ...] = self.array.shape[: len(ranges)]
            directory.space.pin(self.buffer.file)
            self._finish = weakref.finalize(self, directory.space.unpin, self.buffer.file)
