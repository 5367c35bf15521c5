#include "transforms/lifts.hpp"

#include <stdexcept>

#include "arithmetic/modulus.hpp"
#include "engine/classical.hpp"
#include "engine/steps.hpp"
#include "leaves/room.hpp"

namespace mulacc {

void Lift::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  const Counts before = run.counts;
  const Index across = ceil_div(a.cols, pieces_.longer), count = across * ceil_div(b.cols, pieces_.shorter);
  for (Index piece = 0; piece < count && !run.stopped(); ++piece) {
    const Run::Stage stage(run, piece, count);
    const Index i = piece % across * pieces_.longer, j = piece / across * pieces_.shorter;
    const View x = a.slice(i, std::min(pieces_.longer, a.cols - i));
    const View y = b.slice(j, std::min(pieces_.shorter, b.cols - j)), z = c.slice(i + j, x.cols + y.cols - 1);
    if (pieces_.fallback && std::min(x.cols, y.cols) < pieces_.least)
      pieces_.fallback->accumulate(z, x, y, alpha, run);
    else
      multiply(z, x, y, alpha, run);
  }
  if (pieces_.fallback) return;
  run.counts = before;
  tally_classical(ring, a.cols * b.cols, c.cols, alpha, run);
}

View Kronecker::coefficients_of(const View& flat) const {
  const Index slots = 2 * field_.degree - 1;
  return field_.base_matrix(flat.data, flat.cols / slots, slots).transposed();
}

void Kronecker::multiply(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  const Index slots = 2 * field_.degree - 1;
  const Index m = slots * (pieces_.fallback ? pieces_.longer : a.cols),
              n = slots * (pieces_.fallback ? pieces_.shorter : b.cols);
  const Index bytes = 2 * (m + n) * field_.digit_bytes();
  Room room(run.workspace);
  const View all = field_.base_matrix(room.take(bytes), 1, 2 * (m + n));
  std::fill_n(all.data, bytes, std::byte{});
  const View x = all.slice(0, m), y = all.slice(m, n), z = all.from(m + n);
  const auto spread = [&](const View& from, const View& to) {
    steps::in_pieces(from, run, [&](Index, Index j, Index, Index count, Run&) {
      field_.spread(from.slice(j, count), coefficients_of(to).from(j));
    });
  };
  spread(a, x), spread(b, y);
  // The last k - 1 slots of each factor are empty.
  const Index empty = field_.degree - 1;
  inner_.accumulate(z.slice(0, m + n - slots), x.slice(0, m - empty), y.slice(0, n - empty), 1, run);
  if (run.stopped()) return;
  steps::in_pieces(c, run, [&](Index, Index j, Index, Index count, Run&) {
    field_.deliver(c.slice(j, count), coefficients_of(z).from(j), alpha);
  });
}

WideMultiPrime::WideMultiPrime(const WideRing& ring, std::vector<Prime> primes, const Scalar& product,
                               Index group, const Pieces& pieces)
    : Lift(ring, pieces), wide_(ring), primes_(std::move(primes)), product_(product), group_(group) {
  if (std::ssize(primes_) > most_primes) throw std::invalid_argument("too many primes");
}

// With p < 2^50, the sum of eight limbs times their weights is below 2^117. One fold leaves less than p·2^64.
void WideMultiPrime::reduce(const View& x, u64 p, u64* residues, Index padded, Run& run) const {
  const Modulus modulus(p);
  const int size = wide_.size;
  u64 weights[Scalar::capacity] = {1};
  for (int i = 1; i < size; ++i) weights[i] = modulus.reduce_short(u128(weights[i - 1]) << 64);
  const u64 carry_weight = weights[1];
  steps::in_pieces(x, run, [&, modulus, size, carry_weight](Index, Index first, Index, Index count, Run&) {
    for (Index j = first; j < first + count; ++j) {
      u128 sum = 0;
      for (int i = 0; i < size; ++i) {
        u64 limb;
        limbs::load(x, x.at(0, j) + i * x.limb_stride, &limb, 1);
        sum += u128(limb) * weights[i];
      }
      residues[j] = modulus.reduce_short(u128(u64(sum >> 64)) * carry_weight + u64(sum));
    }
  });
  std::fill(residues + x.cols, residues + padded, 0);
}

void WideMultiPrime::multiply(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  const Index m = pieces_.longer, n = pieces_.shorter, stride = m + n, count = std::ssize(primes_);
  Scratch scratch(run.workspace);
  u64* residues = scratch.take<u64>((group_ + 1) * stride);
  u64 *x = residues + group_ * stride, *y = x + m;
  // In 256ths, rounded down: the sum falls short by less than 48/256, and x/M adds less than 1/4.
  u16* fractions = scratch.take<u16>(stride);
  std::fill_n(fractions, c.cols, 128);
  Scalar weights[most_primes + 1];
  Index held = 0;
  for (Index i = 0; i < count; ++i) {
    const Run::Stage stage(run, i, count);
    const Prime& prime = primes_[i];
    u64* z = residues + held * stride;
    reduce(a, prime.p, x, m, run), reduce(b, prime.p, y, n, run);
    std::fill_n(z, stride, 0);
    prime.kernel->accumulate(View::of(z, 1, stride - 1), View::of(x, 1, m), View::of(y, 1, n), prime.inverse,
                             run);
    if (run.stopped()) return;
    const u64 reciprocal = u64((u128(256) << 64) / prime.p);
    for (Index j = 0; j < c.cols; ++j) fractions[j] += u16(u128(z[j]) * reciprocal >> 64);
    weights[held++] = ring.product(alpha, prime.weight);
    if (i == count - 1) {
      for (Index j = 0; j < c.cols; ++j) z[stride + j] = fractions[j] >> 8;
      weights[held++] = ring.negative(ring.product(alpha, product_));
    }
    if (held < group_ && i < count - 1) continue;
    steps::in_pieces(c, run, [&](Index, Index j, Index, Index length, Run&) {
      wide_.add_weighted(c.slice(j, length), residues + j, stride, weights, held);
    });
    run.counts.add += held * c.cols, run.counts.sca += held * c.cols;
    held = 0;
  }
}

}  // namespace mulacc
