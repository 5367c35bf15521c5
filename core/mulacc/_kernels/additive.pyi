import enum

from mulacc._kernels.domains import Domain
from mulacc._kernels.engine import Kernel, Ring

class Inputs(enum.Enum):
    in_c = 0
    copied = 1
    borrowed = 2

class RowShape:
    def __init__(self, planes: int, log_blocks: int, /) -> None: ...

class Lengths:
    def __init__(self, longer: int, shorter: int, /) -> None: ...

class AdditiveFft(Kernel):
    def __init__(
        self, ring: Ring, tail: int, shape: RowShape, inputs: Inputs, lengths: Lengths, /
    ) -> None: ...

class AdditiveDomain(Domain):
    def __init__(self, ring: Ring, tail: int, shape: RowShape, /) -> None: ...
    @staticmethod
    def spectrum_bytes(shape: RowShape, /) -> int: ...
    @staticmethod
    def scratch_bytes(shape: RowShape, /) -> int: ...

def workspace_bytes(shape: RowShape, inputs: Inputs, m: int, n: int, threads: int, /) -> int: ...
