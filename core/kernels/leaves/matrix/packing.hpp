// Converts blocks of any layout into planes, in the order that the micro-kernel reads them.
#pragma once

#include <algorithm>

#include "engine/elements.hpp"
#include "leaves/matrix/planes.hpp"
#include "leaves/matrix/quotients.hpp"

namespace mulacc::MULACC_ISA::plane {

using simd::I32, simd::store_entries, simd::U16, simd::U32;

constexpr int lanes = simd::lanes<u32>;

// What a micro-kernel multiplies: tiles of `height` rows of a, which it reads in runs of `length` entries,
// by strips of b that are `vectors` wide.
template <class E, int height, int vectors, int length>
struct Form {
  using Entry = E;
  static constexpr int rows = height, across = vectors, cols = vectors * lanes, run = length;
  static constexpr int entry_bits = 8 * sizeof(Entry), per_lane = 32 / entry_bits;

  static I32 dot(I32 sum, U32 a, U32 b) {
    return entry_bits == 8 ? simd::dot8(sum, a, b) : simd::dot16(sum, a, b);
  }

  static void dot_both(I32& x, I32& y, U32 a, U32 b, U32 c) {
    if constexpr (entry_bits == 8)
      x = dot(x, a, b), y = dot(y, a, c);
    else
      simd::dot16_both(x, y, a, b, c);
  }

  // What is packed for a vector of a's entries, and for one of b's lanes. Dots by lane want 8-bit entries of
  // a less 128, and 16-bit ones of b apart.
  static U32 left(U32 entries) { return simd::has_lane_dots && entry_bits == 8 ? entries ^ 128 : entries; }
  static U32 right(U32 lanes) {
    return simd::has_lane_dots && entry_bits == 16 ? simd::halves_apart(lanes) : lanes;
  }
};

// A piece of an operand as the low and high halves of its entries.
template <int height, int vectors>
struct Patch {
  U32 low[height][vectors], high[height][vectors];

  // Zeros follow the view, down to the patch's last row and across to the end of the last vector.
  void fetch(const View& view, const Splitting& how) {
    const bool wide = how.wide;
    if (view.rows < height || !view.dense()) {
      std::memset(low, 0, sizeof low);
      if (wide) std::memset(high, 0, sizeof high);
    }
    with_width(view.width,
               [&]<class T>(T) { view.dense() ? fetch_rows<T>(view, wide) : gather<T>(view, wide); });
    if (how.is_signed && view.is_signed && view.width < 8) extend_signs(view);
  }

  // The low halves alone, as a function of the row and the vector. Whole vectors are read where they lie.
  [[gnu::always_inline]] auto fetch_low(const View& view, const Splitting& how) {
    const bool as_it_lies = view.rows == height && view.cols % lanes == 0 && view.dense<u32>();
    if (!as_it_lies) fetch(view, how);
    const std::byte* data = as_it_lies ? view.data : reinterpret_cast<const std::byte*>(low);
    const Index pitch = as_it_lies ? view.row_stride : Index(sizeof low[0]);
    return [=](Index i, Index v) { return simd::load<U32>(data + i * pitch + v * simd::bytes); };
  }

 private:
  void extend_signs(const View& view) {
    const u32 sign = 1u << (8 * view.width - 1);
    for (Index i = 0; i < view.rows; ++i)
      for (Index v = 0; v * lanes < view.cols; ++v)
        low[i][v] = (low[i][v] ^ sign) - sign, high[i][v] = U32(I32(low[i][v]) >> 31);
  }

  // Down the rows, so that the inner loop is long and has no edge in it.
  template <class T>
  void fetch_rows(const View view, bool wide) {
    for (Index v = 0; v * lanes < view.cols; ++v) {
      for (Index i = 0; i < view.rows; ++i) {
        const T* row = view.as<T>(i);
        const Index count = view.cols - v * lanes;
        if constexpr (sizeof(T) == 8) {
          const U32 left = U32(simd::load_first(row + v * lanes, count));
          const U32 right =
              U32(simd::load_first(row + v * lanes + lanes / 2, std::max<Index>(count - lanes / 2, 0)));
          low[i][v] = simd::deinterleave<0>(left, right);
          high[i][v] = simd::deinterleave<1>(left, right);
        } else {
          low[i][v] = simd::load_widened<u32>(row + v * lanes, count);
          if (wide) high[i][v] = U32{};
        }
      }
    }
  }

  template <class T>
  void gather(const View view, bool wide) {
    u32 *lows = reinterpret_cast<u32*>(low), *highs = reinterpret_cast<u32*>(high);
    const auto copy = [&](Index i, Index j) {
      T x;
      std::memcpy(&x, view.at(i, j), sizeof x);
      const u64 value = view.swapped ? swap_bytes(x) : x;
      lows[i * vectors * lanes + j] = u32(value);
      if (sizeof(T) == 8 && wide) highs[i * vectors * lanes + j] = u32(value >> 32);
    };
    for (Index j = 0; j < view.cols; ++j)
      for (Index i = 0; i < view.rows; ++i) copy(i, j);
  }
};

// A Splitting into digits, in registers.
struct Cutter {
  u32 n, top, offset, half;
  int bits;

  Cutter(const Modulus& modulus, const Splitting& how)
      : n(u32(modulus.n)), top(how.top), offset(how.offset), half(how.half), bits(how.digit_bits) {}

  U32 raised(U32 x) const { return x + offset - (n & U32(I32(x) > std::int32_t(top))); }

  // Karatsuba's three planes of two vectors, `apart` entries apart. `join` makes 16-bit lanes of two digits.
  template <class Join>
  [[gnu::always_inline]] void store_three(void* out, Index apart, U32 x, U32 y, Join join) const {
    x = raised(x), y = raised(y);
    const U16 low = join(x & (2 * half - 1), y & (2 * half - 1)) - u16(half);
    const U16 high = join(U32(I32(x) >> bits), U32(I32(y) >> bits));
    u16* to = static_cast<u16*>(out);
    simd::store(to, low), simd::store(to + apart, high), simd::store(to + 2 * apart, low + high);
  }
};

// Calls emit(p, plane) for each plane but Karatsuba's, where plane(low, high) is that plane of a vector of
// entries.
template <class F, class Emit>
[[gnu::always_inline]] inline void split(const Cutter& cutter, const Splitting& how, Emit emit) {
  if (how.residues.empty()) {
    const u32 mask = (1u << how.digit_bits) - 1;
    for (int p = 0; p < how.planes; ++p) {
      emit(p, [=, shift = p * how.digit_bits](const U32& x, const U32&) {
        return ((cutter.raised(x) >> shift) & mask) - cutter.half;
      });
    }
    return;
  }
  // 16-bit limbs are made signed by flipping their top bits, which the bias makes up for.
  constexpr u32 flip = F::entry_bits == 16 ? 0x80008000 : 0;
  const bool wide = how.wide;
  const u32 top_flip = flip ^ u32(how.is_signed) << 31, low_flip = wide ? flip : top_flip;
  for (int p = 0; p < how.planes; ++p) {
    const Splitting::Residue r = how.residues[p];
    emit(p, [=, inverse = 1.0f / float(r.modulus)](const U32& low, const U32& high) {
      I32 sum = F::dot(I32{} + r.bias, low ^ low_flip, U32{} + r.weights[0]);
      if (wide) sum = F::dot(sum, high ^ top_flip, U32{} + r.weights[1]);
      return U32((F::entry_bits == 8 ? centred16 : centred)(sum, r.modulus, inverse)) + r.lift;
    });
  }
}

// Plane after plane. In each, tiles of rows; in each, a run of entries from each row in turn. The end of the
// last run may be left as it was, since it meets zeros in b.
template <class F>
void pack_a(const Modulus& modulus, const Splitting& how, const View& view, std::byte* packed) {
  using Entry = typename F::Entry;
  constexpr int vectors = 64 / lanes;
  static_assert(F::run == lanes || (F::run == vectors * lanes && F::entry_bits == 8));
  const Index depth = round_up(view.cols, F::run), plane_size = round_up(view.rows, F::rows) * depth;
  const Cutter cutter(modulus, how);
  const bool by_karatsuba = F::entry_bits == 16 && how.by_karatsuba();
  Patch<F::rows, vectors> patch;
  for (Index i = 0; i < view.rows; i += F::rows) {
    for (Index k = 0; k < view.cols; k += vectors * lanes) {
      const Index cols = std::min<Index>(vectors * lanes, view.cols - k);
      const View part = view.block(i, k, std::min<Index>(F::rows, view.rows - i), cols);
      Entry* first = reinterpret_cast<Entry*>(packed) + i * depth + k * F::rows;
      if (by_karatsuba) {
        const auto entries = patch.fetch_low(part, how);
        const auto in_order = [](U32 x, U32 y) {
          U16 both;
          store_entries(reinterpret_cast<u16*>(&both), x, y);
          return both;
        };
        for (Index v = 0; v * lanes < cols; ++v)
          for (int r = 0; r < F::rows; r += 2, first += 2 * lanes)
            cutter.store_three(first, plane_size, entries(r, v), entries(r + 1, v), in_order);
        continue;
      }
      patch.fetch(part, how);
      split<F>(cutter, how, [&](int p, auto plane) {
        Entry* out = first + p * plane_size;
        const auto entries = [&](int r, Index v) {
          return F::left(plane(patch.low[r][v], patch.high[r][v]));
        };
        if constexpr (F::run == lanes) {
          for (Index v = 0; v * lanes < cols; ++v)
            for (int r = 0; r < F::rows; r += 2, out += 2 * lanes)
              store_entries(out, entries(r, v), entries(r + 1, v));
        } else {
          for (Index v = 0; v * lanes < cols; v += 2) {
            const Index next = (v + 1) * lanes < cols ? v + 1 : v;
#pragma GCC unroll 2
            for (int r = 0; r < F::rows; ++r)
              store_entries(out + r * F::run + v * lanes, entries(r, v), entries(r, next));
          }
        }
      });
    }
  }
}

// Strip after strip; in each, plane after plane; in each, a lane for `per_lane` rows of each column.
template <class F>
void pack_b(const Modulus& modulus, const Splitting& how, const View& view, std::byte* packed) {
  using Entry = typename F::Entry;
  const Index depth = round_up(view.rows, F::run);
  Patch<lanes, F::across> patch;
  const auto pack = [&, depth, cutter = Cutter(modulus, how)](Index k,
                                                              Index j) __attribute__((always_inline)) {
    const Index cols = std::min<Index>(F::cols, view.cols - j), width = round_up(cols, lanes);
    const View part = view.block(k, j, std::min<Index>(lanes, view.rows - k), cols);
    Entry* strip = reinterpret_cast<Entry*>(packed) + j * how.planes * depth;
    if (F::entry_bits == 16 && how.by_karatsuba()) {
      const auto entries = patch.fetch_low(part, how);
      const auto in_turns = [](U32 x, U32 y) { return U16(F::right((x & 0xffff) | y << 16)); };
      for (Index v = 0; v * lanes < cols; ++v)
        for (int r = 0; r < lanes; r += 2)
          cutter.store_three(strip + (k + r) * width + 2 * v * lanes, depth * width, entries(r, v),
                             entries(r + 1, v), in_turns);
      return;
    }
    patch.fetch(part, how);
    split<F>(cutter, how, [&](int p, auto plane) {
      Entry* out = strip + (p * depth + k) * width;
      for (Index v = 0; v * lanes < cols; ++v) {
#pragma GCC unroll 4
        for (int r = 0; r < lanes; r += F::per_lane) {
          U32 lane{};
          for (int e = 0; e < F::per_lane; ++e)
            lane |= (plane(patch.low[r + e][v], patch.high[r + e][v]) & Entry(~0)) << e * F::entry_bits;
          simd::store(out + r * width + v * lanes * F::per_lane, F::right(lane));
        }
      }
      if (F::run > lanes && k + lanes >= view.rows)
        std::fill_n(out + lanes * width, (depth - k - lanes) * width, 0);
    });
  };
  // In the order that reads the operand's memory in runs.
  const Index band = view.column_major() ? view.rows : lanes;
  for (Index top = 0; top < view.rows; top += band)
    for (Index j = 0; j < view.cols; j += F::cols)
      for (Index k = top; k < top + band; k += lanes) pack(k, j);
}

}  // namespace mulacc::MULACC_ISA::plane
