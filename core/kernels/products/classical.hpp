// The vectorised classical product of word polynomials (alg:classicmul). It takes no workspace.
#pragma once
#include "domains/backend.hpp"
#include "engine/kernel.hpp"
#include "rings/word.hpp"

namespace mulacc::transforms {

class WordClassical : public Kernel {
 public:
  explicit WordClassical(const WordRing& ring) : Kernel(ring), modulus_(ring.modulus) {}
  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  const Modulus& modulus_;
};

}  // namespace mulacc::transforms
