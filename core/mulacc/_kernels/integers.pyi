def pack(values: list[int], limbs: int, signed: bool, /) -> bytearray:
    """Raises OverflowError for a value that does not fit."""

def unpack(packed: bytes, limbs: int, signed: bool, /) -> list[int]: ...
