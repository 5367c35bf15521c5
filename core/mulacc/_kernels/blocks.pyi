from mulacc._kernels.engine import Kernel, Ring

class BlockLeaf: ...

class NegacyclicLeaf(BlockLeaf):
    def __init__(self, inner: Kernel, length: int, width: int, bytes: int, /) -> None: ...

class KroneckerLeaf(BlockLeaf):
    def __init__(
        self, inner: Kernel, length: int, blocks: int, cyclic: bool, tile: int, width: int, bytes: int, /
    ) -> None: ...

class BlockFft(Kernel):
    def __init__(self, ring: Ring, half: int, leaves: tuple[BlockLeaf, ...], width: int, /) -> None: ...
