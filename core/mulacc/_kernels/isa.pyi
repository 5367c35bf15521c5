import enum

class Isa(enum.Enum):
    portable = 0
    avx2 = 1
    avx512 = 2

def best_isa() -> Isa: ...
def set_isa(isa: Isa, /) -> None: ...
