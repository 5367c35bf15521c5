// The additive FFT of additive_fft.hpp as a Domain of whole products, in the workspace.
#pragma once

#include "domains/domain.hpp"
#include "in_place/additive/loops.hpp"

namespace mulacc::additive {

// A spectrum is one row, at all of its points, in each form of WordField. Sums do not grow.
class AdditiveDomain final : public Domain {
 public:
  // x^shape.planes = tail in the ring.
  AdditiveDomain(const Ring& ring, const Scalar& tail, const RowShape& shape);

  static Index spectrum_bytes(const RowShape& shape) { return 16 * shape.words(); }
  static Index scratch_bytes(const RowShape& shape) { return 8 * shape.scratch_words(); }

  void forward(std::byte* x, const View& a, Run& run) const override;
  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override;
  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override;
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  void pack(u64* row, const View& polynomial) const;

  const RowShape shape_;
  const Exponents tail_;
  const Loops& loops_;
};

}  // namespace mulacc::additive
