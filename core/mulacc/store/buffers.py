"""What describes a buffer, selects a part of it, and guards a change to it."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mulacc.durability.errors import DirtyBuffer
from mulacc.errors import InvalidRequest, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.store.errors import PreconditionFailed, VersionConflict

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}")
# What the Python client names the buffers that it deletes after a call. Those of a killed one expire.
TEMPORARY = re.compile(r"tmp-[0-9a-f]{32}-[a-z]+")

# Each array of a sparse buffer starts at a multiple of this in its file.
ALIGNMENT = 64

# A half-open range for each axis of a buffer's shape.
Ranges = tuple[tuple[int, int], ...]
Layout = tuple[np.dtype[Any], tuple[int, ...]]


def check_name(name: str, pointer: str = "") -> None:
    """Refuse a name that is not plain: names become part of file names."""
    if not NAME.fullmatch(name):
        raise InvalidRequest(
            f"a buffer's name must match {NAME.pattern}, and {name[:140]!r} does not", pointer
        )


def size_of(layout: Layout) -> int:
    return layout[0].itemsize * math.prod(layout[1])


def missing(name: str, pointer: str = "") -> DirtyBuffer:
    detail = f"the file of buffer {name!r} is missing or damaged, so its values are lost"
    return DirtyBuffer(f"{detail}. Replace it or delete it", pointer)


def select(array: Array, ranges: Ranges) -> Array:
    """The part of `array` within `ranges`."""
    return array[tuple(slice(*bounds) for bounds in ranges)]


@dataclass(frozen=True, slots=True)
class Buffer:
    """A buffer at one version. `limbs` is the length of a last axis that `shape` omits, or 0.

    `narrow` is its dtype, unless that is the field's own. A sparse matrix has a number of `entries`.
    """

    name: str
    field: Field
    shape: tuple[int, ...]
    limbs: int
    version: int
    state: Literal["clean", "dirty", "missing"]
    file: str
    narrow: str | None = None
    entries: int | None = None

    @property
    def is_input_only(self) -> bool:
        """Whether no verb may write it, or borrow it."""
        return self.narrow is not None or self.entries is not None

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of an element, or of a limb."""
        return np.dtype(self.narrow or (np.uint64 if self.limbs else self.field.dtype))

    @property
    def sections(self) -> list[Layout]:
        """Its arrays. A sparse matrix has where its rows start, and its entries' columns and values."""
        limbs = (self.limbs,) if self.limbs else ()
        if self.entries is None:
            return [(self.dtype, (*self.shape, *limbs))]
        index = np.dtype(np.int32 if max(self.entries, self.shape[1]) < 1 << 31 else np.int64)
        return [(index, (self.shape[0] + 1,)), (index, (self.entries,)), (self.dtype, (self.entries, *limbs))]

    @property
    def layout(self) -> Layout:
        """The array in the file. That of a sparse matrix is the bytes of its sections."""
        if self.entries is None:
            return self.sections[0]
        return np.dtype(np.uint8), (sum(x + -x % ALIGNMENT for x in map(size_of, self.sections)),)

    @property
    def bytes(self) -> int:
        """The size of the file, without its header."""
        return size_of(self.layout)

    @property
    def origin(self) -> str:
        """The random token that follows the name in its file's, and tells it from others of that name."""
        return self.file.partition("/")[2].removeprefix(f"{self.name}.").partition(".")[0]

    def tag(self, format: str = "") -> str:
        """Names this version, or its bytes in one `format`. Unlike a version, a tag never comes again."""
        return f"{self.version}-{self.origin}" + (format and f"-{format}")

    def is_at(self, tag: int | str, format: str = "") -> bool:
        """Whether `tag` is its version or one of its tags. With `format`, those of other formats are not."""
        # A proxy that compresses a download weakens its tag, though the version is the same.
        text = str(tag).strip().removeprefix("W/").strip('"')
        if text in ("*", str(self.version), self.tag(), self.tag(format)):
            return True
        return not format and text.startswith(f"{self.tag()}-")


@dataclass(frozen=True, slots=True)
class View:
    """Part of a buffer. `rows` and `cols` cut its last two axes, before any transposition.

    `batch` cuts the first of three axes or more.

    `if_version` is a version, or a tag, which a later buffer of the same name cannot have.
    """

    name: str
    rows: tuple[int, int] | None = None
    cols: tuple[int, int] | None = None
    slice: tuple[int, int] | None = None
    transpose: bool = False
    if_version: int | str | None = None
    batch: tuple[int, int] | None = None

    def ranges(self, buffer: Buffer, pointer: str = "") -> Ranges:
        """What the view covers of `buffer`."""
        self._check_axes(buffer, pointer)
        ranges = [(0, length) for length in buffer.shape]
        for key, axis, bounds in (
            ("rows", -2, self.rows),
            ("cols", -1, self.cols),
            ("slice", -1, self.slice),
            ("batch", 0, self.batch),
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

    def shape_in(self, buffer: Buffer, pointer: str = "") -> tuple[int, ...]:
        shape = tuple(stop - start for start, stop in self.ranges(buffer, pointer))
        return (*shape[:-2], shape[-1], shape[-2]) if self.transpose else shape

    def of(self, array: Array, ranges: Ranges) -> Array:
        """The view within a buffer's whole array."""
        return self.turned(select(array, ranges), ranges)

    def turned(self, part: Array, ranges: Ranges) -> Array:
        """The view, from the elements that it covers."""
        return part.swapaxes(len(ranges) - 2, len(ranges) - 1) if self.transpose else part

    def check_state(self, buffer: Buffer, pointer: str = "") -> None:
        """Refuse a buffer that is dirty, or not at the expected version."""
        if buffer.state == "missing":
            raise missing(self.name, pointer)
        if buffer.state == "dirty":
            raise DirtyBuffer(
                f"buffer {self.name!r} is dirty: a product stopped midway in it, and has no journal."
                " Replace it or delete it",
                pointer,
            )
        if self.if_version is not None and not buffer.is_at(self.if_version):
            raise VersionConflict(
                f"{_state(self.name, buffer)}, not {str(self.if_version)[:80]}",
                pointer and f"{pointer}/if_version",
            )

    def _check_axes(self, buffer: Buffer, pointer: str) -> None:
        if len(buffer.shape) == 1:
            wrong, right = [key for key in ("rows", "cols", "transpose") if getattr(self, key)], "slice"
        else:
            wrong, right = ["slice"] if self.slice else [], "rows and cols"
        if self.batch and len(buffer.shape) < 3:
            wrong.append("batch")
        if wrong:
            raise ShapeMismatch(
                f"{wrong[0]} does not apply to buffer {self.name!r} of shape {list(buffer.shape)}:"
                f" use {right}",
                pointer and f"{pointer}/{wrong[0]}",
            )


@dataclass(frozen=True, slots=True)
class Condition:
    """What a buffer must be at, and must not: each `*`, or a list of versions and tags like `"3", "4"`."""

    if_match: str | None = None
    if_none_match: str | None = None

    def check(self, name: str, buffer: Buffer | None) -> None:
        """Raise PreconditionFailed unless `buffer`, None if there is none, meets the condition."""
        if self.if_match is not None and not _matches(self.if_match, buffer):
            raise PreconditionFailed(f"If-Match is {self.if_match[:80]}, but {_state(name, buffer)}")
        if self.if_none_match is not None and _matches(self.if_none_match, buffer):
            state = _state(name, buffer)
            raise PreconditionFailed(f"If-None-Match is {self.if_none_match[:80]}, but {state}")

    def is_current(self, buffer: Buffer, format: str = "") -> bool:
        """For a reader: check `if_match`, and say whether `if_none_match` names what it would be sent."""
        Condition(self.if_match).check(buffer.name, buffer)
        return self.if_none_match is not None and _matches(self.if_none_match, buffer, format)


def _matches(tags: str, buffer: Buffer | None, format: str = "") -> bool:
    return buffer is not None and any(buffer.is_at(tag, format) for tag in tags.split(","))


def _state(name: str, buffer: Buffer | None) -> str:
    if buffer is None:
        return f"buffer {name!r} does not exist"
    return f'buffer {name!r} is at version {buffer.version} (tag "{buffer.tag()}")'


ALWAYS = Condition()
