// Arithmetic in GF(2^64), on a vector of words.
#pragma once

#include "in_place/additive/loops.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA::additive_fft {

using namespace additive;
using simd::U64;

constexpr int lanes = simd::lanes<u64>;
static_assert(lanes <= WordField::most_lanes);

// x·(g − z^64) in two parts: its low word, and what passes that. V is a word or a vector.
template <class V>
inline V tail_low(V x, V tap) {
  return x ^ x << tap ^ x << 3 ^ x << 4;
}

template <class V>
inline V tail_high(V x, V tap) {
  return x >> (64 - tap) ^ x >> 61 ^ x >> 60;
}

class Multiplier {
 public:
  explicit Multiplier(const WordField& field)
      : tap_(simd::in_register(U64{} + u64(field.tap))), carries_(simd::load<simd::U8>(field.carries)) {}

  U64 reduce(const simd::EvenAndOdd<U64>& products) const {
    const U64 low =
        simd::shuffle<[](int i) { return i / 2 * 2 + i % 2 * lanes; }>(products.even, products.odd);
    const U64 high =
        simd::shuffle<[](int i) { return i / 2 * 2 + 1 + i % 2 * lanes; }>(products.even, products.odd);
    if constexpr (simd::has_byte_look_up)
      return low ^ tail_low(high, tap_) ^ U64(simd::look_up_bytes(carries_, simd::U8(high >> 60)));
    else
      return low ^ tail_low(high ^ tail_high(high, tap_), tap_);
  }

  U64 operator()(U64 x, U64 y) const { return reduce(simd::carryless_lanes(x, y)); }

 private:
  U64 tap_;
  simd::U8 carries_;
};

// x[0..count) += y[0..count). They do not overlap.
inline void add_words(u64* x, const u64* y, Index count) {
  if (count < lanes) {
    for (int i = 0; i < lanes - 1; ++i)
      if (i < count) x[i] ^= y[i];
    return;
  }
  // The last vector may overlap the one before it, so it is read first.
  const U64 last = simd::load<U64>(x + count - lanes) ^ simd::load<U64>(y + count - lanes);
  for (Index i = 0; i < count - lanes; i += lanes)
    simd::store(x + i, simd::load<U64>(x + i) ^ simd::load<U64>(y + i));
  simd::store(x + count - lanes, last);
}

}  // namespace mulacc::MULACC_ISA::additive_fft
