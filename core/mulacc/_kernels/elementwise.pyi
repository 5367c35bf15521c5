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
