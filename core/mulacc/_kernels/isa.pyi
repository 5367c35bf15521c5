PROBE_BYTES: int

def supported() -> dict[str, str]:
    """The sets that can run here, the least preferred first, each with the set whose algorithms it runs."""

def select(name: str, /) -> None: ...
def probe(name: str, x: bytes, y: bytes, z: bytes, count: int, /) -> bytes:
    """What one of the selected set's primitives gives. Each operand has PROBE_BYTES bytes."""
