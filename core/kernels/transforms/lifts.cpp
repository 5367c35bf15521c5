#include "transforms/lifts.hpp"

#include <stdexcept>

#include "arithmetic/limbs.hpp"
#include "engine/classical.hpp"
#include "engine/steps.hpp"
#include "leaves/room.hpp"
#include "transforms/chunks.hpp"
#include "transforms/fractions.hpp"
#include "transforms/roots.hpp"

namespace mulacc {

using Fractions = transforms::Fractions<u16, 8>;

void Lift::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (wraps_) return multiply(c, a, b, alpha, run);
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
                               Index group, const Pieces& pieces, bool wraps)
    : Lift(ring, pieces, wraps), wide_(ring), primes_(std::move(primes)), product_(product), group_(group) {
  if (std::ssize(primes_) > most_primes || group > largest_group)
    throw std::invalid_argument("too many primes");
  for (const Prime& prime : primes_) {
    auto& [modulus, powers] = tables_.emplace_back(ResidueLoops::Prime{Modulus(prime.p), {1}});
    const int bits = ResidueLoops::digit_bits - 2 * (modulus.bits() > 32);
    for (int d = 1; d < ResidueLoops::most_digits; ++d)
      powers[d] = modulus.reduce_short(u128(powers[d - 1]) << bits);
  }
}

// Prime i of a group has its inputs in row i + 1, and then its product in row i.
void WideMultiPrime::multiply(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  const Index m = pieces_.longer, n = pieces_.shorter, count = std::ssize(primes_),
              length = wraps_ ? m : m + n - 1;
  const Index second = round_up(m, ResidueLoops::padding),
              stride = second + round_up(n, ResidueLoops::padding);
  const bool square = wraps_ && transforms::same_view(a, b);
  Scratch scratch(run.workspace);
  View rows;
  rows.width = u8(transforms::word_bytes(tables_[0].modulus));
  rows = rows.like(scratch.take((group_ + 1) * stride * rows.width), group_ + 1, stride);
  // In 256ths, rounded down: the sum falls short by less than 1/4, and x/M moves it by less than that.
  u16* fractions = scratch.take<u16>(c.cols);
  std::fill_n(fractions, c.cols, 128);
  for (Index first = 0; first < count; first += group_) {
    const Index held = std::min(group_, count - first);
    reduce(rows.block(1, 0, held, m), a, first, run);
    if (!square) reduce(rows.block(1, second, held, n), b, first, run);
    for (Index i = 0; i < held; ++i) {
      const Run::Stage stage(run, first + i, count);
      const Prime& prime = primes_[first + i];
      const View z = rows.block(i, 0, 1, length), x = rows.block(i + 1, 0, 1, m);
      std::memset(z.data, 0, round_up(length, ResidueLoops::padding) * z.width);
      prime.kernel->accumulate(z, x, square ? x : rows.block(i + 1, second, 1, n), prime.inverse, run);
      if (run.stopped()) return;
    }
    deliver(c, rows.block(0, 0, held, c.cols), fractions, first, alpha, run);
  }
}

// The rows are the residues of x under the primes from `first` on, and then zeros.
void WideMultiPrime::reduce(const View& residues, const View& x, Index first, Run& run) const {
  const ResidueLoops& loops = MULACC_CHOOSE(residue_loops);
  transforms::share(x.cols, loops.piece, 16 * loops.piece, 0, run, [&](Index start, Index span, Run&) {
    for (Index j = start; j < start + span; j += loops.piece)
      loops.reduce(residues.from(j), x.slice(j, std::min(loops.piece, start + span - j)), &tables_[first]);
  });
  for (Index i = 0; i < residues.rows; ++i)
    std::memset(residues.at(i, x.cols), 0, (residues.cols - x.cols) * residues.width);
  run.counts.add += residues.rows * x.cols, run.counts.sca += residues.rows * x.cols;
}

// The last group has one more term, in the row after its own: the rounded sum of the fractions.
void WideMultiPrime::deliver(const View& c, const View& residues, u16* fractions, Index first,
                             const Scalar& alpha, Run& run) const {
  const ResidueLoops& loops = MULACC_CHOOSE(residue_loops);
  const Index held = residues.rows, terms = held + (first + held == std::ssize(primes_));
  ResidueLoops::Digits weights[2 * ResidueLoops::most_terms], *next = weights;
  const auto note = [&](const Scalar& weight) {
    for (int d = 0; d < loops.most_digits; ++d)
      (*next)[d] =
          limbs::window(weight.limbs.data(), c.limbs, d * loops.digit_bits) & ((1 << loops.digit_bits) - 1);
    ++next;
  };
  for (Index i = 0; i < terms; ++i) {
    const Scalar weight = ring.product(alpha, i < held ? primes_[first + i].weight : ring.negative(product_));
    note(weight);
    if (residues.width == 8) note(ring.product(weight, 1 << loops.half_residue_bits));
  }
  transforms::share(c.cols, loops.piece, 16 * loops.piece, 0, run, [&](Index start, Index span, Run&) {
    for (Index j = start; j < start + span; j += loops.piece) {
      const View part = residues.block(0, j, terms, std::min(loops.piece, start + span - j));
      for (Index i = 0; i < held; ++i) Fractions::add(fractions + j, part.row(i), tables_[first + i].modulus);
      if (terms > held) Fractions::write_floors(part.row(held), fractions + j);
      u64 totals[(Scalar::modulus_limbs + 1) * ResidueLoops::piece];
      loops.weigh(totals, c.limbs, part, weights);
      wide_.add_totals(c.slice(j, part.cols), totals, loops.piece);
    }
  });
  run.counts.add += terms * c.cols, run.counts.sca += terms * c.cols;
}

}  // namespace mulacc
