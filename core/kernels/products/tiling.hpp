// Which spectra a product of matrices of polynomials holds at a time.
#pragma once

#include "engine/view.hpp"

namespace mulacc {

// c is m × n. The rest is as in `Domain`, and a factor is `kept` if its spectra are there already.
struct MatrixOfSpectra {
  Index m, n, terms;
  Index capacity, bytes;
  bool sums_lazily, a_kept, b_kept;
};

// A tile of c is summed in spectra, `depth` terms at a step. Each step takes the spectra of so many columns
// of a and rows of b.
struct Tiling {
  // The cheapest in so many spectra. If none fits, it is the one that takes the fewest.
  static Tiling best(const MatrixOfSpectra& product, Index spectra);

  Index spectra() const { return of_a + of_b + of_sums; }

  Index rows, cols, depth;
  // Whether the spectra of all of a's terms stay, and so serve the next tile of those rows too.
  bool holds_a;
  // Sums that have no spectra of their own take the place of a's.
  Index of_a, of_b, of_sums;
  Index forwards, steps;
  // Of all but the multiplications and the inverses, in forward transforms.
  double price;
  bool swapped = false;  // whether a and b change places
};

}  // namespace mulacc
