PROBE_BYTES: int

def built() -> dict[str, tuple[str, bool]]:
    """The sets, the least preferred first: whose algorithms each runs, and whether it has a base."""

def supports(name: str, /) -> bool:
    """Whether the set can run here."""

def select(name: str, /) -> None: ...
def probe(name: str, x: bytes, y: bytes, z: bytes, count: int, /) -> bytes:
    """What one of the selected set's primitives gives. Each operand has PROBE_BYTES bytes."""
