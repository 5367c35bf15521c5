#include "products/prime_by_prime.hpp"

#include <stdexcept>

#include "domains/chunks.hpp"
#include "products/unbalanced.hpp"

namespace mulacc::transforms {

PrimeByPrime::PrimeByPrime(const Convolver& convolver, Index size, Index pieces, Index held)
    : Kernel(convolver.ring), convolver_(convolver), size_(size), pieces_(pieces), held_(held) {
  if (held < 1 || convolver.primes() * ceil_div(pieces, held) > most_shares)
    throw std::invalid_argument("too many shares");
  for (Index i = 0; i < convolver.primes(); ++i)
    if (pieces > most_pieces || !convolver.ntt(i).reaches(size, pieces - 1))
      throw std::invalid_argument("too many pieces");
}

void PrimeByPrime::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  const Index pieces = ceil_div(c.cols, size_), count = convolver_.primes();
  if (pieces > pieces_) return accumulate_halves(*this, convolver_.ring, c, a, b, alpha, run);
  const Index bytes = size_ * convolver_.word();
  Scratch scratch(run.workspace);
  std::byte *products = scratch.take(std::min(pieces, held_) * bytes), *spare = scratch.take(bytes);
  u8* fractions = scratch.take<u8>(c.cols);
  // Each share's fraction is rounded down, and their sum makes up for that from the start.
  std::fill_n(fractions, c.cols, u8(count * ceil_div(pieces, held_)));
  for (Index i = 0; i < count; ++i) {
    const Lagrange lagrange = at_nodes(i, pieces);
    for (Index node = 0; node < pieces; ++node) {
      const Run::Stage stage(run, pieces * i + node, pieces * count);
      const Index place = node % held_;
      convolver_.multiply_under(i, {products + place * bytes, size_}, &a, a.cols, b, spare, node, run);
      if (run.stopped()) return;
      if (place + 1 < held_ && node + 1 < pieces) continue;
      const bool last = i + 1 == count && node + 1 == pieces;
      interpolate(c, {i, lagrange, products, node - place, place + 1, last}, fractions, alpha.word(), run);
    }
  }
}

Lagrange PrimeByPrime::at_nodes(Index prime, Index pieces) const {
  const Roots& roots = convolver_.ntt(prime).roots;
  u64 points[most_pieces];
  for (Index node = 0; node < pieces; ++node) points[node] = roots.constant(node);
  return {roots.modulus(), {points, std::size_t(pieces)}};
}

void PrimeByPrime::interpolate(const View& c, const Share& own, u8* fractions, u64 alpha, Run& run) const {
  const Arrays& arrays = convolver_.arrays_under(own.prime);
  u64 weights[most_pieces][most_pieces];  // by block, then by node
  for (Index i = 0; i < own.count; ++i) {
    u64 quotient[most_pieces];
    own.lagrange.quotient(own.first + i, quotient);
    for (Index block = 0; block * size_ < c.cols; ++block)
      weights[block][i] = arrays.modulus.multiply(quotient[block], own.lagrange.scale(own.first + i));
  }
  View word;
  word.width = u8(arrays.bytes);
  share(std::min(size_, c.cols), chunk, 8 * chunk, 0, run, [&](Index start, Index span, Run& worker) {
    for_chunks(span, [&](Index offset, Index length) {
      const void* sources[most_pieces];
      for (Index i = 0; i < own.count; ++i)
        sources[i] = own.products + (i * size_ + start + offset) * arrays.bytes;
      Chunk residues, spare;
      for (Index at = start + offset, block = 0; at < c.cols; at += size_, ++block) {
        const View part = c.slice(at, std::min(length, c.cols - at));
        arrays.combine(residues.data, false, sources, weights[block], own.count, part.cols);
        convolver_.recombine(Opened(convolver_.arrays(), part, spare.data).data, true,
                             word.like(residues.data, 1, part.cols), own.prime, fractions + at, own.last,
                             alpha, worker);
      }
    });
  });
  run.counts.add += (own.count - 1) * c.cols, run.counts.sca += own.count * c.cols;
}

}  // namespace mulacc::transforms
