// Vectors of machine words, and the multiplications that each instruction set has for them.
//
// The headers of this folder are compiled once for each instruction set. Their contents are in an
// anonymous namespace, so that the linker never takes one set's copy for another's.
#pragma once
#include <type_traits>
#include <utility>

#include "isa/simd.hpp"

namespace mulacc::transforms {
namespace {

namespace simd = mulacc::MULACC_ISA::simd;
using simd::Wide;

// Without vector instructions for 64-bit products, one lane in a general register is the fastest.
using V32 = simd::U32;
using V64 = simd::Vector<u64, (simd::has_multiply32 ? simd::lanes<u64> : 1)>;
// Whether such vectors multiply only the halves of their lanes, and compare them only as signed.
constexpr bool by_halves = simd::has_multiply32 && !simd::has_multiply52;

template <class Word, class Vector>
struct Vectors {
  using T = Word;
  using V = Vector;
  static constexpr Index lanes = sizeof(V) / sizeof(T);

  static V all(u64 x) { return V{} + T(x); }
  static V load(const void* from) { return simd::load<V>(from); }
  static void store(void* to, V x) { simd::store(to, x); }

  // The first `count` lanes alone, of which there is at least one, with zeros after them.
  static V load(const void* from, Index count) {
    if constexpr (lanes == 1)
      return load(from);
    else
      return simd::load_first(static_cast<const T*>(from), count);
  }
  static void store(void* to, V x, Index count) {
    if constexpr (lanes == 1)
      store(to, x);
    else
      simd::store_first(static_cast<T*>(to), count, x);
  }

  template <class Function, std::size_t... lane>
  static constexpr V tabulate(Function f, std::index_sequence<lane...>) {
    return V{T(f(lane))...};
  }
  // The vector whose lane i is f(i).
  template <class Function>
  static constexpr V tabulate(Function f) {
    return tabulate(f, std::make_index_sequence<lanes>());
  }

  // Calls f(j, shifted) for j < steps, where `shifted` is x moved up j lanes, with the top of
  // `below` moved in.
  template <Index steps, Index j = 0, class Function>
  [[gnu::always_inline]] static void for_shifts(V below, V x, Function f) {
    if constexpr (j < steps) {
      f(j, simd::shuffle<[](Index i) { return lanes + i - j; }>(below, x));
      for_shifts<steps, j + 1>(below, x, f);
    }
  }
};

// `low` and `high` are the two words of a product. `convolve` gives lane i the whole sum over j of
// b[j] times lane i - j of a, where lanes below 0 come from the top of `below`.
template <class Word, class Vector>
struct WholeWords : Vectors<Word, Vector> {
  static constexpr int bits = 8 * sizeof(Word);

  static Vector low(Vector x, Vector y) { return x * y; }
  static Vector low_difference(Vector x, Vector y, Vector z, Vector w) { return x * y - z * w; }
};

// The even lanes and the odd ones in turn, by 64-bit products.
struct PairedWords32 : WholeWords<u32, V32> {
  using Pairs = simd::U64;

  static V odd_lanes(V x) {
    return simd::shuffle<[](Index i) { return i | 1; }>(x, x);
  }
  static Pairs even_products(V x, V y) { return simd::multiply32(Pairs(x), Pairs(y)); }
  template <Index word>
  static V merge(Pairs even, Pairs odd) {
    return simd::shuffle<[](Index i) { return (i & 1 ? lanes + i - 1 : i) + word; }>(V(even), V(odd));
  }
  static V high(V x, V y) { return merge<1>(even_products(x, y), even_products(odd_lanes(x), odd_lanes(y))); }
  // For a y that is the same in every lane.
  static V high_by_scalar(V x, V y) { return merge<1>(even_products(x, y), even_products(odd_lanes(x), y)); }
  // Operands are below 2^30, so that 16 products fit in 64 bits.
  static Wide<V> convolve(V below, V a, const T* b) {
    Pairs even{}, odd{};
    V previous = odd_lanes(a);  // the odd lanes of one shift are the even lanes of the one before
    for_shifts<lanes>(below, a, [&](Index j, V shifted) {
      even += even_products(shifted, all(b[j]));
      odd += even_products(previous, all(b[j]));
      previous = shifted;
    });
    return {merge<0>(even, odd), merge<1>(even, odd)};
  }
};

// The first half of the lanes and then the second, by 64-bit products.
struct HalvedWords32 : WholeWords<u32, V32> {
  template <int word>
  static V merge(simd::Halves<simd::U64> z) {
    return simd::deinterleave<word>(V(z.first), V(z.second));
  }
  static V high(V x, V y) { return merge<1>(simd::products32(x, y)); }
  static V high_by_scalar(V x, V y) { return high(x, y); }
  static Wide<V> convolve(V below, V a, const T* b) {
    simd::Halves<simd::U64> sums{};
    for_shifts<lanes>(below, a, [&](Index j, V shifted) {
      const auto [first, second] = simd::products32(shifted, all(b[j]));
      sums.first += first, sums.second += second;
    });
    return {merge<0>(sums), merge<1>(sums)};
  }
};

using Words32 = std::conditional_t<simd::has_multiply32, PairedWords32, HalvedWords32>;

struct Words64 : WholeWords<u64, V64> {
  static V high(V x, V y) {
    return simd::has_multiply32 ? simd::multiply64(y, x).high : V{u64(u128(x[0]) * y[0] >> 64)};
  }
  static V high_by_scalar(V x, V y) { return high(x, y); }
};

// Words of 52 bits in lanes of 64.
struct Words52 : Vectors<u64, V64> {
  static constexpr int bits = 52;
  static constexpr u64 mask = (u64(1) << bits) - 1;

  static V low(V x, V y) { return simd::add_low52(V{}, x, y); }
  static V low_difference(V x, V y, V z, V w) { return simd::add_low52(low(x, y), z, -w) & mask; }
  static V high(V x, V y) { return simd::add_high52(V{}, x, y); }
  static V high_by_scalar(V x, V y) { return high(x, y); }
  static Wide<V> convolve(V below, V a, const T* b) {
    Wide<V> sum{};
    for_shifts<lanes>(below, a, [&](Index j, V shifted) {
      const V factor = simd::in_register(all(b[j]));
      sum = {simd::add_low52(sum.low, shifted, factor), simd::add_high52(sum.high, shifted, factor)};
    });
    return {sum.low, sum.high + (sum.low >> bits)};
  }
};

}  // namespace
}  // namespace mulacc::transforms
