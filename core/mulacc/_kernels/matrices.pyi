from collections.abc import Sequence

from mulacc._kernels.domains import Kept
from mulacc._kernels.engine import Kernel, Ring, WordRing

STACK_BYTES: int
MOST_DIGITS: int
MOST_DIGIT_COLUMNS: int
DEEPEST_NARROW: int
SWEEP_DEPTH: int

class PlaneLoops:
    @property
    def tile(self) -> tuple[int, int, int, int, int]:
        """The micro-kernel's rows and columns, the units of its width and depth, and an entry's bytes."""

def plane_loops() -> dict[str, PlaneLoops]:
    """The active set's micro-kernels, among "shorts", "bytes" and "tiles"."""

def is_patch(rows: int, depth: int, cols: int, /) -> bool:
    """Whether `DirectMatrix` takes such a product whole, and shares a batch of them among threads."""

class DirectMatrix(Kernel):
    def __init__(self, ring: WordRing, /) -> None: ...

class NarrowLoops:
    @property
    def digit_bytes(self) -> int: ...

def narrow_loops(entry_bytes: int, /) -> NarrowLoops:
    """The active set's, for entries of 1 or 2 bytes."""

class Digits:
    def __init__(self, count: int, bits: int, top: int, raised_by: int, /) -> None: ...

class NarrowMatrix(Kernel):
    def __init__(
        self,
        ring: Ring,
        n: int,
        loops: NarrowLoops,
        on_right: bool,
        flipped: bool,
        terms: int,
        digits: Digits,
        /,
    ) -> None:
        """`ring` is Z/n, and 2^64 is passed as 0."""

class Residue:
    def __init__(self, modulus: int, bias: int, lift: int, weights: Sequence[int], /) -> None: ...

class Splitting:
    def __init__(
        self,
        planes: int,
        digit_bits: int,
        top: int,
        offset: int,
        half: int,
        residues: Sequence[Residue],
        wide: bool,
        is_signed: bool,
        /,
    ) -> None: ...

class Scheme:
    def __init__(self, a: Splitting, b: Splitting, lifts: Sequence[int], limbs: int, /) -> None: ...

class Blocking:
    def __init__(self, rows: int, depth: int, cols: int, /) -> None: ...

class PlaneMatrix(Kernel):
    def __init__(
        self,
        ring: Ring,
        loops: PlaneLoops,
        scheme: Scheme,
        blocking: Blocking,
        thin: int,
        fallback: Kernel | None,
        /,
        kept_a: Kept | None = None,
        kept_b: Kept | None = None,
    ) -> None: ...
