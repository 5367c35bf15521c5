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

// Each lane of `sum` gains the dot product of the entries that a and b hold there. Entries of 16 bits are
// signed. Those of 8 are unsigned in a and signed in b.
inline simd::I32 dot(simd::I32 sum, simd::U32 a, simd::U32 b) {
  using simd::I32, simd::U32;
  constexpr int bits = 8 * sizeof(simd::Entry);
  U32 total = U32(sum);
  for (int up = 0; up < 32; up += bits) {
    const U32 x = bits == 8 ? a << up >> 24 : U32(I32(a << up) >> 16);
    total += x * U32(I32(b << up) >> (32 - bits));
  }
  return I32(total);
}

// Stores the lanes of x and then those of y, each as one entry. A 16-bit entry must hold its signed value.
inline void store_entries(simd::Entry* to, simd::U32 x, simd::U32 y) {
  using Entries = Vector<simd::Entry>;
  constexpr auto source = [](int i) { return i * 4 / sizeof(simd::Entry) % (2 * lanes_of<Entries>); };
  const Entries both = simd::shuffle<source>(Entries(x), Entries(y));
  std::memcpy(to, &both, 2 * lanes<u32> * sizeof(simd::Entry));
}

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

}  // namespace mulacc::MULACC_ISA::reference

namespace mulacc::MULACC_ISA::simd {
using namespace reference;
}
