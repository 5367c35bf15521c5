#include "transforms/prime_by_prime.hpp"

#include <stdexcept>

#include "transforms/chunks.hpp"
#include "transforms/fractions.hpp"
#include "transforms/lagrange.hpp"
#include "transforms/unbalanced.hpp"

namespace mulacc::transforms {

PrimeByPrime::Prime::Prime(const WordRing& ring, u64 p)
    : convolver(ring, {p}), arrays(active_backend().arrays(Modulus(p), word_bytes(Modulus(p)))) {}

PrimeByPrime::PrimeByPrime(const WordRing& ring, const std::vector<u64>& primes, Index size, Index pieces,
                           Index held)
    : Kernel(ring),
      words_(ring),
      size_(size),
      pieces_(pieces),
      held_(held),
      minus_product_(ring.modulus.largest()) {
  const Modulus& n = ring.modulus;
  if (held < 1 || std::ssize(primes) * ceil_div(pieces, held) > most_shares)
    throw std::invalid_argument("too many shares");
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
  std::byte *products = scratch.take(std::min(pieces, held_) * bytes), *spare = scratch.take(bytes);
  u8* fractions = scratch.take<u8>(c.cols);
  // Each share's fraction is rounded down, and their sum makes up for that from the start.
  std::fill_n(fractions, c.cols, u8(count * ceil_div(pieces, held_)));
  for (Index i = 0; i < count; ++i) {
    for (Index node = 0; node < pieces; ++node) {
      const Run::Stage stage(run, pieces * i + node, pieces * count);
      const Index place = node % held_;
      primes_[i].convolver.multiply({products + place * bytes, size_}, a, b, spare, node, run);
      if (run.stopped()) return;
      if (place + 1 < held_ && node + 1 < pieces) continue;
      const bool last = i + 1 == count && node + 1 == pieces;
      interpolate(c, {primes_[i], products, node - place, place + 1, last}, fractions, alpha.word(), run);
    }
  }
}

void PrimeByPrime::interpolate(const View& c, const Share& own, u8* fractions, u64 alpha, Run& run) const {
  const Prime& prime = own.prime;
  const Arrays& arrays = *prime.arrays;
  const Modulus& p = arrays.modulus;
  const Index pieces = ceil_div(c.cols, size_);
  u64 points[most_pieces], weights[most_pieces][most_pieces];  // by block, then by node
  for (Index node = 0; node < pieces; ++node) points[node] = prime.convolver.ntt().roots.constant(node);
  const Lagrange lagrange(p, {points, std::size_t(pieces)});
  for (Index node = own.first; node < own.first + own.count; ++node) {
    u64 quotient[most_pieces];
    lagrange.quotient(node, quotient);
    for (Index block = 0; block < pieces; ++block)
      weights[block][node] = p.multiply(quotient[block], p.multiply(lagrange.scale(node), prime.scale));
  }
  share(std::min(size_, c.cols), chunk, 8 * chunk, 0, run, [&](Index start, Index span, Run&) {
    for_chunks(span, [&](Index offset, Index length) {
      const void* sources[most_pieces];
      for (Index i = 0; i < own.count; ++i)
        sources[i] = own.products + (i * size_ + start + offset) * arrays.bytes;
      Chunk residues;
      for (Index at = start + offset, block = 0; at < c.cols; at += size_, ++block) {
        const View part = c.slice(at, std::min(length, c.cols - at));
        arrays.combine(residues.data, false, 0, sources, weights[block] + own.first, own.count, part.cols);
        deliver(part, own, residues.data, fractions + at, alpha);
      }
    });
  });
  run.counts.add += own.count * c.cols, run.counts.sca += (own.count + 1) * c.cols;
}

void PrimeByPrime::deliver(const View& c, const Share& own, std::byte* residues, u8* fractions,
                           u64 alpha) const {
  const Prime& prime = own.prime;
  const Modulus &n = words_.modulus, &p = prime.arrays->modulus;
  Chunk quotients, spare;
  View words;
  words.width = u8(prime.arrays->bytes);
  backend_.add_sixteenths(fractions, words.like(residues, 1, c.cols), p);
  if (own.last) Sixteenths::write_floors(words.like(quotients.data, 1, c.cols), fractions);
  const void* const terms[] = {residues, quotients.data};
  const u64 weights[] = {n.multiply(alpha, prime.weight), n.multiply(alpha, minus_product_)};
  const Convolver& convolver = prime.convolver;
  convolver.combine(Opened(convolver.arrays(), c, spare.data).data, true, 0, terms, weights, 1 + own.last,
                    c.cols);
}

}  // namespace mulacc::transforms
