// Euclid's algorithm, a term of a quotient at a time. The recursion over it is in mulacc/solving/euclid.py.
#pragma once

#include "engine/kernel.hpp"

namespace mulacc::division {

bool is_unit(const Ring& ring, const Scalar& x, bool in_field);

// A remainder, and any number of cofactors, which are the rows of one view. All may have high zeros.
struct Row {
  View remainder, cofactors;
};

// Divides the first by the second and exchanges them, until the second has at most `length` coefficients.
// If that is 0, the first ends monic. The two rows have one layout, with space for the cofactors to grow.
//
// In a field, a step may scale the first row where that touches at most `scaled` elements, and so spare an
// inverse. Elsewhere it stops at a second remainder whose last coefficient is no unit.
void euclid(const Ring& ring, const Row& first, const Row& second, Index length, Index scaled, Run& run);

}  // namespace mulacc::division
