// The public transform, of any power of two and along any axis: passes of a few levels over tiles on the
// stack.
#pragma once
#include "domains/fourier/tiles.hpp"
#include "engine/kernel.hpp"

namespace mulacc::fourier {

// It adds nothing: the row c becomes the transform of the row a, which is padded with zeros if it is shorter
// and the tree is no inverse. They may be the same view. It ignores b and alpha, and takes no workspace.
class Fourier final : public Kernel {
 public:
  // By `modular_tiles`. The ring is the tree's, or an extension of it whose limbs are its coefficients.
  Fourier(const Ring& ring, const Tree& tree, bool bit_reversed, const Scalar& largest);
  // By `strip_tiles`.
  Fourier(const Tree& tree, bool bit_reversed, const elementwise::Strips& strips, int limbs);

  void accumulate(const View& c, const View& a, const View&, const Scalar&, Run& run) const override;
  void accumulate_batch(const Batch& batch, const Scalar&, Run& run) const override;

 private:
  // Each column of each view is a polynomial.
  void transform(const Operand& to, const Operand& from, Run& run) const;

  const Tree tree_;
  const bool bit_reversed_;
  const std::unique_ptr<Tiles> tiles_;
};

}  // namespace mulacc::fourier
