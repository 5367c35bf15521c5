#include "leaves/matrix/narrow.hpp"

#include <algorithm>

#include "arithmetic/factor.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::I32, simd::U16, simd::U32, simd::U64, simd::U8;
constexpr Index lanes = simd::lanes<u32>;
// A tile of sums is four vectors by this many, which depends on the number of registers.
constexpr int side = simd::plane_tile_rows * simd::plane_tile_vectors >= 24 ? 4 : 2;

// Lanes of x and y in turn, from the first half of each 16 bytes or from the second.
template <int half, class V>
V zip(V x, V y) {
  constexpr int all = simd::lanes_of<V>, group = 16 / sizeof(x[0]);
  return simd::shuffle<[](int i) {
    return i / group * group + (half * group + i % group) / 2 + i % 2 * all;
  }>(x, y);
}

// How entries meet digits. Without 8-bit dot products, a vector of bytes is taken in two parts: its even
// entries, and its odd ones.
template <class E>
struct Form {
  using Entry = E;
  static constexpr bool by_bytes = sizeof(Entry) == 1 && simd::has_dot8;
  using Digit = std::conditional_t<by_bytes, std::int8_t, std::int16_t>;
  static constexpr int per_lane = 4 / sizeof(Digit), parts = sizeof(Digit) / sizeof(Entry);
  static constexpr Index step = simd::lanes<Entry>;

  static I32 dot(I32 sum, U32 entries, U32 digits) {
    return by_bytes ? simd::dot8(sum, entries, digits) : simd::dot16(sum, entries, digits);
  }
  static U32 part(U32 x, int p) { return parts == 1 ? x : U32(p ? U16(x) >> 8 : U16(x) & 255); }

  // Four vectors, with a lane for each column of `per_lane` lines. line(r, v) is vector v of line r.
  template <class Line>
  [[gnu::always_inline]] static void interleave(Line line, U32* out) {
    simd::unrolled<2>([&]<int h>() __attribute__((always_inline)) {
      if constexpr (sizeof(Entry) == 2) {
        const U16 x = U16(line(0, h)), y = U16(line(1, h));
        out[2 * h] = U32(zip<0>(x, y)), out[2 * h + 1] = U32(zip<1>(x, y));
      } else if constexpr (by_bytes) {
        const U16 x = U16(zip<h>(U8(line(0, 0)), U8(line(1, 0)))),
                  y = U16(zip<h>(U8(line(2, 0)), U8(line(3, 0))));
        out[2 * h] = U32(zip<0>(x, y)), out[2 * h + 1] = U32(zip<1>(x, y));
      } else {
        const U8 x = zip<h>(U8(line(0, 0)), U8(line(1, 0)));
        out[2 * h] = U32(zip<0>(x, U8{})), out[2 * h + 1] = U32(zip<1>(x, U8{}));
      }
    });
  }
  // The first of the four columns that are in the q-th 16 bytes of vector v of those.
  static constexpr int column(int v, int q) {
    return sizeof(Entry) == 1 ? 16 * q + 4 * v : v / 2 * step + 8 * q + v % 2 * 4;
  }
};

template <class F>
void cut(const Digits& how, u64 n, u64* words, Index count, bool for_dots, std::byte* digits, Index pitch,
         u64* sums) {
  const u64 top = how.top, raise = how.raise;
  const Index padded = round_up(count, NarrowLoops::run);
  for (Index k = 0; k < count; ++k) words[k] += raise - (words[k] > top ? n : 0);
  for (int j = 0; j < how.count; ++j) {
    auto* __restrict row = reinterpret_cast<typename F::Digit*>(digits + j * pitch);
    const std::int32_t half = 1 << (how.bits - 1), shift = j * how.bits;
    std::int32_t sum = 0;
    for (Index k = 0; k < count; ++k) {
      const std::int32_t digit = std::int32_t(u32(words[k] >> shift) & (2 * half - 1)) - half;
      row[k] = typename F::Digit(digit), sum += digit;
    }
    std::fill(row + count, row + padded, 0);
    sums[j] += u64(sum);
    for (Index k = 0; F::parts == 2 && for_dots && k < padded; k += F::step) {
      const U16 x = simd::load<U16>(row + k), y = simd::load<U16>(row + k + F::step / 2);
      simd::store(row + k, simd::deinterleave<0>(x, y));
      simd::store(row + k + F::step / 2, simd::deinterleave<1>(x, y));
    }
  }
}

// Calls tile<width>(j) for tiles that cover the columns, of `widest` as far as possible.
template <int widest, class Tile>
[[gnu::always_inline]] inline void in_tiles(Index j, Index cols, Tile tile) {
  for (; j + widest <= cols; j += widest) tile.template operator()<widest>(j);
  if constexpr (widest > 1) in_tiles<widest / 2>(j, cols, tile);
}

// Lane i is the sum of the lanes of x[i], for `count` vectors.
template <int count, int summed = simd::lanes<u64>>
[[gnu::always_inline]] inline U64 lane_sums(const U64* x) {
  if constexpr (summed == 1) {
    return x[0];
  } else {
    constexpr int left = std::min(count, summed / 2);
    const U64 y = lane_sums<left, summed / 2>(x);
    U64 z{};
    if constexpr (count > left) z = lane_sums<count - left, summed / 2>(x + left);
    return simd::deinterleave<0>(y, z) + simd::deinterleave<1>(y, z);
  }
}

// Some rows from i on, against the columns from j on. It starts to fetch as many from `ahead`, `apart` bytes
// apart.
template <class F, int cols>
[[gnu::noinline]] void dot_tile(const NarrowBlock& block, Index i, Index j, Index first, Index depth,
                                const std::byte* ahead, Index apart) {
  using Entry = typename F::Entry;
  const Entry* rows[side];
  for (int r = 0; r < side; ++r) rows[r] = block.a.as<Entry>(std::min(i + r, block.a.rows - 1), first);
  const Index pitch = block.digits_pitch;
  const std::byte* digits = block.digits + j * pitch + first * Index(sizeof(typename F::Digit));
  const U32 flip = U32{} + block.flip;
  // Each lane starts from 2^31, so that it can be read as unsigned.
  I32 sum[cols * side];
  simd::unrolled<cols * side>([&]<int t>()
                                  __attribute__((always_inline)) { sum[t] = I32(U32{} + (1u << 31)); });
  const auto step = [&](Index k, Index count) __attribute__((always_inline)) {
    U32 x[side];
    simd::unrolled<side>([&]<int r>() __attribute__((always_inline)) {
      __builtin_prefetch(ahead + r * apart + k * Index(sizeof(Entry)), 0, 2);
      x[r] = U32(simd::load_first(rows[r] + k, count)) ^ flip;
    });
    simd::unrolled<F::parts * cols>([&]<int t>() __attribute__((always_inline)) {
      constexpr int p = t / cols, c = t % cols;
      const U32 y =
          simd::load<U32>(digits + c * pitch + k * Index(sizeof(typename F::Digit)) + p * simd::bytes);
      simd::unrolled<side>([&]<int r>() __attribute__((always_inline)) {
        sum[c * side + r] = F::dot(sum[c * side + r], F::part(x[r], p), y);
      });
    });
  };
  if (depth % F::step) step(depth - depth % F::step, depth % F::step);
  for (Index k = 0; k + F::step <= depth; k += F::step) step(k, F::step);

  constexpr int all = cols * side, together = std::min(all, simd::lanes<u64>);
  U64 pairs[all];
  alignas(64) u64 totals[all + simd::lanes<u64>];
  simd::unrolled<all>([&]<int t>() __attribute__((always_inline)) {
    pairs[t] = (U64(sum[t]) & 0xffffffff) + (U64(sum[t]) >> 32);
  });
  simd::unrolled<all / together>([&]<int t>() __attribute__((always_inline)) {
    simd::store(totals + t * together, lane_sums<together>(pairs + t * together) - (u64(lanes) << 31));
  });
  using Column = simd::Vector<u64, side>;
  for (int c = 0; c < cols; ++c) {
    u64* to = block.totals + (j + c) * block.pitch + i;
    simd::store(to, simd::load<Column>(to) + simd::load<Column>(totals + c * side));
  }
}

// A tile's digits stay in the first cache while a few rows pass, and those stay in the second. The next rows
// are fetched meanwhile: where there are enough tiles of columns, one by each.
template <class F>
void dots(const NarrowBlock& block) {
  const View& a = block.a;
  const bool one_tile = block.cols <= 4, in_turns = block.cols >= 4 * side;
  const Index height = one_tile ? side : 8;
  const Index piece =
      std::min(block.terms * lanes, (one_tile ? 32768 : 4096) / Index(sizeof(typename F::Digit)));
  for (Index top = 0; top < a.rows; top += height) {
    for (Index k = 0; k < a.cols; k += piece) {
      const View next = k + piece < a.cols ? a.from(k + piece) : a.block(height, 0, 0, 0);
      in_tiles<4>(0, block.cols, [&]<int cols>(Index j) {
        for (Index i = top; i < std::min(top + height, a.rows); i += side)
          dot_tile<F, cols>(block, i, j, k, std::min(piece, a.cols - k),
                            next.at(i + in_turns * j / 4 % side, 0), in_turns ? 0 : a.row_stride);
      });
    }
  }
}

// The sums of a strip of four vectors, for the columns from j on, gain its interleaved lines from k on.
template <class F, int cols>
[[gnu::always_inline]] inline void sweep_tile(const NarrowBlock& block, const U32* strip, Index i, Index j,
                                              Index k) {
  const Index pitch = block.digits_pitch;
  const std::byte* digits = block.digits + j * pitch + k * Index(sizeof(typename F::Digit));
  I32* sums = reinterpret_cast<I32*>(block.sums + i * block.cols) + 4 * j;
  I32 sum[4 * cols];
  simd::unrolled<4 * cols>([&]<int t>() __attribute__((always_inline)) { sum[t] = sums[t]; });
#pragma GCC unroll 2
  for (Index g = 0; g < NarrowLoops::sweep_depth / F::per_lane; ++g) {
    simd::unrolled<4 * cols>([&]<int t>() __attribute__((always_inline)) {
      const U32 y = U32{} + simd::load<u32>(digits + t % cols * pitch + 4 * g);
      sum[t % cols * 4 + t / cols] = F::dot(sum[t % cols * 4 + t / cols], strip[4 * g + t / cols], y);
    });
  }
  simd::unrolled<4 * cols>([&]<int t>() __attribute__((always_inline)) { sums[t] = sum[t]; });
}

template <class F>
constexpr Index strip_vectors = 4 * NarrowLoops::sweep_depth / F::per_lane;

// Strip after strip. Lines past the last meet zeros, so they may be any. It starts to fetch what lies so many
// bytes `ahead`.
template <class F, bool whole>
void interleave_strips(const View lines, U32 flip, Index ahead, U32* strips) {
  using Entry = typename F::Entry;
  for (Index k = 0; k < NarrowLoops::sweep_depth; k += F::per_lane) {
    const Entry* from[F::per_lane];
    for (int r = 0; r < F::per_lane; ++r) from[r] = lines.as<Entry>(std::min(k + r, lines.rows - 1));
    U32* to = strips + 4 * k / F::per_lane;
    for (Index i = 0; i < lines.cols; i += 4 * lanes, to += strip_vectors<F>) {
      const auto line = [&](Index r, Index v) __attribute__((always_inline)) {
        const Index at = i + v * F::step, count = whole ? F::step : std::max<Index>(lines.cols - at, 0);
        __builtin_prefetch(reinterpret_cast<const std::byte*>(from[r] + at) + ahead, 0, 2);
        return U32(simd::load_first(from[r] + at, count)) ^ flip;
      };
      F::interleave(line, to);
    }
  }
}

template <class F>
void add_sums(const NarrowBlock& block, Index length) {
  const auto* sums = reinterpret_cast<const std::int32_t*>(block.sums);
  using Four = simd::Vector<std::int64_t, 4>;
  for (Index i = 0; i < length; i += 4 * lanes) {
    for (Index j = 0; j < block.cols; ++j) {
      simd::unrolled<lanes>([&]<int t>() __attribute__((always_inline)) {
        u64* to = block.totals + j * block.pitch + i + F::column(t / (lanes / 4), t % (lanes / 4));
        simd::store(to, simd::load<Four>(to) + Four{sums[0], sums[1], sums[2], sums[3]}), sums += 4;
      });
    }
  }
}

// A few lines at a time are read from end to end. A stretch of them is interleaved into the first cache, and
// there it meets every column of digits.
template <class F>
void sweeps(const NarrowBlock& block) {
  constexpr Index depth = NarrowLoops::sweep_depth, width = 4 * lanes;
  constexpr Index count = (16 << 10) / simd::bytes / strip_vectors<F>, stretch = count * width;
  const View lines = block.a.transposed();
  const Index length = round_up(lines.cols, width);
  U32 strips[count * strip_vectors<F>];
  for (Index top = 0; top < lines.rows; top += block.terms) {
    std::fill_n(block.sums, length * block.cols, 0);
    for (Index k = top; k < std::min(top + block.terms, lines.rows); k += depth) {
      for (Index first = 0; first < length; first += stretch) {
        const View part =
            lines.block(k, first, std::min(depth, lines.rows - k), std::min(stretch, lines.cols - first));
        const Index lead = std::min(2 * stretch, length);
        const Index ahead = first + lead < length ? lead * lines.width
                                                  : depth * lines.row_stride + (lead - length) * lines.width;
        (part.cols % width ? interleave_strips<F, false>
                           : interleave_strips<F, true>)(part, U32{} + block.flip, ahead, strips);
        for (Index s = 0; s * width < part.cols; ++s)
          in_tiles<side>(0, block.cols, [&]<int cols>(Index j) {
            sweep_tile<F, cols>(block, strips + s * strip_vectors<F>, first + s * width, j, k);
          });
      }
    }
    add_sums<F>(block, length);
  }
}

void combine(const Modulus& modulus, const u64* weights, int count, u64 start, const u64* totals, Index pitch,
             Index length, u64* out) {
  for (int j = 0; j < count; ++j) {
    const Factor weight(modulus, weights[j]);
    for (Index i = 0; i < length; i += simd::lanes<u64>) {
      const U64 term = weight(simd::load<U64>(totals + j * pitch + i));
      simd::store(out + i,
                  simd::add_mod(j ? simd::load<U64>(out + i) : U64{} + start, term, U64{} + modulus.n));
    }
  }
}

template <class F>
constexpr NarrowLoops loops{
    sizeof(typename F::Entry), sizeof(typename F::Digit), cut<F>, dots<F>, sweeps<F>, combine};

}  // namespace

constinit const NarrowLoops narrow_loops[2] = {loops<Form<u8>>, loops<Form<u16>>};

}  // namespace mulacc::MULACC_ISA
