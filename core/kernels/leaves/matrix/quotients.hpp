// Remainders whose quotients are small enough to be estimated in floating point.
#pragma once

#include <bit>

#include "arithmetic/modulus.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {

// The nearest integers, for |x| < 2^22.
inline simd::U32 nearest(simd::F32 x) { return simd::U32(x + 0x1.8p23f) - 0x4b400000; }

inline simd::F32 as_floats(simd::I32 x) { return __builtin_convertvector(x, simd::F32); }

// x - m·round(x/m), for |x/m| < 2^22. In floats, so it may pass m/2 by |x|·2^-23.
inline simd::I32 centred(simd::I32 x, std::int32_t m, float inverse) {
  return simd::I32(simd::U32(x) - nearest(as_floats(x) * inverse) * u32(m));
}

// The low 16 bits of the same, for m < 2^15, under bits of no meaning. They need only the quotient's low 16.
inline simd::I32 centred16(simd::I32 x, std::int32_t m, float inverse) {
  return simd::dot16(x, simd::U32(as_floats(x) * inverse + 0x1.8p23f), simd::U32{} + u16(-m));
}

// Reduces x = high·2^32 + low, where both are below 2^52 and x/n is below 2^42. Doubles give that quotient
// to within 1/2 + 2^-8, so what is left lies within 0.51·n of zero, and gains n if it is negative.
class Remainders {
 public:
  using U32 = simd::U32;
  using U64 = simd::U64;

  explicit Remainders(const Modulus& modulus) : n_(modulus.n), inverse_(n_ ? 1 / double(n_) : 0) {}

  // For n ≤ 2^31, where 32 bits hold what is left.
  U64 narrow(U64 high, U64 low) const {
    const U32 r = U32(low - simd::multiply32(quotient(high, low), U64{} + n_)), raised = r + u32(n_);
    return U64(r < raised ? r : raised) & 0xffffffff;
  }

  // For n ≤ 2^63.
  U64 medium(U64 high, U64 low) const {
    const U64 r = (high << 32) + low - (quotient(high, low) ^ exponent) * n_;
    return r + (n_ & -(r >> 63));
  }

  // For any n, if x/n is below 2^19. What is left stays in halves, since it may not fit a signed word.
  U64 wide(U64 high, U64 low) const { return less(quotient(high, low), high, low); }

  // The same for halves below 2^60, if x/n is below 2^28. Where n is large, the last bits of x do not count.
  U64 large(U64 high, U64 low) const {
    high += low >> 32, low &= 0xffffffff;
    return less((n_ - 1) >> 48 ? U64(exact(high >> 8) * (0x1p40 * inverse_) + 0x1p52) : quotient(high, low),
                high, low);
  }

 private:
  using F64 = simd::Vector<double>;
  static constexpr u64 exponent = std::bit_cast<u64>(0x1p52);

  static F64 exact(U64 x) { return F64(x | exponent) - 0x1p52; }

  // x - q·n, plus n if that is negative.
  U64 less(U64 q, U64 high, U64 low) const {
    low += (u64(1) << 60) - simd::multiply32(q, U64{} + n_);
    high += (low >> 32) - (1 << 28) - simd::multiply32(q, U64{} + (n_ >> 32));
    return (high << 32 | (low & 0xffffffff)) + (n_ & -(high >> 63));
  }

  // In the low 52 bits, under `exponent`.
  U64 quotient(U64 high, U64 low) const {
    return U64((exact(high) * 0x1p32 + exact(low)) * inverse_ + 0x1p52);
  }

  u64 n_;
  double inverse_;
};

}  // namespace mulacc::MULACC_ISA
