#include "leaves/digits/residues.hpp"

#include "engine/elements.hpp"
#include "leaves/matrix/quotients.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U32, simd::U64;
using Digits = ResidueLoops::Digits;

// Several vectors at once share each factor that is loaded.
constexpr Index lanes = simd::lanes<u64>, across = 4, piece = ResidueLoops::piece, vectors = piece / lanes;
static_assert(ResidueLoops::padding % (across * lanes) == 0);

template <bool wide>
void reduce_to(const View& residues, const View& numbers, const ResidueLoops::Prime* primes) {
  constexpr int bits = ResidueLoops::digit_bits - 2 * wide;
  const int count = int(ceil_div(64 * numbers.limbs, bits));
  const Index used = round_up(ceil_div(numbers.cols, lanes), across);
  U64 limbs[Scalar::modulus_limbs + 1][vectors], digits[ResidueLoops::most_digits][vectors];
  View limb = numbers;
  limb.limbs = 1;
  for (int l = 0; l <= numbers.limbs; ++l, limb.data += numbers.limb_stride) {
    const Index present = l < numbers.limbs ? numbers.cols : 0;
    u64* words = reinterpret_cast<u64*>(limbs[l]);
    load(limb, 0, 0, present, words);
    std::memset(words + present, 0, (used * lanes - present) * sizeof(u64));
  }
  for (int d = 0; d < count; ++d)
    for (Index v = 0, l = d * bits / 64, shift = d * bits % 64; v < used; ++v)
      digits[d][v] = (limbs[l][v] >> shift | limbs[l + 1][v] << 1 << (63 - shift)) & ((1 << bits) - 1);

  for (Index i = 0; i < residues.rows; ++i) {
    const Remainders remainders(primes[i].modulus);
    for (Index v = 0; v < used; v += across) {
      U64 low[across] = {}, high[across] = {};
      for (int d = 0; d < count; ++d) {
        const u64 power = primes[i].powers[d];
#pragma GCC unroll 4
        for (Index k = 0; k < across; ++k) {
          low[k] += simd::multiply32(digits[d][v + k], U64{} + power);
          if (wide) high[k] += simd::multiply32(digits[d][v + k], U64{} + (power >> 32));
        }
      }
#pragma GCC unroll 4
      for (Index k = 0; k < across; ++k) {
        const U64 top = high[k] + (low[k] >> 32), bottom = low[k] & 0xffffffff;
        low[k] = wide ? remainders.medium(top, bottom) : remainders.narrow(top, bottom);
        if (wide) simd::store(residues.at(i, (v + k) * lanes), low[k]);
        if (!wide && k % 2)
          simd::store(residues.at(i, (v + k - 1) * lanes),
                      simd::deinterleave<0>(U32(low[k - 1]), U32(low[k])));
      }
    }
  }
}

void reduce(const View& residues, const View& numbers, const ResidueLoops::Prime* primes) {
  (residues.width == 8 ? reduce_to<true> : reduce_to<false>)(residues, numbers, primes);
}

void weigh(u64* totals, int limbs, const View& residues, const Digits* weights) {
  constexpr int bits = ResidueLoops::digit_bits, half = ResidueLoops::half_residue_bits;
  const bool wide = residues.width == 8;
  const Index count = residues.rows << wide;
  const int digits = int(ceil_div(64 * limbs, bits));
  for (Index at = 0; at < residues.cols; at += across * lanes) {
    U64 terms[2 * ResidueLoops::most_terms][across], carry[across] = {},
                                                     words[Scalar::modulus_limbs + 2][across];
    for (Index i = 0; i < residues.rows; ++i)
      for (Index k = 0, j = at; k < across; ++k, j += lanes) {
        if (wide) {
          const U64 y = simd::load<U64>(residues.at(i, j));
          terms[2 * i][k] = y & ((1 << half) - 1), terms[2 * i + 1][k] = y >> half;
        } else {
          terms[i][k] = simd::load_widened<u64>(residues.as<u32>(i, j), lanes);
        }
      }
    std::memset(words, 0, (limbs + 2) * sizeof words[0]);
    for (int d = 0; d <= digits; ++d) {
      for (Index i = 0; i < count && d < digits; ++i)
#pragma GCC unroll 4
        for (Index k = 0; k < across; ++k) carry[k] += simd::multiply32(terms[i][k], U64{} + weights[i][d]);
      const int l = d * bits / 64, shift = d * bits % 64;
#pragma GCC unroll 4
      for (Index k = 0; k < across; ++k) {
        const U64 digit = d < digits ? carry[k] & ((1 << bits) - 1) : carry[k];
        words[l][k] |= digit << shift, words[l + 1][k] |= digit >> 1 >> (63 - shift), carry[k] >>= bits;
      }
    }
    for (int l = 0; l <= limbs; ++l) std::memcpy(totals + l * piece + at, words[l], sizeof words[l]);
  }
}

}  // namespace

constinit const ResidueLoops residue_loops{reduce, weigh};

}  // namespace mulacc::MULACC_ISA
