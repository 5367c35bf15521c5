#include "leaves/matrix/patches.hpp"

#include "leaves/matrix/lazy_sums.hpp"
#include "leaves/matrix/quotients.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U64;
constexpr Index lanes = simd::lanes<u64>;
static_assert(lanes <= Patches::spare_words && Patches::deepest <= lazy_terms);

// A sum for n ≤ 2^32, as `Remainders` takes it.
struct Halves {
  U64 high, low;
};

// Each kind of sum gains `terms` products at a time, at most its `group`: x[t] in every lane, times y[t].

// No sum passes 64 bits.
struct ShortSum {
  static constexpr int group = 4;
  U64 low;

  template <int terms>
  void add(const u64* x, const U64* y) {
    for (int t = 0; t < terms; ++t) low += simd::multiply32(U64{} + x[t], y[t]);
  }
  Halves total() const { return {low >> 32, low & 0xffffffff}; }
};

// No group of products passes 64 bits. `low` is the sum modulo 2^64, and `high` that of the groups' top
// halves.
template <int size>
struct GroupedSum {
  static constexpr int group = size;
  U64 low, high;

  template <int terms>
  void add(const u64* x, const U64* y) {
    ShortSum part{};
    part.add<terms>(x, y);
    low += part.low, high += part.low >> 32;
  }
  Halves total() const { return {high, low - (high << 32)}; }
};

template <int limbs>
struct FusedTerms : FusedSum<limbs> {
  static constexpr int group = 1;

  template <int terms>
  void add(const u64* x, const U64* y) {
    FusedSum<limbs>::add(U64{} + *x, *y);
  }
  Halves total() const { return {(this->part[0] >> 32) + (this->part[1] << 20), this->part[0] & 0xffffffff}; }
};

// A sum of at most 2^10 products has a quotient below 2^42. A `full` n has all 32 bits.
template <bool full>
struct NarrowReduction : Remainders {
  using Remainders::Remainders;

  U64 operator()(const auto& sum) const {
    const auto [high, low] = sum.total();
    return full ? medium(high, low) : narrow(high, low);
  }
};

// `down` rows of one product. A vector that passes the end of a row spills into the next, so the last
// vectors go first, and what they spill is overwritten.
template <class Sum, int down>
[[gnu::always_inline]] inline void multiply_rows(const u64* a, const u64* b, Index depth, Index cols,
                                                 const auto& reduce, u64* out) {
  for (Index j = (cols - 1) & -lanes; j >= 0; j -= lanes) {
    Sum sums[down] = {};
    const u64 *x = a, *column = b + j;
    const auto step = [&]<int terms>() {
      U64 y[terms];
      for (int t = 0; t < terms; ++t, column += cols) y[t] = simd::in_register(simd::load<U64>(column));
#pragma GCC unroll 4
      for (int r = 0; r < down; ++r) sums[r].template add<terms>(x + r * depth, y);
      x += terms;
    };
    for (u64 k = u64(depth) / Sum::group; k > 0; --k) step.template operator()<Sum::group>();
    for (u64 k = u64(depth) % Sum::group; k > 0; --k) step.template operator()<1>();
#pragma GCC unroll 4
    for (int r = 0; r < down; ++r) simd::store(out + r * cols + j, reduce(sums[r]));
  }
}

template <class Sum, class Reduce>
[[gnu::noinline]] void in_vectors(const Patches& patches, const Reduce reduce) {
  auto [count, rows, depth, cols, a, b, a_step, b_step, out] = patches;
  for (; count > 0; --count, a += a_step, b += b_step, out += rows * cols) {
    Index i = 0;
    for (; i + 2 < rows; i += 4) multiply_rows<Sum, 4>(a + i * depth, b, depth, cols, reduce, out + i * cols);
    if (i < rows) multiply_rows<Sum, 2>(a + i * depth, b, depth, cols, reduce, out + i * cols);
  }
}

// A sum of full products in `words` words. With one and a half it stays below n·2^64.
enum class Words { one_and_a_half, two, three };

template <Words words>
struct ScalarSum {
  u128 low = 0;
  u64 carries = 0;

  void add(u64 x, u64 y) {
    const u128 product = u128(x) * y;
    low += product;
    if constexpr (words == Words::three) carries += low < product;
  }
  u64 reduced(const Modulus& modulus) const {
    if constexpr (words == Words::one_and_a_half) return modulus.reduce_short(low);
    return modulus.reduce_short(u128(modulus.reduce_short(u128(carries) << 64 | low >> 64)) << 64 | u64(low));
  }
};

// Two columns at a time. The second of the last pair may lie past the row, and is then dropped.
template <Words words>
[[gnu::noinline]] void in_scalars(const Patches& patches, const Modulus modulus) {
  auto [count, rows, depth, cols, a, b, a_step, b_step, out] = patches;
  for (; count > 0; --count, a += a_step, b += b_step) {
    for (const u64* row = a; row < a + rows * depth; row += depth, out += cols) {
      for (Index j = 0; j < cols; j += 2) {
        ScalarSum<words> left, right;
        const u64* y = b + j;
        for (const u64* x = row; x < row + depth; ++x, y += cols) left.add(*x, y[0]), right.add(*x, y[1]);
        out[j] = left.reduced(modulus);
        if (j + 1 < cols) out[j + 1] = right.reduced(modulus);
      }
    }
  }
}

template <int limbs>
void in_fused_vectors(const Modulus& modulus, const Patches& patches) {
  in_vectors<FusedTerms<limbs>>(patches, Reduction<FusedSum<limbs>>(modulus, 1));
}

}  // namespace

void multiply_patches(const Modulus& modulus, const Patches& patches) {
  const int bits = modulus.bits(), growth = std::bit_width(u64(patches.depth - 1));
  if (bits < 32 && 2 * bits + growth <= 64)
    return in_vectors<ShortSum>(patches, NarrowReduction<false>(modulus));
  if constexpr (simd::has_multiply52) {
    if (bits <= 32) return in_vectors<FusedTerms<1>>(patches, NarrowReduction<true>(modulus));
    (bits <= 52 ? in_fused_vectors<1> : in_fused_vectors<2>)(modulus, patches);
  } else {
    if (bits < 32) return in_vectors<GroupedSum<4>>(patches, NarrowReduction<false>(modulus));
    if (bits == 32) return in_vectors<GroupedSum<1>>(patches, NarrowReduction<true>(modulus));
    if (bits + growth <= 64) return in_scalars<Words::one_and_a_half>(patches, modulus);
    (2 * bits + growth <= 128 ? in_scalars<Words::two> : in_scalars<Words::three>)(patches, modulus);
  }
}

}  // namespace mulacc::MULACC_ISA
