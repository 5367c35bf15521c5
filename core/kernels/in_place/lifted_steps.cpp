#include "in_place/lifted_steps.hpp"

#include <algorithm>

#include "engine/steps.hpp"

namespace mulacc {

bool LiftedSteps::multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                           Run& run) const {
  if (c.cols > leaf_) return false;
  const Index length = a.cols + b.cols - 1, low = std::min(length, c.cols),
              bytes = length * c.element_bytes();
  Scratch scratch(run.workspace);
  const View product = c.like(scratch.take(bytes), 1, length);
  std::fill_n(product.data, bytes, std::byte{});
  inner_.accumulate(product, a, b, alpha, run);
  steps::add(inner_.ring, c.slice(0, low), product.slice(0, low), 1, run);
  if (length == low) return true;
  // The two children of a node are modulo x^size - t and x^size + t, for its twiddle t.
  passes_.fold(c.slice(0, length - low), product.from(low), node / 2, node % 2 ? -1 : 1, run);
  run.counts.add += length - low, run.counts.sca += length - low;
  return true;
}

}  // namespace mulacc
