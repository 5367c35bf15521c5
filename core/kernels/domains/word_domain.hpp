// The Domains of any word modulus: one of a Convolver's nodes, at one size.
#pragma once

#include "domains/convolver.hpp"
#include "domains/domain.hpp"

namespace mulacc::transforms {

// The Convolver's primes, or its doubles, must bound the sums of `capacity` products of this size.
// `accumulate` takes one spectrum, and `size` words of one prime.
class WordDomain : public Domain {
 public:
  WordDomain(const Convolver& convolver, Index size, u64 node, Index capacity)
      : Domain(convolver.ring, size, convolver.bytes(size), capacity), convolver_(convolver), node_(node) {}

  void forward(std::byte* x, const View& a, Run& run) const override {
    convolver_.write({x, length}, a, run);
    convolver_.forward({x, length}, node_, run);
  }

  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override {
    convolver_.pointwise({sum, length}, x, y, node_, keep, run);
  }

  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override {
    convolver_.inverse({sum, length}, node_, run);
    convolver_.add_to(c, {sum, length}, 0, alpha.word(), run);
  }

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    alignas(Workspace::alignment) std::byte stack[stack_bytes];
    Scratch scratch(run.workspace);
    const Index all = bytes + length * convolver_.word();
    const Spectrum x{all <= stack_bytes ? stack : scratch.take(all), length};
    convolver_.multiply(x, a, b, x.data + bytes, node_, run);
    convolver_.add_to(c, x, 0, alpha.word(), run);
  }

 protected:
  const Convolver& convolver_;
  const u64 node_;
};

// Its spectra go on from blocks down to single values. That makes each transform dearer and each product much
// cheaper, which pays in a long sum. It needs what `Ntt::evaluate` does, under each prime.
class ValueDomain final : public WordDomain {
 public:
  using WordDomain::WordDomain;

  void forward(std::byte* x, const View& a, Run& run) const override {
    convolver_.write({x, length}, a, run);
    for (Index i = 0; i < convolver_.primes(); ++i) convolver_.ntt(i).evaluate(x + start(i), length, node_);
    tally_transform(run);
  }

  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override {
    for (Index i = 0; i < convolver_.primes(); ++i)
      convolver_.ntt(i).multiply_values(sum + start(i), x + start(i), y + start(i), length, keep);
    run.counts.mul += convolver_.primes() * length, run.counts.add += keep * convolver_.primes() * length;
  }

  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override {
    for (Index i = 0; i < convolver_.primes(); ++i) {
      const Ntt& ntt = convolver_.ntt(i);
      const u64 scale = ntt.roots.modulus().multiply(ntt.values_divisor(), convolver_.scale(i));
      ntt.interpolate(sum + start(i), length, node_, scale);
    }
    tally_transform(run);
    convolver_.add_to(c, {sum, length}, 0, alpha.word(), run);
  }

 private:
  Index start(Index prime) const { return prime * length * convolver_.word(); }
  void tally_transform(Run& run) const {
    const Index butterflies = convolver_.primes() * length / 2 * std::countr_zero(u64(length));
    run.counts.add += 2 * butterflies, run.counts.sca += butterflies;
  }
};

}  // namespace mulacc::transforms
