"""The undo journal: the elements of some arrays, one array after another, each in C order."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from mulacc.durability import disk
from mulacc.fields.limbs import Array

# Small enough for the copy of a strided piece to stay in cache, large enough to hide the system calls.
PIECE_BYTES = 1 << 20


def save(path: Path, arrays: Sequence[Array], check: Callable[[], None], *, soon: bool = True) -> None:
    """Copy `arrays` into the allocated file, to be synced `soon` or not. `check` may raise, to stop."""
    offset = 0
    for array in arrays:
        for piece in pieces(array):
            check()
            disk.write(path, offset, np.ascontiguousarray(piece).reshape(-1).view(np.uint8).data, soon)
            offset += piece.nbytes


def restore(path: Path, arrays: Sequence[Array]) -> None:
    """Copy the journal back into `arrays`. To repeat this, from any point, is harmless."""
    size, expected = path.stat().st_size, sum(array.nbytes for array in arrays)
    if size < expected:
        raise OSError(f"the journal {path} has {size} bytes, but should have {expected}")
    with path.open("rb") as file:
        for array in arrays:
            for piece in pieces(array):
                piece[...] = np.frombuffer(file.read(piece.nbytes), piece.dtype).reshape(piece.shape)


def pieces(array: Array) -> Iterator[Array]:
    """Views of at most PIECE_BYTES that cover `array` in C order."""
    if array.size == 0:
        return
    step = PIECE_BYTES // (array.nbytes // len(array))
    if step == 0:
        for row in array:
            yield from pieces(row)
        return
    for start in range(0, len(array), step):
        yield array[start : start + step]
