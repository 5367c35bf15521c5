// A batch of products in a Domain, with as few transforms as the workspace allows.
#pragma once

#include "domains/domain.hpp"

namespace mulacc {

// A batch is some products of matrices of polynomials: c[i, j] += Σ a[i, k]·b[j, k]. A tile of c is summed in
// spectra. For each k, that takes those of a for its rows, and those of b one after another.
struct Tiling {
  // A sum, and one spectrum of each factor.
  static constexpr Index fewest_spectra = 3;
  // More would save next to no transforms.
  static constexpr Index most_spectra = 1024;

  // The one with the fewest forward transforms in so many spectra, for a c of m × n.
  static Tiling best(Index m, Index n, Index terms, Index spectra);

  Index spectra() const { return rows * (cols + depth) + 1; }
  bool operator<(const Tiling& other) const {
    return std::pair(forwards, spectra()) < std::pair(other.forwards, other.spectra());
  }

  Index rows, cols;
  // How many spectra of a each row keeps: one, or those of all its terms, which then serve the next tile too.
  Index depth;
  Index forwards;
  bool swapped = false;  // whether a and b change places
};

// Each thread takes the domain's scratch and at least three spectra, and more of them where that saves
// transforms. A sum goes into c whenever it reaches the domain's capacity. Products that share nothing
// go by the domain's own `accumulate`.
class Sums final : public Kernel {
 public:
  explicit Sums(const Domain& domain) : Kernel(domain.ring), domain_(domain) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    domain_.accumulate(c, a, b, alpha, run);
  }
  void accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const override;

  // How many spectra a thread can have, of `bytes` each, in its share of the workspace or on the stack.
  static Index spectra_in(Index share, Index bytes, Index scratch);

 private:
  const Domain& domain_;
};

}  // namespace mulacc
