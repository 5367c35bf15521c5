"""The schedules that Dumas and Grenet arranged by hand. The tests prove them on symbols."""

from mulacc.formulas.notation import parse_steps
from mulacc.formulas.program import Program

# C += A·B on 2×2 blocks: 7 products and 18 additions, which is the least possible.
STRASSEN_WINOGRAD = Program(
    parse_steps(
        """
        A21 -= A11
        B12 -= B22
        C21 -= C22
        C22 += A21 * B12
        A21 += A22
        B12 -= B11
        C12 -= C22
        C22 -= A21 * B12
        C11 -= C22
        C22 += A11 * B11
        C11 += C22
        B12 += B21
        C21 += C22
        C21 += A22 * B12
        B12 += B22
        B12 -= B21
        A21 -= A12
        C12 -= A21 * B22
        A21 += A12
        A21 += A11
        C22 += A21 * B12
        C12 += C22
        B12 += B11
        A21 -= A22
        C11 += A12 * B21
        """,
        columns=2,
    ),
    blocks=(4, 4, 4),
    shape=(2, 2, 2),
)

# c += (a0 + a1·Y)(b0 + b1·Y): 3 products, each two blocks wide, and 10 additions.
# No step writes a1 or b1, so they may be shorter than a0 and b0.
KARATSUBA = Program(
    parse_steps(
        """
        c1 -= c0
        c2 -= c1
        c0:c1 += a0 * b0
        c3 -= c2
        c1:c2 += a1 * b1
        c3 += c2
        c2 += c1
        c1 += c0
        a0 -= a1
        b0 -= b1
        c1:c2 -= a0 * b0
        b0 += b1
        a0 += a1
        """
    ),
    blocks=(2, 2, 4),
    shape=(2, 2),
    double_width=True,
)

# C += A·A on 2×2 blocks, after Bodrato: 4 squares and 3 general products. Both factors are blocks of A.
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

# The classical C += A·A, which only reads A. Six of its products are of two different blocks.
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
