#include "domains/crt.hpp"

namespace mulacc::transforms::MULACC_ISA {
namespace {

template <class Sum, class Word>
void add_words(Sum* __restrict sums, const View& residues, const CrtPrime* primes,
               Word* __restrict quotients) {
  constexpr int bits = 4 * sizeof(Sum);
  const Index count = residues.cols;
  for (Index i = 0; i < residues.rows; ++i) {
    const Word* __restrict y = residues.as<Word>(i);
    const int shift = primes[i].shift;
    const u16 reciprocal = primes[i].reciprocal;
    for (Index j = 0; j < count; ++j)
      sums[j] += Sum(u16(u32(u16(y[j] >> shift)) * reciprocal >> 16) >> (13 - bits));
  }
  if (!quotients) return;
  for (Index j = 0; j < count; ++j) quotients[j] = sums[j] >> bits;
}

template <class Sum>
void add_fractions(Sum* sums, const View& residues, const CrtPrime* primes, std::byte* quotients) {
  residues.width == 4 ? add_words(sums, residues, primes, reinterpret_cast<u32*>(quotients))
                      : add_words(sums, residues, primes, reinterpret_cast<u64*>(quotients));
}

}  // namespace

constinit const FractionLoops fraction_loops{add_fractions<u8>, add_fractions<u16>};

}  // namespace mulacc::transforms::MULACC_ISA
