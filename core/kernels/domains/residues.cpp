#include "domains/residues.hpp"

#include <stdexcept>

#include "arithmetic/limbs.hpp"
#include "domains/chunks.hpp"
#include "domains/roots.hpp"

namespace mulacc {

using transforms::Crt, transforms::share;

Residues::Residues(const WideRing& ring, const Crt& crt)
    : Lift(ring, std::ssize(crt.primes),
           {.element = {.width = u8(transforms::word_bytes(crt.primes.at(0).modulus))},
            .padding = ResidueLoops::padding,
            .carry = sizeof(u16)}),
      wide_(ring),
      crt_(crt) {
  if (parts > most_primes) throw std::invalid_argument("too many primes");
  for (const auto& prime : crt.primes) {
    auto& [modulus, powers] = tables_.emplace_back(ResidueLoops::Prime{prime.modulus, {1}});
    const int bits = ResidueLoops::digit_bits - 2 * (modulus.bits() > 32);
    for (int d = 1; d < ResidueLoops::most_digits; ++d)
      powers[d] = modulus.reduce_short(u128(powers[d - 1]) << bits);
  }
}

void Residues::split(const View& rows, const View& x, Index first, Run& run) const {
  const ResidueLoops& loops = MULACC_CHOOSE(residue_loops);
  share(x.cols, loops.piece, 16 * loops.piece, 0, run, [&](Index start, Index span, Run&) {
    for (Index j = start; j < start + span; j += loops.piece)
      loops.reduce(rows.from(j), x.slice(j, std::min(loops.piece, start + span - j)), &tables_[first]);
  });
  for (Index i = 0; i < rows.rows; ++i) std::memset(rows.at(i, x.cols), 0, (rows.cols - x.cols) * rows.width);
  run.counts.add += rows.rows * x.cols, run.counts.sca += rows.rows * x.cols;
}

// The last group has one more term, the quotient's, which goes in the spare row.
void Residues::join(const View& c, const View& rows, Index first, std::byte* carry, const Scalar& alpha,
                    Run& run) const {
  const ResidueLoops& loops = MULACC_CHOOSE(residue_loops);
  const bool last = first + rows.rows == parts;
  const Index terms = rows.rows + last;
  ResidueLoops::Digits weights[2 * ResidueLoops::most_terms], *next = weights;
  const auto note = [&](const Scalar& weight) {
    for (int d = 0; d < loops.most_digits; ++d)
      (*next)[d] =
          limbs::window(weight.limbs.data(), c.limbs, d * loops.digit_bits) & ((1 << loops.digit_bits) - 1);
    ++next;
  };
  for (Index i = 0; i < terms; ++i) {
    const Scalar weight =
        ring.product(alpha, i < rows.rows ? crt_.primes[first + i].weight : crt_.minus_product);
    note(weight);
    if (rows.width == 8) note(ring.product(weight, 1 << loops.half_residue_bits));
  }
  u16* fractions = reinterpret_cast<u16*>(carry);
  if (!first) std::fill_n(fractions, c.cols, Crt::half);
  share(c.cols, loops.piece, 16 * loops.piece, 0, run, [&](Index start, Index span, Run&) {
    for (Index j = start; j < start + span; j += loops.piece) {
      const View part = rows.block(0, j, terms, std::min(loops.piece, start + span - j));
      crt_.add_fractions(fractions + j, rows.slice(j, part.cols), first,
                         last ? part.at(rows.rows, 0) : nullptr);
      u64 totals[(Scalar::modulus_limbs + 1) * ResidueLoops::piece];
      loops.weigh(totals, c.limbs, part, weights);
      wide_.add_totals(c.slice(j, part.cols), totals, loops.piece);
    }
  });
  run.counts.add += terms * c.cols, run.counts.sca += terms * c.cols;
}

}  // namespace mulacc
