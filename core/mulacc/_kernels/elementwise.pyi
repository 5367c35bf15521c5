from mulacc._kernels.domains import Convolver, Domain
from mulacc._kernels.engine import Kernel, Ring

MOST_PLANES: int

class Strips:
    @staticmethod
    def of(ring: Ring, limbs: int, /) -> Strips: ...

class Products(Kernel):
    def __init__(self, strips: Strips, adds: bool, /) -> None: ...

class Horner(Kernel):
    def __init__(self, strips: Strips, /) -> None: ...

class Powers(Kernel):
    def __init__(self, strips: Strips, /) -> None: ...

class NoUnit(ArithmeticError): ...

class Reciprocals(Kernel):
    def __init__(self, strips: Strips, block_bytes: int, writes: bool, /) -> None: ...

class ColumnDomain(Domain):
    def __init__(
        self, strips: Strips, convolver: Convolver, size: int, node: int, capacity: int, /
    ) -> None: ...

class ColumnFolding(Kernel):
    def __init__(self, domain: Kernel, pieces: int, /) -> None: ...
