// The classical matrix product over GF(p^k), as k products over GF(p) for each tile.
#pragma once

#include "engine/kernel.hpp"
#include "rings/extension.hpp"

namespace mulacc {

class ExtensionMatrix : public Kernel {
 public:
  // `inner` multiplies matrices of any size over the prime field. The coefficients take up to `bytes` of the
  // workspace, and leave it the rest.
  ExtensionMatrix(const ExtensionRing& field, const Kernel& inner, Index bytes)
      : Kernel(field), field_(field), inner_(inner), bytes_(bytes) {}

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  void multiply(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const;
  View side_by_side(const View& x, std::byte* memory) const;

  const ExtensionRing& field_;
  const Kernel& inner_;
  const Index bytes_;
};

}  // namespace mulacc
