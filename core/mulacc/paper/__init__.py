"""The nine algorithms of "In-place accumulation of fast multiplication formulae", a file for each.

They are the work of Jean-Guillaume Dumas and Bruno Grenet. Labels are those of the paper's LaTeX source.
Where a file departs from the page, a comment says "Corrected".

   label               the paper's title, in short          here               tuned, in C++
-  ------------------  -----------------------------------  -----------------  -----------------------
1  alg:classicmul      quadratic/cubic multiplications      classical          leaves/
2  alg:bilin           bilinear formula                     bilinear           recursion/elementwise.*
3  alg:ipsw            S.-W. matrix-multiplication          strassen_winograd  MatrixRecursion
4  alg:ipaat           multiplication by its transpose      symmetric          SymmetricRecursion
5  alg:square          S.-W. matrix-square                  square             MatrixRecursion
6  alg:doublebilin     bilinear 2 by 2 formula              double_width       PolynomialRecursion
7  alg:accinplmulkara  Karatsuba polynomial multiplication  karatsuba          PolynomialRecursion
8  alg:fft2pow         power of two multiplication          fft                transforms/in_place.*
9  alg:fftaccu         fast polynomial multiplication       tft                transforms/in_place.*

cor:partTFT is in `tft`, eq:twobytwomul in `double_width`, and thm:general is `mulacc.linear_acc`.
`catalogue` has the formulas that an `algorithm` can name.

The algorithms come in two forms.

- A schedule is a list of steps on blocks. The kernels run the very text that is here, and the tests prove it
  on symbols.
- A plain function is a few loops, to read and to test the faster code against. It takes NumPy arrays, whose
  slices are views, of any elements with exact `+`, `-`, `*` and `/`: Fractions, say, or residues. For
  alg:bilin and alg:doublebilin, `mulacc.formulas.direct` writes the loops' steps down as a schedule.
"""

from mulacc.paper.karatsuba import KARATSUBA
from mulacc.paper.square import PLAIN_SQUARE, SQUARE
from mulacc.paper.strassen_winograd import STRASSEN_WINOGRAD
from mulacc.paper.symmetric import PLAIN_SYRK, five_products

__all__ = ["KARATSUBA", "PLAIN_SQUARE", "PLAIN_SYRK", "SQUARE", "STRASSEN_WINOGRAD", "five_products"]
