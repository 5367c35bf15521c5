from collections.abc import Sequence

from mulacc._kernels.domains import Convolver
from mulacc._kernels.engine import Kernel, Ring

LARGEST_SHORT_MODULUS: int
MOST_BLOCKS: int
FOLDING_STACK_BYTES: int
MOST_ROWS: int
FEWEST_BORROWED_ROWS: int
MOST_PIECES: int
MOST_SHARES: int
STACK_LEAF: int

def mixing_bytes(rows: int, /) -> int: ...
def mixing_products(bits: int, /) -> float: ...

class WordClassical(Kernel):
    def __init__(self, ring: Ring, /) -> None: ...

class InterpolatedFolding(Kernel):
    def __init__(self, convolver: Convolver, size: int, points: Sequence[tuple[int, int]], /) -> None: ...

class EvaluatedFolding(Kernel):
    def __init__(self, convolver: Convolver, size: int, twists: Sequence[int], borrows: bool, /) -> None: ...

class ToomFolding(Kernel):
    def __init__(self, convolver: Convolver, size: int, block: int, points: int, /) -> None: ...

class KaratsubaFolding(Kernel):
    def __init__(self, convolver: Convolver, size: int, block: int, levels: int, /) -> None: ...

class PrimeByPrime(Kernel):
    def __init__(self, convolver: Convolver, size: int, pieces: int, held: int, /) -> None: ...

class Sliding(Kernel):
    def __init__(self, convolver: Convolver, size: int, /) -> None: ...

class Sliced(Kernel):
    def __init__(self, whole: Kernel, rest: Kernel, length: int, /) -> None: ...

class TransformSteps: ...

class WordSteps(TransformSteps):
    def __init__(self, convolver: Convolver, leaf: int, /) -> None: ...

class RingSteps(TransformSteps):
    def __init__(self, ring: Ring, roots: Sequence[int], inverses: Sequence[int], half: int, /) -> None: ...

class InPlaceFft(Kernel):
    def __init__(self, ring: Ring, steps: TransformSteps, padded: bool, /) -> None: ...
