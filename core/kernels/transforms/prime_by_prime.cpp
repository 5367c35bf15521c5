#include "transforms/prime_by_prime.hpp"

#include <stdexcept>

#include "transforms/chunks.hpp"
#include "transforms/fractions.hpp"
#include "transforms/lagrange.hpp"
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

PrimeByPrime::PrimeByPrime(const WordRing& ring, const std::vector<u64>& primes, Index size, Index pieces)
    : Kernel(ring), words_(ring), size_(size), pieces_(pieces), minus_product_(ring.modulus.largest()) {
  const Modulus& n = ring.modulus;
  for (const u64 p : primes) {
    Prime& prime = primes_.emplace_back(ring, p);
    const Modulus& own = prime.arrays->modulus;
    if (pieces > most_pieces || !prime.convolver.ntt().reaches(size, pieces - 1))
      throw std::invalid_argument("too many pieces");
    for (const u64 other : primes) {
      if (other == p) continue;
      prime.scale = own.multiply(prime.scale, own.reduce(other));
      prime.weight = n.multiply(prime.weight, n.reduce(other));
    }
    prime.scale = invert(own, prime.scale);
    minus_product_ = n.multiply(minus_product_, n.reduce(p));
  }
}

void PrimeByPrime::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  const Index pieces = ceil_div(c.cols, size_), count = std::ssize(primes_);
  if (pieces > pieces_) return accumulate_halves(*this, words_, c, a, b, alpha, run);
  const Index bytes = size_ * primes_[0].arrays->bytes;
  Scratch scratch(run.workspace);
  std::byte *products = scratch.take(pieces * bytes), *spare = scratch.take(bytes);
  u8* fractions = scratch.take<u8>(c.cols);
  std::fill_n(fractions, c.cols, quarter);
  for (Index i = 0; i < count; ++i) {
    for (Index node = 0; node < pieces; ++node) {
      const Run::Stage stage(run, pieces * i + node, pieces * count);
      primes_[i].convolver.multiply({products + node * bytes, size_}, a, b, spare, node, run);
      if (run.stopped()) return;
    }
    interpolate(c, primes_[i], products, fractions, alpha.word(), run);
  }
}

void PrimeByPrime::interpolate(const View& c, const Prime& prime, const std::byte* products, u8* fractions,
                               u64 alpha, Run& run) const {
  const Arrays& arrays = *prime.arrays;
  const Modulus& p = arrays.modulus;
  const Index pieces = ceil_div(c.cols, size_);
  u64 points[most_pieces], weights[most_pieces][most_pieces];  // by block, then by node
  for (Index node = 0; node < pieces; ++node) points[node] = prime.convolver.ntt().roots.constant(node);
  const Lagrange lagrange(p, {points, std::size_t(pieces)});
  for (Index node = 0; node < pieces; ++node) {
    u64 quotient[most_pieces];
    lagrange.quotient(node, quotient);
    for (Index block = 0; block < pieces; ++block)
      weights[block][node] = p.multiply(quotient[block], p.multiply(lagrange.scale(node), prime.scale));
  }
  share(std::min(size_, c.cols), chunk, 8 * chunk, 0, run, [&](Index start, Index span, Run&) {
    for_chunks(span, [&](Index offset, Index length) {
      const void* sources[most_pieces];
      for (Index node = 0; node < pieces; ++node)
        sources[node] = products + (node * size_ + start + offset) * arrays.bytes;
      Chunk residues;
      for (Index at = start + offset, block = 0; at < c.cols; at += size_, ++block) {
        const View part = c.slice(at, std::min(length, c.cols - at));
        arrays.combine(residues.data, false, 0, sources, weights[block], pieces, part.cols);
        deliver(part, prime, residues.data, fractions + at, alpha);
      }
    });
  });
  run.counts.add += pieces * c.cols, run.counts.sca += (pieces + 1) * c.cols;
}

void PrimeByPrime::deliver(const View& c, const Prime& prime, std::byte* residues, u8* fractions,
                           u64 alpha) const {
  const Modulus &n = words_.modulus, &p = prime.arrays->modulus;
  const bool last = &prime == &primes_.back();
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
