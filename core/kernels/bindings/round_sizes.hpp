// Small products whose sizes round alike share a plan, and so a shortcut.
#pragma once

#include <bit>
#include <optional>

#include "bindings/arrays.hpp"

namespace mulacc {

// Up to 4 it is the size itself. Then it is the next multiple of 8 that has three significant bits.
constexpr Index round_size(Index size) {
  return size <= 4 ? size : round_up(size, Index(std::max<u64>(std::bit_floor(u64(size)) / 4, 8)));
}

// What the shapes say of one product of row-major matrices, or of polynomials.
struct PlainSizes {
  std::array<Index, 4> sizes;  // all that its plan may depend on
  Index reach;

  // Nothing, if they make no such product.
  static std::optional<PlainSizes> of(const ArrayObject& c, const ArrayObject& a, const ArrayObject& b) {
    if (c.axes != a.axes || c.axes != b.axes || !(c.flags & a.flags & b.flags & ArrayObject::row_major))
      return {};
    if (c.axes == 1) {
      const Index m = a.shape[0], n = b.shape[0];
      if (m && n && c.shape[0] >= m + n - 1) return {{{m, n, m + n - 1, c.shape[0]}, m + n - 1}};
    } else if (c.axes == 2) {
      const Index m = a.shape[0], k = a.shape[1], n = b.shape[1];
      if (m && k && n && c.shape[0] == m && b.shape[0] == k && c.shape[1] == n) return {{{m, k, n}, n}};
    }
    return {};
  }
};

}  // namespace mulacc
