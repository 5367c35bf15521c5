"""What each cell is to reach: the fastest rival's time over ours, at least."""

from benchmarks.grid.cells import Cell

# Yardsticks: our own times, for work that has no peer.
GOLDILOCKS = "own Goldilocks"
TENTH = "own n/10"
REPEATED = "repeat + 40 µs"
WHOLE = "own product"
YARDSTICKS = (GOLDILOCKS, TENTH, REPEATED, WHOLE)
NEW_SHAPE_ALLOWANCE = 40e-6

WHEEL = "python-flint"


def is_tiny(cell: Cell) -> bool:
    """Whether the call's overhead is all the cost, so that only another Python library is a fair peer."""
    largest = {"matrix": 4, "polynomial": 16, "remainder": 16}.get(cell.form, 0)
    return cell.size <= largest and cell.field.order is not None


def targets(cell: Cell) -> dict[str, float]:
    """By the rival that must be among those timed. They are rules, so neighbouring cells have targets too."""
    if cell.kind.startswith("new-"):
        return {REPEATED: 1.0}
    match cell.form:
        case "matrix":
            return _matrix(cell)
        case "polynomial":
            return _polynomial(cell)
        case "batch":
            return {"NumPy": 1.0}
        case "negacyclic" if (cell.field.order, cell.size) == (3329, 256):
            return {"Kyber": 0.9}
        case "parity":
            return {"ISA-L": 1.1}
        case "rank" | "inv" | "solve" if cell.size >= 2048:
            return {"FLINT": 1.5}
        case "rref" if cell.field.order == 2:
            return {"M4RI": 1.0}
        case "division":
            return {"FLINT": 0.5 if cell.kind == "division" else 1.0}
        case "toeplitz":
            return {WHOLE: 0.667}
    return {}


def _matrix(cell: Cell) -> dict[str, float]:
    field, n = cell.field, cell.size
    if field.order is None:
        return {WHEEL: 0.7} if cell.entry_bits > 512 else {"FLINT": 2.0} if n >= 512 else {}
    if field.degree > 1 or field.limbs or field.order == 2:
        return {}
    if is_tiny(cell):
        return {WHEEL: 0.2}
    return {"FLINT": 1.2} if n >= 128 else {"FLINT": 1.0} if n >= 32 else {}


def _polynomial(cell: Cell) -> dict[str, float]:
    field, n = cell.field, cell.size
    if field.order is None:
        return {WHEEL: 0.7} if cell.kind == "power" else {}
    if field.degree > 1 and n >= 1 << 16:
        return (
            {GOLDILOCKS: 0.2 if field.degree <= 8 else 0.125} if field.characteristic == 2 else {TENTH: 0.05}
        )
    if field.degree > 1 or cell.kind == "2GiB":
        return {}
    if field.limbs:
        return {"FLINT": 0.7 if n >= 10**6 and cell.kind != "auto" else 1.0} if n >= 10**4 else {}
    if n < 4000:
        return {WHEEL: 0.4} if is_tiny(cell) else {"FLINT": 1.0} if n >= 256 else {}
    if cell.kind == "auto":
        return {"FLINT": 1.1}
    if cell.kind == "read-only" or (field.order > 2 and field.order % 2 == 0):
        short, long = 0.7, 0.25
    else:
        short, long = (2.0, 3.0) if field.order == 2 else (1.0, 0.75)
    if field.order == 998244353 and cell.kind == "polynomial" and n <= 1 << 20:
        return {"FLINT": short, "LC-NTT": 1.1}
    return {"FLINT": long if n > 1 << 20 else short}
