#include "leaves/digits/radix.hpp"

#include <algorithm>

#include "engine/elements.hpp"

namespace mulacc::MULACC_ISA {
namespace {

constexpr Index piece = 1024;

// The estimate of each quotient is at most one short. Inlined, GCC forgets how narrow `reciprocal` is.
template <class T, class Digit>
[[gnu::noinline]] void divide(T* __restrict quotients, Digit* __restrict rests, const T* __restrict x, T base,
                              T reciprocal, Index count) {
  using Double = std::conditional_t<sizeof(T) == 2, u32, u64>;
  constexpr int bits = 8 * sizeof(T);
  for (Index i = 0; i < count; ++i) {
    const T quotient = T(Double(x[i]) * reciprocal >> bits), rest = T(x[i] - u32(quotient) * base);
    quotients[i] = T(quotient + (rest >= base)), rests[i] = Digit(std::min<T>(rest, T(rest - base)));
  }
}

template <class T, class Digit>
void append(T* __restrict to, const T* __restrict x, const Digit* __restrict digits, T base, Index count) {
  for (Index i = 0; i < count; ++i) to[i] = T(u32(x[i]) * base + digits[i]);
}

template <class T, class Digit>
void spread_in(const View& row, const View& out, u32 base) {
  const T reciprocal = T((u64(1) << 8 * sizeof(T)) / base);
  T turns[2][piece];
  Digit spare[piece];
  for (Index j = 0; j < row.cols; j += piece) {
    const Index count = std::min(piece, row.cols - j);
    const T* x = read(row, 0, j, count, turns[1]);
    for (Index d = 0; d + 1 < out.rows; x = turns[d++ % 2])
      write(out, d, j, count, spare,
            [&](Digit* to) { divide(turns[d % 2], to, x, T(base), reciprocal, count); });
    store(out, out.rows - 1, j, count, x);
  }
}

template <class T, class Digit>
void gather_in(const View& in, const View& row, u32 base) {
  T turns[2][piece];
  Digit spare[piece];
  for (Index j = 0; j < row.cols; j += piece) {
    const Index count = std::min(piece, row.cols - j);
    const auto step = [&](T* to, Index d) {
      append(to, turns[(d + 1) % 2], read(in, d, j, count, spare), T(base), count);
    };
    load(in, in.rows - 1, j, count, turns[(in.rows - 1) % 2]);
    for (Index d = in.rows - 2; d > 0; --d) step(turns[d % 2], d);
    write(row, 0, j, count, turns[0], [&](T* to) { step(to, 0); });
  }
}

void spread(const View& row, const View& digits, u32 base, u32 largest) {
  (base >> 8       ? spread_in<u32, u16>
   : largest >> 16 ? spread_in<u32, u8>
                   : spread_in<u16, u8>)(row, digits, base);
}

void gather(const View& digits, const View& row, u32 base, u32 largest) {
  (base >> 8       ? gather_in<u32, u16>
   : largest >> 16 ? gather_in<u32, u8>
                   : gather_in<u16, u8>)(digits, row, base);
}

}  // namespace

constinit const RadixLoops radix_loops{spread, gather};

}  // namespace mulacc::MULACC_ISA
