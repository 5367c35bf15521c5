#include "transforms/prime_by_prime.hpp"

#include "transforms/chunks.hpp"
#include "transforms/fractions.hpp"
#include "transforms/unbalanced.hpp"

namespace mulacc::transforms {
namespace {

// Six terms fall short by less than a quarter, which is added at the start, and the product adds less than a
// half.
using Sums = Fractions<u8, 5>;
constexpr u8 quarter = 8;

}  // namespace

PrimeByPrime::Prime::Prime(const WordRing& ring, u64 p)
    : convolver(ring, {p}), arrays(active_backend().arrays(Modulus(p), word_bytes(Modulus(p)))) {}

PrimeByPrime::PrimeByPrime(const WordRing& ring, const std::vector<u64>& primes, Index half)
    : Kernel(ring), words_(ring), half_(half), minus_product_(ring.modulus.largest()) {
  const Modulus& n = ring.modulus;
  for (const u64 p : primes) {
    Prime& prime = primes_.emplace_back(ring, p);
    const Modulus& own = prime.arrays->modulus;
    for (const u64 other : primes) {
      prime.scale = own.multiply(prime.scale, other == p ? 2 : own.reduce(other));
      if (other != p) prime.weight = n.multiply(prime.weight, n.reduce(other));
    }
    prime.scale = invert(own, prime.scale);
    minus_product_ = n.multiply(minus_product_, n.reduce(p));
  }
}

void PrimeByPrime::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  if (std::max(a.cols, b.cols) > half_) return accumulate_halves(*this, words_, c, a, b, alpha, run);
  const Index bytes = primes_[0].arrays->bytes, count = std::ssize(primes_);
  Scratch scratch(run.workspace);
  std::byte *halves[] = {scratch.take(half_ * bytes), scratch.take(half_ * bytes)},
            *spare = scratch.take(half_ * bytes);
  u8* fractions = scratch.take<u8>(c.cols);
  std::fill_n(fractions, c.cols, quarter);
  for (Index i = 0; i < count; ++i) {
    const Prime& prime = primes_[i];
    for (const Index node : {0, 1}) {
      const Run::Stage stage(run, 2 * i + node, 2 * count);
      prime.convolver.multiply({halves[node], half_}, a, b, spare, node, run);
      if (run.stopped()) return;
    }
    share(std::min(half_, c.cols), chunk, 8 * chunk, 0, run, [&](Index start, Index span, Run&) {
      for_chunks(span, [&](Index offset, Index length) {
        const Index first = start + offset;
        std::byte* parts[] = {halves[0] + first * bytes, halves[1] + first * bytes};
        prime.arrays->sum_and_difference(parts[0], parts[1], parts[0], parts[1], false, length);
        for (Index at = first, side = 0; side < 2 && at < c.cols; at += half_, ++side)
          deliver(c.slice(at, std::min(length, c.cols - at)), prime, parts[side], fractions + at,
                  alpha.word());
      });
    });
    run.counts.add += 2 * c.cols, run.counts.sca += 2 * c.cols;
  }
}

void PrimeByPrime::deliver(const View& c, const Prime& prime, std::byte* residues, u8* fractions,
                           u64 alpha) const {
  const Modulus &n = words_.modulus, &p = prime.arrays->modulus;
  const bool last = &prime == &primes_.back();
  prime.arrays->multiply(residues, residues, prime.scale, c.cols);
  Chunk quotients, spare;
  View words;
  words.width = u8(prime.arrays->bytes);
  Sums::add(fractions, words.like(residues, 1, c.cols), p);
  if (last) Sums::write_floors(words.like(quotients.data, 1, c.cols), fractions);
  const void* const terms[] = {residues, quotients.data};
  const u64 weights[] = {n.multiply(alpha, prime.weight), n.multiply(alpha, minus_product_)};
  const Convolver& convolver = prime.convolver;
  convolver.combine(Opened(convolver.arrays(), c, spare.data).data, true, 0, terms, weights, 1 + last,
                    c.cols);
}

}  // namespace mulacc::transforms
