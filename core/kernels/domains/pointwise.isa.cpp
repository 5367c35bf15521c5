// Each kind of sum says how many `terms` it holds. Its `reduce` is Montgomery's steps, which divide by
// 2^`divided_bits` and leave a value in [0, p).
#include "domains/pointwise.hpp"

#include <algorithm>

#include "domains/roots.hpp"
#include "isa/simd.hpp"

namespace mulacc::transforms::MULACC_ISA {
namespace {

namespace simd = mulacc::MULACC_ISA::simd;
using simd::U32, simd::U64;

// How many products of residues stay within `limit`.
Index terms_within(u128 limit, const Modulus& p) {
  return Index(std::min<u128>(limit / (u128(p.largest()) * p.largest()), 1024));
}

// For p < 2^32. Half of the lanes have their sums in one vector of 64-bit lanes, and the rest in another.
struct NarrowSums {
  using V = U32;
  using Sum = simd::Halves<U64>;
  static constexpr int divided_bits = 64, tile_rows = 2;

  explicit NarrowSums(const Modulus& p)
      : terms(terms_within(~u64(0), p)), n(V{} + u32(p.n)), inverse(V{} + u32(word_inverse(p.n))) {}

  static void add(Sum& sum, V x, V y) {
    const Sum term = products(x, y);
    sum.first += term.first, sum.second += term.second;
  }
  V reduce(Sum sum) const {
    const V once = simd::subtract_mod(word<1>(sum), excess(word<0>(sum)), n);
    return simd::subtract_mod(V{}, excess(once), n);
  }
  V add_residues(V x, V y) const { return simd::add_mod(x, y, n); }

  static Sum products(V x, V y) {
    if constexpr (!simd::has_multiply32) return simd::products32(x, y);
    return {simd::multiply32(U64(x), U64(y)), simd::multiply32(U64(x) >> 32, U64(y) >> 32)};
  }
  // The low or the high word of each sum, in its own lane.
  template <int high>
  static V word(Sum z) {
    if constexpr (!simd::has_multiply32) return simd::deinterleave<high>(V(z.first), V(z.second));
    return simd::shuffle<[](int i) { return (i & 1 ? simd::lanes<u32> + i - 1 : i) + high; }>(V(z.first),
                                                                                              V(z.second));
  }
  V excess(V low) const { return word<1>(products(low * inverse, n)); }

  Index terms;
  V n, inverse;
};

// By 52-bit products, in digits of that base. A residue has one digit, or two if it is `wide`. A digit of a
// sum gains less than 3·2^52 from each term.
template <bool wide>
struct DigitSums {
  using V = U64;
  struct Sum {
    V low, middle, high;
  };
  static constexpr int divided_bits = 104, tile_rows = 2;
  static constexpr Index terms = 1024;

  explicit DigitSums(const Modulus& p) : n(V{} + p.n) {
    const u128 half = word_inverse(p.n), whole = half * (2 - half * p.n);
    inverse[0] = V{} + u64(whole), inverse[1] = V{} + u64(whole >> 52);
  }

  static void add(Sum& sum, V x, V y) {
    sum.low = simd::add_low52(sum.low, x, y), sum.middle = simd::add_high52(sum.middle, x, y);
    if constexpr (wide) {
      const V x1 = x >> 52, y1 = y >> 52;
      sum.middle = simd::add_low52(simd::add_low52(sum.middle, x, y1), x1, y);
      sum.high = simd::add_low52(simd::add_high52(simd::add_high52(sum.high, x, y1), x1, y), x1, y1);
    }
  }
  // m·p has the same two low digits as the sum, so what lies above them in each is all that differs.
  V reduce(Sum sum) const {
    using simd::add_high52, simd::add_low52;
    const V middle = sum.middle + (sum.low >> 52), m0 = add_low52(V{}, sum.low, inverse[0]);
    const V m1 =
        add_low52(add_low52(add_high52(V{}, sum.low, inverse[0]), sum.low, inverse[1]), middle, inverse[0]);
    V second = add_low52(add_high52(V{}, m0, n), m1, n), above = add_high52(V{}, m1, n);
    if constexpr (wide) {
      const V n1 = n >> 52;
      second = add_low52(second, m0, n1);
      above = add_low52(add_high52(above, m0, n1), m1, n1) + (add_high52(V{}, m1, n1) << 52);
    }
    return simd::subtract_mod(sum.high + (middle >> 52), above + (second >> 52), n);
  }
  V add_residues(V x, V y) const { return simd::add_mod(x, y, n); }

  V n, inverse[2];
};

// For p < 2^60, by Karatsuba's formula on two digits of 30 bits. Eight terms add less than 2^64 to the middle
// coefficient, so it does not matter that its product wraps round. Then they are folded into four digits.
struct HalfSums {
  using V = U64;
  struct Sum {
    V low, both, high;
    V digits[4];
  };
  [[maybe_unused]] static constexpr int divided_bits = 90, tile_rows = 1;
  static constexpr Index terms = 1024, unfolded = 8;
  static constexpr u64 mask = (1 << 30) - 1;

  explicit HalfSums(const Modulus& p) : n(V{} + p.n), minus_inverse(V{} - word_inverse(p.n)) {}

  static void add(Sum& sum, V x, V y) {
    const V x0 = x & mask, x1 = x >> 30, y0 = y & mask, y1 = y >> 30;
    sum.low += simd::multiply32(x0, y0), sum.high += simd::multiply32(x1, y1);
    sum.both += simd::multiply32(x0 + x1, y0 + y1);
  }
  static void fold(Sum& sum) {
    const V middle = sum.both - sum.low - sum.high;
    sum.digits[0] += sum.low & mask, sum.digits[1] += (sum.low >> 30) + (middle & mask);
    sum.digits[2] += (middle >> 30) + (sum.high & mask), sum.digits[3] += sum.high >> 30;
    sum.low = sum.both = sum.high = V{};
  }
  // Three steps leave less than 2p.
  V reduce(Sum sum) const {
    V* const t = sum.digits;
    for (int i = 0; i < 3; ++i) {
      const V q = simd::multiply32(t[i], minus_inverse) & mask;
      t[i + 1] += simd::multiply32(q, n >> 30) + ((t[i] + simd::multiply32(q, n & mask)) >> 30);
    }
    return simd::raise_negative(t[3] - n, n);
  }
  V add_residues(V x, V y) const { return simd::raise_negative(x + y - n, n); }

  V n, minus_inverse;
};

// One point at a time, in general registers. A sum has two words, and a third for its `carries` where the
// prime is so large that two hold few terms.
template <bool carries>
struct WordSums {
  using V = u64;
  struct Sum {
    u128 value;
    u64 top;
  };
  static constexpr int divided_bits = 128, tile_rows = 1;

  explicit WordSums(const Modulus& p)
      : terms(carries ? 1024 : terms_within(~u128(0), p)), n(p.n), inverse(word_inverse(p.n)) {}

  static void add(Sum& sum, u64 x, u64 y) {
    const bool carry = __builtin_add_overflow(sum.value, u128(x) * y, &sum.value);
    if constexpr (carries) sum.top += carry;
  }
  u64 reduce(Sum sum) const {
    const u64 high = u64(sum.value >> 64), taken = excess(u64(sum.value));
    return subtract(sum.top, excess(subtract(high, taken)));
  }
  u64 add_residues(u64 x, u64 y) const { return subtract(x, n - y); }

  u64 subtract(u64 x, u64 y) const { return x - y + (n & -u64(x < y)); }
  u64 excess(u64 low) const { return u64(u128(low * inverse) * n >> 64); }

  Index terms;
  u64 n, inverse;
};

template <class Sums>
class Tiled final : public PointwiseMatrices {
  using V = typename Sums::V;
  // A block of y is packed for one cache line of points, and stays in the first-level cache.
  static constexpr Index line = 64, packed_lines = 384, packed_depth = 64, packed_rows = 128;
  // A thinner product reads its spectra from end to end, so many terms at a time.
  static constexpr Index thin = 4, streamed_depth = 16;

 public:
  explicit Tiled(const Modulus& p) : PointwiseMatrices(p.power(2, Sums::divided_bits)), sums_(p) {}

  void multiply(const SpectrumProduct& all, Index bytes, Run& run) const override {
    const bool packs = std::min(all.rows, all.cols) >= thin && bytes >= line;
    const Index rows = packs ? packed_rows : 2, depth = packs ? packed_depth : streamed_depth;
    for (Index i = 0; i < all.rows; i += rows) {
      for (Index k = 0; k < all.terms; k += depth) {
        const SpectrumProduct block = all.block(i, k, 0, rows, depth, all.cols);
        if (packs) {
          for (Index at = 0; at < bytes; at += line) {
            multiply_line(block.from(at));
            if (at % 1024 == 0 && run.stopped()) return;
          }
        } else {
          tiles(block, bytes);
          if (block.cols * block.terms * bytes > 1 << 18 && run.stopped()) return;
        }
      }
    }
  }

 private:
  void multiply_line(const SpectrumProduct& all) const {
    alignas(line) std::byte packed[packed_lines * line];
    const Index cols = packed_lines / all.terms / 2 * 2;
    for (Index first = 0; first < all.cols; first += cols) {
      SpectrumProduct block = all.block(0, 0, first, all.rows, all.terms, cols);
      const Spectra y{packed, line, all.terms * line};
      for (Index j = 0; j < block.cols; ++j) {
        for (Index k = 0; k < block.terms; ++k) {
          __builtin_prefetch(block.y.at(k, j) + line, 0, 2);
          std::memcpy(y.at(k, j), block.y.at(k, j), line);
        }
      }
      block.y = y;
      tiles(block, line);
    }
  }

  void tiles(const SpectrumProduct& all, Index bytes) const {
    constexpr int rows = Sums::tile_rows;
    for (Index i = 0; i < all.rows; i += rows) {
      for (Index j = 0; j < all.cols; j += 2) {
        if (i + rows <= all.rows)
          j + 1 < all.cols ? tile<rows, 2>(all, i, j, bytes) : tile<rows, 1>(all, i, j, bytes);
        else
          j + 1 < all.cols ? tile<1, 2>(all, i, j, bytes) : tile<1, 1>(all, i, j, bytes);
      }
    }
  }

  template <int rows, int cols>
  [[gnu::flatten]] void tile(const SpectrumProduct& all, Index top, Index left, Index bytes) const {
    const Sums m = sums_;
    const Spectra z = all.sums.block(top, left), x = all.x.block(top, 0), y = all.y.block(0, left);
    for (Index first = 0, terms = all.terms; first < terms; first += m.terms) {
      const Index count = std::min<Index>(m.terms, terms - first);
      const bool keep = all.keep || first;
      for (Index at = 0; at < bytes; at += sizeof(V)) {
        typename Sums::Sum sums[rows * cols] = {};
        const std::byte *a = x.at(0, first) + at, *b = y.at(first, 0) + at;
        const auto add = [&](Index terms) {
#pragma GCC unroll 2
          for (; terms; --terms, a += x.col_stride, b += y.row_stride) {
            simd::unrolled<rows * cols>([&]<int t> {
              Sums::add(sums[t], simd::load<V>(a + t / cols * x.row_stride),
                        simd::load<V>(b + t % cols * y.col_stride));
            });
          }
        };
        if constexpr (requires { Sums::unfolded; }) {
          for (Index k = count; k > 0; k -= Sums::unfolded) {
            add(k < Sums::unfolded ? k : Sums::unfolded);
            simd::unrolled<rows * cols>([&]<int t> { Sums::fold(sums[t]); });
          }
        } else {
          add(count);
        }
        simd::unrolled<rows * cols>([&]<int t> {
          std::byte* to = z.at(t / cols, t % cols) + at;
          const V value = m.reduce(sums[t]);
          simd::store(to, keep ? m.add_residues(simd::load<V>(to), value) : value);
        });
      }
    }
  }

  const Sums sums_;
};

template <bool wide>
using WideSums = std::conditional_t<simd::has_multiply52, DigitSums<wide>, WordSums<wide>>;

}  // namespace

std::unique_ptr<PointwiseMatrices> pointwise_matrices(const Modulus& prime) {
  if (word_bytes(prime) == 4) return std::make_unique<Tiled<NarrowSums>>(prime);
  if constexpr (simd::has_multiply32 && !simd::has_multiply52 && simd::lanes<u64> >= 4)
    if (prime.bits() <= 60) return std::make_unique<Tiled<HalfSums>>(prime);
  if (prime.bits() > (simd::has_multiply52 ? 52 : 62)) return std::make_unique<Tiled<WideSums<true>>>(prime);
  return std::make_unique<Tiled<WideSums<false>>>(prime);
}

}  // namespace mulacc::transforms::MULACC_ISA
