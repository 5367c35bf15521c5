"""alg:square: C += A·A on 2×2 blocks, after Bodrato, by 4 squares and 3 general products.

A22 holds the sums, and ends as it began.
"""

from mulacc.formulas.notation import parse_steps
from mulacc.formulas.program import Program

SQUARE = Program(
    parse_steps(
        """
        A22 -= A21
        C12 += C22
        C22 += A22 * A22
        A22 += A12
        A22 -= A11
        C12 -= A22 * A12
        C21 -= A21 * A22
        C21 -= C22
        A22 += A11
        C22 -= A22 * A22
        C11 += C22
        C22 -= A12 * A21
        A22 += A21
        C12 -= C22
        C11 -= C22
        C22 += A22 * A22
        A22 -= A12
        C21 += C22
        C11 += A11 * A11
        """,
        columns=2,
    ),
    blocks=(4, 0, 4),
    shape=(2, 2, 2),
)

# Not in the paper: the classical way, for an A that may only be read. Six of its products are general.
PLAIN_SQUARE = Program(
    parse_steps(
        """
        C11 += A11 * A11
        C11 += A12 * A21
        C12 += A11 * A12
        C12 += A12 * A22
        C21 += A21 * A11
        C21 += A22 * A21
        C22 += A21 * A12
        C22 += A22 * A22
        """,
        columns=2,
    ),
    blocks=(4, 0, 4),
    shape=(2, 2, 2),
)
