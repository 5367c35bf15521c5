#include "leaves/digits/radix.hpp"

#include <algorithm>

#include "engine/elements.hpp"

namespace mulacc::MULACC_ISA {
namespace {

constexpr Index piece = 1024;

// The estimate of each quotient is at most one short.
template <class T, class Double>
void spread_in(const View& row, const View& out, T base) {
  constexpr int bits = 8 * sizeof(T);
  const T reciprocal = T((u64(1) << bits) / base);
  T x[piece], digits[piece];
  for (Index j = 0; j < row.cols; j += piece) {
    const Index count = std::min(piece, row.cols - j);
    load(row, 0, j, count, x);
    for (Index d = 0; d + 1 < out.rows; ++d) {
      for (Index i = 0; i < count; ++i) {
        const T quotient = T(Double(x[i]) * reciprocal >> bits), rest = T(x[i] - u32(quotient) * base);
        x[i] = T(quotient + (rest >= base)), digits[i] = std::min<T>(rest, T(rest - base));
      }
      store(out, d, j, count, digits);
    }
    store(out, out.rows - 1, j, count, x);
  }
}

template <class T>
void gather_in(const View& in, const View& row, T base) {
  T x[piece], digits[piece];
  for (Index j = 0; j < row.cols; j += piece) {
    const Index count = std::min(piece, row.cols - j);
    load(in, in.rows - 1, j, count, x);
    for (Index d = in.rows - 2; d >= 0; --d) {
      load(in, d, j, count, digits);
      for (Index i = 0; i < count; ++i) x[i] = T(u32(x[i]) * base + digits[i]);
    }
    store(row, 0, j, count, x);
  }
}

void spread(const View& row, const View& digits, u32 base, u32 largest) {
  largest >> 16 ? spread_in<u32, u64>(row, digits, base) : spread_in<u16, u32>(row, digits, u16(base));
}

void gather(const View& digits, const View& row, u32 base, u32 largest) {
  largest >> 16 ? gather_in<u32>(digits, row, base) : gather_in<u16>(digits, row, u16(base));
}

}  // namespace

constinit const RadixLoops radix_loops{spread, gather};

}  // namespace mulacc::MULACC_ISA
