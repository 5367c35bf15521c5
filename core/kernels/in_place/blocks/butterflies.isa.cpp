#include "in_place/blocks/butterflies.hpp"

#include "isa/simd.hpp"

namespace mulacc::transforms::MULACC_ISA {
namespace {

namespace simd = mulacc::MULACC_ISA::simd;

// With `spare_bit`, n is below half of what a word holds, so that the top bit of a difference is its sign.
template <class T, bool spare_bit, bool undo>
struct Butterfly {
  using V = simd::Vector<T>;
  V n, half;

  explicit Butterfly(u64 modulus) : n(V{} + T(modulus)), half(V{} + T(modulus / 2 + 1)) {}

  V subtract(V x, V y) const { return spare_bit ? simd::raise_negative(x - y, n) : x - y + (n & V(x < y)); }
  V add(V x, V y) const { return subtract(x, n - y); }

  void operator()(V& x, V& y) const {
    if constexpr (undo) {
      const V sum = add(x, y);
      y = (sum >> 1) + (half & -(sum & 1));
      x = subtract(x, y);
    } else {
      const V sum = add(x, y);
      y = subtract(y, x);
      x = sum;
    }
  }
};

// Blocks come as the two halves of each, and x^(length/2) acts on those as i does on a complex number.
// This is the butterfly of `low` and i^quarters·high.
template <int quarters, class Step, class V>
[[gnu::always_inline]] inline void turned(const Step& step, V* low, V* high) {
  quarters > 0 ? step(high[quarters % 2], low[0]) : step(low[0], high[0]);
  quarters > 1 ? step(high[1], low[1]) : step(low[1], high[1 - quarters % 2]);
}

// A loop over `count` words, a multiple of the lanes, of several arrays.
template <class T>
using Loop = void (*)(u64 n, T* const* arrays, Index count);

template <class T, bool spare_bit, bool undo>
[[gnu::flatten]] void pair_loop(u64 n, T* const* arrays, Index count) {
  using V = simd::Vector<T>;
  const Butterfly<T, spare_bit, undo> step(n);
  T *const x = arrays[0], *const y = arrays[1];
  for (Index i = 0; i < count; i += simd::lanes<T>) {
    V left = simd::load<V>(x + i), right = simd::load<V>(y + i);
    step(left, right);
    simd::store(x + i, left), simd::store(y + i, right);
  }
}

template <class T, bool spare_bit, bool undo, int wraps>
[[gnu::flatten]] void two_level_loop(u64 n, T* const* arrays, Index count) {
  using V = simd::Vector<T>;
  constexpr int first = wraps & 1, second = wraps >> 1 & 1, third = wraps >> 2;
  const Butterfly<T, spare_bit, undo> step(n);
  T* at[8];
  std::memcpy(at, arrays, sizeof at);
  for (Index i = 0; i < count; i += simd::lanes<T>) {
    V v[8];
#pragma GCC unroll 8
    for (int j = 0; j < 8; ++j) v[j] = simd::load<V>(at[j] + i);
    if constexpr (!undo) turned<first + second>(step, v, v + 4), turned<second + third>(step, v + 2, v + 6);
    turned<first>(step, v, v + 2), turned<1 + third>(step, v + 4, v + 6);
    if constexpr (undo) turned<first + second>(step, v, v + 4), turned<second + third>(step, v + 2, v + 6);
#pragma GCC unroll 8
    for (int j = 0; j < 8; ++j) simd::store(at[j] + i, v[j]);
  }
}

// Runs a loop on any count. It takes in place the vectors that are aligned in the first array. The first and
// last vectors, which overlap those, are done on copies.
template <int streams, class T>
[[gnu::noinline]] void run_loop(Loop<T> loop, u64 n, T* const* arrays, Index count) {
  constexpr Index lanes = simd::lanes<T>, vector = lanes * sizeof(T);
  const Index head = -reinterpret_cast<std::uintptr_t>(arrays[0]) % vector / sizeof(T);
  if (count % lanes == 0 && (!head || count < 16 * lanes)) return loop(n, arrays, count);
  alignas(vector) T ends[streams][2 * lanes];
  T *copies[streams], *middles[streams];
  for (int j = 0; j < streams; ++j) copies[j] = ends[j];
  if (count < lanes) {
    for (int j = 0; j < streams; ++j) simd::store(ends[j], simd::load_first(arrays[j], count));
    loop(n, copies, lanes);
    for (int j = 0; j < streams; ++j) std::memcpy(arrays[j], ends[j], count * sizeof(T));
    return;
  }
  for (int j = 0; j < streams; ++j) {
    std::memcpy(ends[j], arrays[j], vector), std::memcpy(ends[j] + lanes, arrays[j] + count - lanes, vector);
    middles[j] = arrays[j] + head;
  }
  loop(n, middles, (count - head) / lanes * lanes);
  loop(n, copies, 2 * lanes);
  for (int j = 0; j < streams; ++j)
    std::memcpy(arrays[j], ends[j], vector), std::memcpy(arrays[j] + count - lanes, ends[j] + lanes, vector);
}

template <class T>
bool has_spare_bit(u64 n) {
  return n >> (8 * sizeof(T) - 1) == 0;
}

template <class T>
void pairs(u64 n, void* const* arrays, Index count, bool undo) {
  static constexpr Loop<T> loops[2][2] = {{pair_loop<T, false, false>, pair_loop<T, false, true>},
                                          {pair_loop<T, true, false>, pair_loop<T, true, true>}};
  run_loop<2>(loops[has_spare_bit<T>(n)][undo], n, reinterpret_cast<T* const*>(arrays), count);
}

template <class T, int... variant>
Loop<T> two_level_variant(int chosen, std::integer_sequence<int, variant...>) {
  static constexpr Loop<T> loops[] = {
      two_level_loop<T, bool(variant & 16), bool(variant & 8), variant & 7>...};
  return loops[chosen];
}

template <class T>
void two_levels(u64 n, void* const* arrays, Index count, int wraps, bool undo) {
  const int variant = 16 * has_spare_bit<T>(n) + 8 * undo + wraps;
  run_loop<8>(two_level_variant<T>(variant, std::make_integer_sequence<int, 32>()), n,
              reinterpret_cast<T* const*>(arrays), count);
}

}  // namespace

constinit const ButterflyLoops butterfly_loops[4] = {{pairs<u8>, two_levels<u8>},
                                                     {pairs<u16>, two_levels<u16>},
                                                     {pairs<u32>, two_levels<u32>},
                                                     {pairs<u64>, two_levels<u64>}};

}  // namespace mulacc::transforms::MULACC_ISA
