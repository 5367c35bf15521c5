// What each primitive means, in plain C++ at any width. A set that declares one of these names in `simd`
// hides the reference, and it inherits the rest. Include isa/simd.hpp instead.
#pragma once

#include "isa/vectors.hpp"

namespace mulacc::MULACC_ISA::reference {

using simd::lanes, simd::lanes_of, simd::Vector;

// Fewer elements than a vector holds, then zeros. Nothing past them is touched.
template <class T>
inline Vector<T> load_part(const T* from, Index count) {
  Vector<T> v{};
  std::memcpy(&v, from, count * sizeof(T));
  return v;
}

template <class T>
inline void store_part(T* to, Index count, Vector<T> v) {
  std::memcpy(to, &v, count * sizeof(T));
}

// One element for each lane of a Vector<Lane>, at the start of whatever register widen() takes.
template <class Lane, class T>
inline auto load_narrow(const T* from) {
  return simd::load<Vector<T, lanes<Lane>>>(from);
}

template <class Lane, class T>
inline Vector<Lane> widen(Vector<T, lanes<Lane>> x) {
  return __builtin_convertvector(x, Vector<Lane>);
}

// x itself. It keeps a vector that is used several times from being loaded again for each use.
template <class V>
inline V in_register(V x) {
  return x;
}

// The full products of the low 32 bits of 64-bit lanes.
template <class V>
inline V multiply32(V x, V y) {
  for (int i = 0; i < lanes_of<V>; ++i) x[i] = u64(u32(x[i])) * u32(y[i]);
  return x;
}

// The full products of 32-bit lanes.
inline simd::Halves<simd::U64> products32(simd::U32 x, simd::U32 y) {
  simd::Halves<simd::U64> z;
  for (int i = 0, j = lanes<u64>; i < lanes<u64>; ++i, ++j)
    z.first[i] = u64(x[i]) * y[i], z.second[i] = u64(x[j]) * y[j];
  return z;
}

// Each 64-bit lane of `sum` gains the low 52 bits, or the high 52, of the product of x's and y's low 52.
template <class V>
inline V add_low52(V sum, V x, V y) {
  for (int i = 0; i < lanes_of<V>; ++i) sum[i] += x[i] * y[i] << 12 >> 12;
  return sum;
}

template <class V>
inline V add_high52(V sum, V x, V y) {
  for (int i = 0; i < lanes_of<V>; ++i) sum[i] += u64(u128(x[i] << 12) * (y[i] << 12 >> 12) >> 64);
  return sum;
}

// Whether fused() is fast, and worth more than the set's integer products. A set for which it is says so.
constexpr bool has_fused = false;

// x·y + z on doubles, rounded once.
template <class V>
inline V fused(V x, V y, V z) {
  for (int i = 0; i < lanes_of<V>; ++i) z[i] = __builtin_fma(x[i], y[i], z[i]);
  return z;
}

// The high halves of the products of signed lanes.
inline simd::U16 high16(simd::U16 x, simd::U16 y) {
  for (int i = 0; i < lanes<u16>; ++i) x[i] = u16(std::int16_t(x[i]) * std::int16_t(y[i]) >> 16);
  return x;
}

// Each lane of `sum` gains the dot product of the two signed 16-bit entries that a and b each hold there.
inline simd::I32 dot16(simd::I32 sum, simd::U32 a, simd::U32 b) {
  using simd::I32, simd::U32;
  return I32(U32(sum) + U32((I32(a << 16) >> 16) * (I32(b << 16) >> 16)) +
             U32((I32(a) >> 16) * (I32(b) >> 16)));
}

// Whether dot8() is fast. A set that has it says so in its shape.hpp.
constexpr bool has_dot8 = false;

// Like dot16(), for four 8-bit entries, which are unsigned in a and signed in b.
inline simd::I32 dot8(simd::I32 sum, simd::U32 a, simd::U32 b) {
  using simd::I32, simd::U32;
  U32 total = U32(sum);
  for (int up = 0; up < 32; up += 8) total += (a << up >> 24) * U32(I32(b << up) >> 24);
  return I32(total);
}

// Whether the next two are fast. A set that has them says so in its shape.hpp.
constexpr bool has_lane_dots = false;

// Like dot8(), but one lane of a meets every lane of b, and its entries are signed too.
template <int lane>
inline simd::I32 lane_dot8(simd::I32 sum, simd::U32 a, simd::U32 b) {
  using simd::I32, simd::U32;
  U32 total = U32(sum);
  for (int up = 0; up < 32; up += 8) total += u32(std::int8_t(a[lane] << up >> 24)) * U32(I32(b << up) >> 24);
  return I32(total);
}

// Like dot16(), but one lane of a meets every lane of b, which comes from halves_apart().
template <int lane>
inline simd::I32 lane_dot16(simd::I32 sum, simd::U32 a, simd::U32 b) {
  constexpr auto source = [](int i) { return i / 2 + i % 2 * lanes<u32>; };
  return dot16(sum, simd::U32{} + a[lane], simd::U32(simd::shuffle<source>(simd::U16(b), simd::U16(b))));
}

// The low 16 bits of each lane, and then the high 16 of each.
inline simd::U32 halves_apart(simd::U32 x) {
  constexpr auto source = [](int i) { return i % lanes<u32> * 2 + i / lanes<u32>; };
  return simd::U32(simd::shuffle<source>(simd::U16(x), simd::U16(x)));
}

// Stores the lanes of x and then those of y, each as one entry. A 16-bit entry must hold its signed value.
template <class Entry>
inline void store_entries(Entry* to, simd::U32 x, simd::U32 y) {
  using Entries = Vector<Entry>;
  constexpr auto source = [](int i) { return i * 4 / sizeof(Entry) % (2 * lanes_of<Entries>); };
  const Entries both = simd::shuffle<source>(Entries(x), Entries(y));
  std::memcpy(to, &both, 2 * lanes<u32> * sizeof(Entry));
}

// Whether Tiles is fast. A set that has them says so in its shape.hpp.
constexpr bool has_tiles = false;

// Eight registers of 16 rows of 64 bytes. A thread has at most one Tiles at a time, and while that lasts it
// calls nothing that may have another.
class Tiles {
 public:
  template <int tile>
  void zero() {
    std::memset(rows_[tile], 0, sizeof rows_[tile]);
  }

  // `again` says whether that memory will be loaded again soon.
  template <int tile, bool again>
  void load(const void* from, Index stride) {
    for (int i = 0; i < 16; ++i) std::memcpy(rows_[tile][i], static_cast<const u8*>(from) + i * stride, 64);
  }

  template <int tile>
  void store(void* to, Index stride) {
    for (int i = 0; i < 16; ++i) std::memcpy(static_cast<u8*>(to) + i * stride, rows_[tile][i], 64);
  }

  // The product of two matrices of 32-bit lanes, where lanes multiply as in dot8(), is added to `sum`.
  template <int sum, int a, int b>
  void multiply() {
    for (int i = 0; i < 16; ++i)
      for (int k = 0; k < 16; ++k)
        for (int j = 0; j < 16; j += lanes<u32>)
          simd::store(rows_[sum][i] + j,
                      dot8(simd::load<simd::I32>(rows_[sum][i] + j), simd::U32{} + rows_[a][i][k],
                           simd::load<simd::U32>(rows_[b][k] + j)));
  }

 private:
  u32 rows_[8][16][16];
};

// Sixteen bytes, again and again.
inline simd::U8 repeat16(const u8* from) {
  simd::U8 v;
  for (int i = 0; i < lanes<u8>; ++i) v[i] = from[i % 16];
  return v;
}

// Each group of 16 bytes is a table for the indices beside it. An index is below 16, or 255 for a zero.
inline simd::U8 look_up_bytes(simd::U8 tables, simd::U8 indices) {
  simd::U8 v;
  for (int i = 0; i < lanes<u8>; ++i) v[i] = indices[i] < 16 ? tables[i / 16 * 16 + indices[i]] : 0;
  return v;
}

// table[index mod 16], in each lane.
inline simd::U64 look_up_words(const u64* table, simd::U64 indices) {
  for (int i = 0; i < lanes<u64>; ++i) indices[i] = table[indices[i] % 16];
  return indices;
}

// Each byte of x times its lane's 8×8 matrix over GF(2). Byte 7 - t of a matrix is the row that gives bit t.
inline simd::U64 apply_bit_matrices(simd::U64 x, simd::U64 matrices) {
  simd::U64 images{};
  for (int t = 0; t < 8; ++t) {
    simd::U64 row = matrices << 8 * t >> 56;
    row |= row << 8, row |= row << 16, row |= row << 32;
    simd::U64 parity = x & row;
    parity ^= parity >> 4, parity ^= parity >> 2, parity ^= parity >> 1;
    images |= (parity & 0x0101010101010101) << t;
  }
  return images;
}

inline simd::U64 exclusive_or(simd::U64 x, simd::U64 y, simd::U64 z) { return x ^ y ^ z; }

// The product of two polynomials over GF(2), from integer products of every fifth bit: at most 13 terms
// meet in a place, so no carry reaches the next.
inline u128 carryless_product(u64 x, u64 y) {
  constexpr u64 fifths = 0x1084210842108421;
  constexpr u128 wide_fifths = u128(fifths) << 65 | fifths;
  u128 z = 0;
#pragma GCC unroll 5
  for (int s = 0; s < 5; ++s) {
    u128 sum = 0;
#pragma GCC unroll 5
    for (int i = 0; i < 5; ++i) sum ^= u128(x & fifths << i) * (y & fifths << (s + 5 - i) % 5);
    z |= sum & wide_fifths << s;
  }
  return z;
}

// The same for x times each 64-bit lane of y. A product fills the pair of lanes that its factor was in.
template <class V>
inline simd::EvenAndOdd<V> carryless_products(u64 x, V y) {
  u128 products[2][lanes_of<V> / 2];
  for (int i = 0; i < lanes_of<V>; ++i) products[i % 2][i / 2] = carryless_product(x, y[i]);
  return {simd::load<V>(products[0]), simd::load<V>(products[1])};
}

// The same for each lane of x times that lane of y. It is long, and costs far more than a call.
template <class V>
[[gnu::noinline]] inline simd::EvenAndOdd<V> carryless_lanes(V x, V y) {
  u128 products[2][lanes_of<V> / 2];
  for (int i = 0; i < lanes_of<V>; ++i) products[i % 2][i / 2] = carryless_product(x[i], y[i]);
  return {simd::load<V>(products[0]), simd::load<V>(products[1])};
}

// Bit i is the top bit of byte i.
inline u64 top_bits(simd::U8 x) {
  const simd::U64 tops = simd::U64(x) >> 7 & 0x0101010101010101;
  u64 bits = 0;
  for (int i = 0; i < lanes<u64>; ++i) bits |= tops[i] * 0x0102040810204080 >> 56 << 8 * i;
  return bits;
}

// Byte i is 255 if bit i is set, and otherwise 0.
inline simd::U8 byte_masks(u64 bits) {
  simd::U64 spread;
  for (int i = 0; i < lanes<u64>; ++i) spread[i] = (bits >> 8 * i & 255) * 0x0101010101010101;
  return simd::U8(simd::U8(spread & 0x8040201008040201) != 0);
}

}  // namespace mulacc::MULACC_ISA::reference

namespace mulacc::MULACC_ISA::simd {
using namespace reference;
}
