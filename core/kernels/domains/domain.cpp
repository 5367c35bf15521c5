#include "domains/domain.hpp"

#include <stdexcept>

namespace mulacc {

void Domain::forward_signed(std::byte*, const View&, Run&) const {
  throw std::logic_error("this domain takes only elements");
}

void Domain::multiply_matrices(const SpectrumProduct& product, Run& run) const {
  const auto& [sums, x, y, rows, terms, cols, keep] = product;
  for (Index i = 0, unasked = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) {
      for (Index k = 0; k < terms; ++k) multiply_add(sums.at(i, j), x.at(i, k), y.at(k, j), keep || k, run);
      if ((unasked += terms * bytes) > 1 << 18 && (unasked = 0, run.stopped())) return;
    }
  }
}

}  // namespace mulacc
