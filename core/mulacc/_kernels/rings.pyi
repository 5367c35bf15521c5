from collections.abc import Sequence

from mulacc._kernels.engine import Ring, WordRing

class BitRing(WordRing):
    def __init__(self) -> None: ...

class BinaryRing(Ring):
    def __init__(self, degree: int, tail: int, /) -> None: ...

class WideRing(Ring):
    @staticmethod
    def make(largest: int, /) -> WideRing: ...

class ExtensionRing(Ring):
    def __init__(self, base: Ring, p: int, tail: Sequence[int], largest: int, /) -> None: ...
