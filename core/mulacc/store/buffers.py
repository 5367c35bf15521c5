"""What describes a buffer, selects a part of it, and guards a change to it."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mulacc.errors import InvalidRequest, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.store.errors import DirtyBuffer, PreconditionFailed, VersionConflict

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}")

# A half-open range for each axis of a buffer's shape.
Ranges = tuple[tuple[int, int], ...]


def check_name(name: str, pointer: str = "") -> None:
    """Refuse a name that is not plain: names become part of file names."""
    if not NAME.fullmatch(name):
        raise InvalidRequest(
            f"a buffer's name must match {NAME.pattern}, and {name[:140]!r} does not", pointer
        )


def select(array: Array, ranges: Ranges) -> Array:
    """The part of `array` within `ranges`."""
    return array[tuple(slice(*bounds) for bounds in ranges)]


@dataclass(frozen=True, slots=True)
class Buffer:
    """A buffer at one version. `limbs` is the length of a last axis that `shape` omits, or 0."""

    name: str
    field: Field
    shape: tuple[int, ...]
    limbs: int
    version: int
    state: Literal["clean", "dirty"]
    file: str

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of an element, or of a limb."""
        return np.dtype(np.uint64) if self.limbs else self.field.dtype

    @property
    def array_shape(self) -> tuple[int, ...]:
        """The shape in the file."""
        return (*self.shape, self.limbs) if self.limbs else self.shape

    @property
    def bytes(self) -> int:
        """The size of the elements, without the file's header."""
        return math.prod(self.array_shape) * self.dtype.itemsize


@dataclass(frozen=True, slots=True)
class View:
    """Part of a buffer. `rows` and `cols` cut its last two axes, before any transposition."""

    name: str
    rows: tuple[int, int] | None = None
    cols: tuple[int, int] | None = None
    slice: tuple[int, int] | None = None
    transpose: bool = False
    if_version: int | None = None

    def ranges(self, buffer: Buffer, pointer: str = "") -> Ranges:
        """What the view covers of `buffer`."""
        self._check_axes(buffer, pointer)
        ranges = [(0, length) for length in buffer.shape]
        for key, axis, bounds in (
            ("rows", -2, self.rows),
            ("cols", -1, self.cols),
            ("slice", -1, self.slice),
        ):
            if bounds is None:
                continue
            start, stop = ranges[axis] = (bounds[0], bounds[1])
            if not 0 <= start <= stop <= buffer.shape[axis]:
                raise ShapeMismatch(
                    f"{key} must have 0 <= start <= stop <= {buffer.shape[axis]} in buffer {self.name!r}"
                    f" of shape {list(buffer.shape)}, but is [{start}, {stop}]",
                    pointer and f"{pointer}/{key}",
                )
        return tuple(ranges)

    def of(self, array: Array, ranges: Ranges) -> Array:
        """The view within a buffer's whole array."""
        part = select(array, ranges)
        return part.swapaxes(len(ranges) - 2, len(ranges) - 1) if self.transpose else part

    def check_state(self, buffer: Buffer, pointer: str = "") -> None:
        """Refuse a buffer that is dirty, or not at the expected version."""
        if buffer.state == "dirty":
            raise DirtyBuffer(
                f"buffer {self.name!r} is dirty: a product with durability 'none' stopped midway in it."
                " Replace it or delete it",
                pointer,
            )
        if self.if_version not in (None, buffer.version):
            raise VersionConflict(
                f"buffer {self.name!r} is at version {buffer.version}, not {self.if_version}",
                pointer and f"{pointer}/if_version",
            )

    def _check_axes(self, buffer: Buffer, pointer: str) -> None:
        if len(buffer.shape) == 1:
            wrong, right = [key for key in ("rows", "cols", "transpose") if getattr(self, key)], "slice"
        else:
            wrong, right = ["slice"] if self.slice else [], "rows and cols"
        if wrong:
            raise ShapeMismatch(
                f"{wrong[0]} does not apply to buffer {self.name!r} of shape {list(buffer.shape)}:"
                f" use {right}",
                pointer and f"{pointer}/{wrong[0]}",
            )


@dataclass(frozen=True, slots=True)
class Condition:
    """Versions that a buffer must have, and must not have: each `*`, or a list like `"3", "4"`."""

    if_match: str | None = None
    if_none_match: str | None = None

    def check(self, name: str, buffer: Buffer | None) -> None:
        """Raise PreconditionFailed unless `buffer`, None if there is none, meets the condition."""
        state = f"buffer {name!r} " + (f"is at version {buffer.version}" if buffer else "does not exist")
        if self.if_match is not None and not _matches(self.if_match, buffer):
            raise PreconditionFailed(f"If-Match is {self.if_match[:80]}, but {state}")
        if self.if_none_match is not None and _matches(self.if_none_match, buffer):
            raise PreconditionFailed(f"If-None-Match is {self.if_none_match[:80]}, but {state}")


def _matches(tags: str, buffer: Buffer | None) -> bool:
    # A proxy that compresses a download weakens its tag, though the version is the same.
    versions = {tag.strip().removeprefix("W/").strip('"') for tag in tags.split(",")}
    return buffer is not None and not versions.isdisjoint({"*", str(buffer.version)})


ALWAYS = Condition()
