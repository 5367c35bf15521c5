"""alg:ipsw: C += A·B on 2×2 blocks, by 7 products and 18 additions. The paper proves that 17 cannot do.

Each product is the same algorithm on smaller blocks. A21 and B12 hold the sums, and end as they began.
"""

from mulacc.formulas.notation import parse_steps
from mulacc.formulas.program import Program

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
