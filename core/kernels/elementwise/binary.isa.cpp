// Products in GF(2^k). One factor and the modulus are shifted up, until x^k is just past their last word.
#include "arithmetic/limbs.hpp"
#include "elementwise/lanes.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U64;

// Horner's rule on the bits of x, for k up to 16.
template <class T>
struct BitByBit {
  using Word = T;
  using V = simd::Vector<T>;
  BitByBit(int degree, u64 x_to_the_k)
      : degree(degree), shift(8 * int(sizeof(T)) - degree), tail(V{} + T(x_to_the_k << shift)) {}

  V multiply_add(V w, V x, V y) const {
    const auto top = [](V v) { return V(simd::Vector<std::make_signed_t<T>>(v) < 0); };
    if (shift) x <<= shift, y <<= shift;
    V z = top(x) & y;
    for (int bit = 1; bit < degree; ++bit) x += x, z = (z + z) ^ (top(z) & tail) ^ (top(x) & y);
    return w ^ (shift ? z >> shift : z);
  }

  int degree, shift;
  V tail;
};

// Carry-less products of limbs, and Barrett's quotient, which is exact for polynomials. With `fixed` limbs
// its loops unroll.
template <int fixed>
class Carryless final : public Strips {
  static constexpr int most = fixed ? fixed : Scalar::modulus_limbs;

 public:
  Carryless(const Ring& ring, int degree, const Scalar& tail)
      : Carryless(ring, int(ceil_div(degree, 64)), -degree & 63, tail) {}

  void sum(std::byte* z, Strip w, const Term* terms, int many, Index count) const override {
    const int size = fixed ? fixed : planes, shift = shift_;
    for (Index at = 0; at < 8 * count; at += sizeof(U64)) {
      const auto limb = [&](Strip x, int i) { return simd::load<U64>(x.data + i * plane_bytes + at); };
      U64 total[2 * most] = {}, x[most], y[most];
      for (int t = 0; t < many; ++t) {
        U64 carried{};
        for (int i = 0; i < size; ++i) {
          const U64 own = limb(terms[t].x, i);
          x[i] = own << shift | carried, carried = own >> 1 >> (63 - shift), y[i] = limb(terms[t].y, i);
        }
        add_product(total, x, y, size);
      }
      for (int i = 0; i < size; ++i) x[i] = total[size + i];
      U64 quotient[2 * most] = {};
      add_product(quotient, x, reciprocal_, size);
      for (int i = 0; i < size; ++i) x[i] ^= quotient[size + i];
      add_product(total, x, tail_, size);
      for (int i = 0; i < size; ++i) {
        const U64 next = i + 1 < size ? total[i + 1] : U64{};
        simd::store(z + i * plane_bytes + at, limb(w, i) ^ (total[i] >> shift | next << 1 << (63 - shift)));
      }
    }
  }

 private:
  Carryless(const Ring& ring, int size, int shift, const Scalar& tail)
      : Strips(ring, 8, size, plane_bytes_for(size), size), shift_(shift) {
    u64 shifted[most] = {}, rest[most];
    limbs::add_multiple(shifted, tail.limbs.data(), u64(1) << shift, size);
    for (int i = 0; i < size; ++i) tail_[i] = U64{} + (rest[i] = shifted[i]);
    for (int bit = 64 * size - 1; bit >= 0; --bit) {
      const u64 top = limbs::add(rest, rest, rest, size);
      reciprocal_[bit / 64] |= top << bit % 64;
      for (int i = 0; i < size; ++i) rest[i] ^= shifted[i] & -top;
    }
  }

  [[gnu::always_inline]] static void add_product(U64* z, const U64* x, const U64* y, int size) {
    constexpr auto low = [](int lane) { return lane / 2 * 2 + lane % 2 * simd::lanes<u64>; };
    constexpr auto high = [](int lane) { return lane / 2 * 2 + lane % 2 * simd::lanes<u64> + 1; };
    for (int s = 0; s < 2 * size - 1; ++s) {
      U64 even{}, odd{};
      for (int i = std::max(0, s - size + 1); i <= std::min(s, size - 1); ++i) {
        const auto products = simd::carryless_lanes(x[i], y[s - i]);
        even ^= products.even, odd ^= products.odd;
      }
      z[s] ^= simd::shuffle<low>(even, odd), z[s + 1] ^= simd::shuffle<high>(even, odd);
    }
  }

  const int shift_;
  U64 tail_[most] = {}, reciprocal_[most] = {};  // both without their leading terms
};

}  // namespace

Strips* binary_strips(const Ring& ring, int degree, const Scalar& tail) {
  constexpr Index bytes = Strips::most_plane_bytes;
  if (degree <= 8) return new Lanes(ring, bytes, BitByBit<u8>(degree, tail.word()));
  if (degree <= 16) return new Lanes(ring, bytes, BitByBit<u16>(degree, tail.word()));
  if (degree <= 64) return new Carryless<1>(ring, degree, tail);
  if (degree <= 128) return new Carryless<2>(ring, degree, tail);
  return new Carryless<0>(ring, degree, tail);
}

}  // namespace mulacc::MULACC_ISA
