"""alg:ipaat: the lower triangle of C += A·Aᵀ, by 3 smaller ones of its kind and 2 general products.

`Low` includes the diagonal and `Up` does not. `Up(X) -= Up(Xᵀ)` before a symmetric matrix is added to
`Low(X)`, and the opposite after, adds it to the whole of X. The paper writes Low(X)ᵀ for our `Up(Xᵀ)`.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import count, product

from mulacc.formulas.notation import parse_steps
from mulacc.formulas.program import Add, Linear, Multiply, Program, Scale, Step, Variable, undo
from mulacc.formulas.prover import prove

_WITH_FIRST_ROW = """
    Low(C22) -= Low(C11)
    Low(C21) -= Low(C11)
    Up(C21) -= Up(C11ᵀ)
    Low(C11) += A11 * A11ᵀ      # P1
    Up(C21) += Up(C11ᵀ)
    Low(C21) += Low(C11)
    Low(C22) += Low(C11)
    Low(C11) += A12 * A12ᵀ      # P2
"""

# Here A11 *= Y and A21 *= Y, where Y·Yᵀ = −I. Both are undone after the last step below.
_WITH_Y = """
    A11 -= A21
    A21 -= A22
    Low(C22) -= Low(C21)
    Low(C22) -= Low(C21ᵀ)
    C21 += A11 * A21ᵀ           # P4
    Low(C22) += Low(C21ᵀ)
    # Corrected from here on. The paper builds the next factors in A21, and gets C21 and C22 wrong.
    A11 += A22
    Up(C21) -= Up(C21ᵀ)
    Low(C21) += A11 * A11ᵀ      # P5
    Up(C21) += Up(C21ᵀ)
    Low(C22) += Low(C21)
    A11 -= A12
    C21 -= A22 * A11ᵀ           # P3
    A11 += A12
    A11 -= A22
    A21 += A22
    A11 += A21
"""

# Not in the paper: the classical way, on two blocks of rows. It only reads A, and needs nothing of the ring.
PLAIN_SYRK = Program(
    parse_steps(
        """
        Low(C11) += a0 * a0ᵀ
        C21 += a1 * a0ᵀ
        Low(C22) += a1 * a1ᵀ
        """,
        columns=2,
    ),
    blocks=(2, 0, 4),
    shape=(2, 1, 2),
)


@lru_cache(maxsize=64)
def five_products(prime: int) -> Program:
    """The whole schedule, with a Y for that characteristic."""
    times_y = [step for block in (0, 2) for step in _times_skew_unitary(Variable("a", block), prime)]
    steps = (*parse_steps(_WITH_FIRST_ROW, 2), *times_y, *parse_steps(_WITH_Y, 2), *undo(times_y))
    program = Program(steps, blocks=(4, 0, 4), shape=(2, 2, 2))
    prove_symmetric(program, prime)
    return program


def _times_skew_unitary(block: Variable, prime: int) -> list[Linear]:
    """block *= Y, for a Y with Y·Yᵀ = −I."""
    if prime == 2:
        return []
    if prime % 4 == 1:
        roots = (pow(x, prime // 4, prime) for x in count(2))
        return [Scale(block, Fraction(next(root for root in roots if root * root % prime == prime - 1)))]
    # −1 is no square, but it is a sum of two, x² + y². Y is [[x, y], [−y, x]] ⊗ I, on halves of the block.
    pairs = ((x, pow(-1 - x * x, (prime + 1) // 4, prime)) for x in count(1))
    x, y = next((x, y) for x, y in pairs if (x * x + y * y + 1) % prime == 0)
    u, v = block._replace(region="left"), block._replace(region="right")
    return [
        Scale(u, Fraction(x)),
        Add(u, v, Fraction(y)),
        Scale(v, Fraction(-1, x)),
        Add(v, u, Fraction(-y, x)),
    ]


def prove_symmetric(program: Program, modulus: int = 0) -> None:
    """Proves a schedule on blocks of 2×2 symbols, which have a diagonal, two triangles and two halves."""
    assert program.shape is not None
    width = 2 * program.shape[1]
    steps = tuple(small for step in program.steps for small in _on_elements(step, width))
    entries = [(i, j, k) for i, j, k in product(range(4), range(4), range(width)) if j <= i]
    wanted = {(4 * i + j, width * j + k, width * i + k): 1 for i, j, k in entries}
    prove(Program(steps, (4 * width, 0, 16)), wanted, modulus, commutative=True)


def _on_elements(step: Step, width: int) -> Iterator[Step]:
    def element(block: Variable, i: int, j: int) -> Variable:
        columns = 4 if block.operand == "c" else width
        row, column = divmod(block.index, columns // 2)
        i, j = (j, i) if block.transposed else (i, j + (block.region == "right"))
        return Variable(block.operand, (2 * row + i) * columns + 2 * column + j)

    half = [(0, 0), (1, 0)]
    regions = {"whole": [*half, (0, 1), (1, 1)], "low": [*half, (1, 1)], "up": [(0, 1)]}
    for i, j in regions.get(step.dst.region, half):
        dst = element(step.dst, i, j)
        match step:
            case Multiply(_, left, right, by):
                yield from (Multiply(dst, element(left, i, k), element(right, k, j), by) for k in range(2))
            case Scale():
                yield replace(step, dst=dst)
            case _:
                yield replace(step, dst=dst, src=element(step.src, i, j))
