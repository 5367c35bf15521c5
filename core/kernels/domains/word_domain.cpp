#include "domains/word_domain.hpp"

#include "domains/chunks.hpp"

namespace mulacc::transforms {

void WordDomain::forward(std::byte* x, const View& a, Run& run) const {
  convolver_.write({x, length}, a, run);
  transform(x, run);
}

// Under primes, an integer goes straight to its residues, since its residue modulo n could be far larger.
void WordDomain::forward_signed(std::byte* x, const View& a, Run& run) const {
  const Modulus& n = convolver_.ring.modulus;
  const Index word = convolver_.word();
  Chunk spare;
  for_chunks(a.cols, [&](Index first, Index count) {
    const View part = a.slice(first, count);
    if (convolver_.centres()) {
      residues_(spare.data, convolver_.arrays().bytes, part, n);
      return convolver_.write_words({x, length}, first, spare.data, count);
    }
    for (Index i = 0; i < convolver_.primes(); ++i) {
      std::byte* to = x + start(i) + first * word;
      const Modulus& p = convolver_.arrays_under(i).modulus;
      if (convolver_.takes_residues() || convolver_.ntt(i).reduction_divisor(n.bits()) == 1) {
        residues_(to, word, part, p);
      } else {
        residues_(spare.data, 8, part, p);
        convolver_.ntt(i).reduce(to, spare.data, n.bits(), count);
      }
    }
  });
  convolver_.write_zeros({x, length}, a.cols, length - a.cols);
  transform(x, run);
}

void WordDomain::transform(std::byte* x, Run& run) const { convolver_.forward({x, length}, node_, run); }

void WordDomain::multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                              Run& run) const {
  convolver_.pointwise({sum, length}, x, y, node_, keep, run);
}

void WordDomain::add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const {
  convolver_.inverse({sum, length}, node_, run);
  convolver_.add_to(c, {sum, length}, 0, alpha.word(), run);
}

void WordDomain::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                            Run& run) const {
  alignas(Workspace::alignment) std::byte stack[stack_bytes];
  Scratch scratch(run.workspace);
  const Index first = round_up(convolver_.bytes(length), Workspace::alignment);
  const Index all = first + length * convolver_.word();
  const Spectrum x{all <= stack_bytes ? stack : scratch.take(all), length};
  convolver_.multiply(x, a, b, x.data + first, node_, run);
  convolver_.add_to(c, x, 0, alpha.word(), run);
}

ValueDomain::ValueDomain(const Convolver& convolver, Index size, u64 node, Index capacity)
    : WordDomain(convolver, size, node, capacity, padding) {
  for (Index i = 0; i < convolver.primes(); ++i)
    products_.push_back(MULACC_CHOOSE(pointwise_matrices)(convolver.arrays_under(i).modulus));
}

void ValueDomain::transform(std::byte* x, Run& run) const {
  for (Index i = 0; i < convolver_.primes(); ++i) convolver_.ntt(i).evaluate(x + start(i), length, node_);
  tally_transform(run);
}

void ValueDomain::multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                               Run& run) const {
  multiply_matrices({{sum}, {const_cast<std::byte*>(x)}, {const_cast<std::byte*>(y)}, 1, 1, 1, keep}, run);
}

void ValueDomain::multiply_matrices(const SpectrumProduct& product, Run& run) const {
  for (Index i = 0; i < convolver_.primes(); ++i)
    products_[i]->multiply(product.from(start(i)), length * convolver_.word(), run);
  const Index values = convolver_.primes() * length * product.rows * product.cols;
  run.counts.mul += values * product.terms, run.counts.add += values * (product.terms - !product.keep);
}

void ValueDomain::add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const {
  for (Index i = 0; i < convolver_.primes(); ++i) {
    const Ntt& ntt = convolver_.ntt(i);
    const u64 scale = ntt.roots.modulus().multiply(products_[i]->divisor, convolver_.scale(i));
    ntt.interpolate(sum + start(i), length, node_, scale);
  }
  tally_transform(run);
  convolver_.add_to(c, {sum, length}, 0, alpha.word(), run);
}

void ValueDomain::tally_transform(Run& run) const {
  const Index butterflies = convolver_.primes() * length / 2 * std::countr_zero(u64(length));
  run.counts.add += 2 * butterflies, run.counts.sca += butterflies;
}

}  // namespace mulacc::transforms
