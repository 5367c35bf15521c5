"""The verbs, and the table from which the service, the client and the command line take them."""

from mulacc.running.verb import Verb
from mulacc.verbs.algebra import Polygcd, Polyinv, Polypow
from mulacc.verbs.bilinear import Bilinear
from mulacc.verbs.division import Polydivmod, SeriesDivide
from mulacc.verbs.elementwise import Mul
from mulacc.verbs.elimination import Det, Inv, NullSpace, Rank, Rref
from mulacc.verbs.evaluation import Polyval, Powers
from mulacc.verbs.matmul import Matmul
from mulacc.verbs.matrix_power import MatrixPower
from mulacc.verbs.polymatmul import Polymatmul
from mulacc.verbs.polymul import Polymul
from mulacc.verbs.polyrem import Polyrem
from mulacc.verbs.reciprocal import Reciprocal
from mulacc.verbs.solve import Solve
from mulacc.verbs.square import Square
from mulacc.verbs.syrk import Syrk
from mulacc.verbs.toeplitz import Toeplitz
from mulacc.verbs.transforms import Intt, Ntt

_ROWS: tuple[type[Verb], ...] = (
    Polymul,
    Matmul,
    Polymatmul,
    Syrk,
    Square,
    Bilinear,
    Toeplitz,
    Polyrem,
    Mul,
    Reciprocal,
    Powers,
    Polyval,
    Ntt,
    Intt,
    Polydivmod,
    SeriesDivide,
    Polypow,
    Polyinv,
    Polygcd,
    Rank,
    Det,
    Rref,
    Inv,
    Solve,
    NullSpace,
    MatrixPower,
)

VERBS = {verb.name: verb for verb in _ROWS}
