#include "domains/short_ntt.hpp"

#include <limits>
#include <vector>

#include "domains/roots.hpp"
#include "domains/signs.hpp"
#include "engine/elements.hpp"
#include "isa/simd.hpp"

namespace mulacc::transforms::MULACC_ISA {
namespace {

namespace simd = mulacc::MULACC_ISA::simd;
using simd::U16, simd::U32;

// A group of vectors goes through its last levels together, first across them and then within. It is long
// enough for the butterflies of one level to hide each other's latency.
constexpr int lanes = simd::lanes<u16>, vectors = lanes > 16 ? 8 : 16, group = vectors * lanes;
constexpr int group_levels = std::countr_zero(u32(group)) - 1;

U16 all(u16 x) { return U16{} + x; }

// w·2^16 modulo p, centred, and that divided by p modulo 2^16.
struct Factor {
  U16 value, over_p;
};

// Montgomery's arithmetic on signed lanes.
struct Arithmetic {
  U16 p, p_inverse, reciprocal;

  U16 divide(U16 high, U16 low_over_p) const { return high - simd::high16(low_over_p, p); }
  U16 times(U16 x, const Factor& w) const { return divide(simd::high16(x, w.value), x * w.over_p); }
  // To within (-p/4, 5p/4).
  U16 reduce(U16 x) const { return x - simd::high16(x, reciprocal) * p; }
};

template <int d, bool undo, int step>
constexpr int exchanged(int i) {
  constexpr int n = simd::lanes<u32>;
  if (d > 1) return step + (i & d ? n + i - d : i);
  return step + i / 4 * 4 + (undo ? i % 2 * n + i / 2 % 2 : i / 2 % 2 * n + i % 2 * 2);
}

// Exchanges lanes so that those `distance` apart in a coefficient's index come to lie in x and in y.
template <int distance, bool undo>
[[gnu::always_inline]] inline void exchange(U16& x, U16& y) {
  constexpr int d = distance / 2, step = d > 1 ? d : 1 + undo;
  using Pairs = std::conditional_t<(d > 1 || undo), U32, simd::F32>;  // for which there is one instruction
  const Pairs low = Pairs(x), high = Pairs(y);
  x = U16(simd::shuffle<exchanged<d, undo, 0>>(low, high));
  y = U16(simd::shuffle<exchanged<d, undo, step>>(low, high));
}

// Calls butterfly(level, low, high) on each pair of each level of a group, going down or back.
template <bool undo, int step = 0, class F>
[[gnu::always_inline]] inline void walk(U16 (&v)[vectors], F&& butterfly) {
  if constexpr (step < group_levels) {
    constexpr int level = undo ? group_levels - 1 - step : step, distance = group >> (level + 1);
    constexpr int apart = distance > lanes ? distance / lanes : 1;
#pragma GCC unroll 8
    for (int pair = 0; pair < vectors / 2; ++pair) {
      U16 &low = v[pair / apart * 2 * apart + pair % apart], &high = (&low)[apart];
      if constexpr (distance < lanes && !undo) exchange<distance, false>(low, high);
      butterfly(level, low, high);
      if constexpr (distance < lanes && undo) exchange<distance, true>(low, high);
    }
    walk<undo, step + 1>(v, butterfly);
  }
}

// A product by a twiddle is below 3p/4 in magnitude. A `roomy` prime has roots for at most eight levels,
// which then stay below 19,000 unreduced, and their pointwise products below 13,000. On the way back those
// may double once, and a reduced value three times. With any other prime, every level reduces.
constexpr u64 largest_roomy = 3329;

template <bool roomy>
class ShortNtt final : public Domain {
 public:
  ShortNtt(const WordRing& ring, Index size, u64 node)
      : Domain(ring, size, size * sizeof(u16), std::numeric_limits<Index>::max()),
        modulus_(ring.modulus),
        upper_levels_(std::countr_zero(u64(size / group))),
        butterflies_(size / 2 * (upper_levels_ + group_levels)) {
    const u64 p = modulus_.n;
    m_ = {all(p), all(word_inverse(p)), all((65536 + p / 2) / p)};
    scale_ = modulus_.multiply(modulus_.reduce(u64(1) << 32), invert(modulus_, modulus_.reduce(size / 2)));
    tabulate(Roots(p), node);
  }

  void forward(std::byte* x, const View& a, Run& run) const override {
    u16* words = reinterpret_cast<u16*>(x);
    transform(words, lies_ready(a) ? a.as<u16>() : padded(a, words));
    run.counts.add += 2 * butterflies_, run.counts.sca += butterflies_;
  }

  void forward_signed(std::byte* x, const View& a, Run& run) const override {
    u32 residues[ShortNtts::longest];
    signed_residues(residues, sizeof(u32), a, modulus_);
    forward(x, View::of(residues, 1, a.cols), run);
  }

  void multiply_add(std::byte* sum, const std::byte* x, const std::byte* y, bool keep,
                    Run& run) const override {
    pointwise(reinterpret_cast<u16*>(sum), reinterpret_cast<const u16*>(x), reinterpret_cast<const u16*>(y),
              keep);
    run.counts.mul += 2 * length, run.counts.add += (1 + keep) * length, run.counts.sca += length / 2;
  }

  void add_inverse(const View& c, std::byte* sum, const Scalar& alpha, Run& run) const override {
    u16 spare[ShortNtts::longest];
    u16* words = lies_ready(c) ? c.as<u16>() : padded(c, spare);
    add_interpolated(words, reinterpret_cast<u16*>(sum), alpha.word());
    if (words == spare) store(c, 0, 0, c.cols, spare);
    run.counts.add += 2 * butterflies_ + length, run.counts.sca += butterflies_ + length;
  }

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    alignas(64) std::byte x[ShortNtts::longest * sizeof(u16)], y[sizeof x];
    forward(x, a, run), forward(y, b, run), multiply_add(x, x, y, false, run), add_inverse(c, x, alpha, run);
  }

 private:
  bool lies_ready(const View& x) const { return x.cols == length && x.dense<u16>(); }

  [[gnu::noinline]] u16* padded(const View& x, u16* words) const {
    load(x, 0, 0, x.cols, words);
    std::memset(words + x.cols, 0, (length - x.cols) * sizeof(u16));
    return words;
  }

  void transform(u16* x, const u16* coefficients) const {
    const Arithmetic m = m_;
    const Factor* twiddle = down_.data();
    prefetch_following(coefficients);
    const auto butterfly = [&](int, U16& low, U16& high, const Factor& t) {
      if (!roomy) low = m.reduce(low);
      const U16 product =
          simd::in_register(m.times(high, t));  // or GCC spreads its subtraction over both sums
      high = low - product, low += product;
    };
    for (int level = 0; level < upper_levels_; ++level)
      upper_level(x, std::exchange(coefficients, x), level, twiddle, butterfly), twiddle += 1 << level;
    groups<false>(x, coefficients, twiddle, butterfly);
  }

  void pointwise(u16* sum, const u16* x, const u16* y, bool accumulate) const {
    const Arithmetic m = m_;
    const Factor* constant = constants_.data();
#pragma GCC unroll 4
    for (Index i = 0, size = length; i < size; i += lanes) {
      const U32 a = simd::load<U32>(x + i), b = simd::load<U32>(y + i);
      const U32 even = U32(simd::dot16(simd::I32{}, a, U32(m.times(U16(b), *constant++))));
      const U32 odd =
          U32(simd::dot16(simd::I32{}, a, U32(simd::shuffle<[](int j) { return j ^ 1; }>(U16(b), U16(b)))));
      constexpr auto blend = [](int j) { return j + j % 2 * lanes; };
      const U16 low = simd::shuffle<blend>(U16(even), U16(odd << 16));
      U16 product = m.divide(simd::shuffle<blend>(U16(even >> 16), U16(odd)), low * m.p_inverse);
      if (!roomy) product = m.reduce(product);
      simd::store(sum + i, accumulate ? m.reduce(product + simd::load<U16>(sum + i)) : product);
    }
  }

  void add_interpolated(u16* coefficients, u16* sum, u64 alpha) const {
    const Arithmetic m = m_;
    const auto butterfly = [&](int height, U16& low, U16& high, const Factor& t) {
      const U16 total = low + high;
      high = m.times(low - high, t), low = !roomy || height % 3 == 0 ? m.reduce(total) : total;
    };
    prefetch_following(coefficients);
    groups<true>(sum, sum, up_.data() + (length / group - 1), butterfly);
    for (int level = upper_levels_ - 1; level >= 0; --level)
      upper_level(sum, sum, level, up_.data() + ((1 << level) - 1), butterfly);

    const U16 scale = all(centred(alpha == 1 ? scale_ : modulus_.multiply(alpha, scale_)));
    const Factor by{scale, scale * m.p_inverse};
    const auto min = [](U16 x, U16 y) { return x < y ? x : y; };
#pragma GCC unroll 4
    for (Index i = 0, size = length; i < size; i += lanes) {
      const U16 term = m.times(simd::load<U16>(sum + i), by);
      const U16 total = simd::load<U16>(coefficients + i) + min(term, term + m.p);
      simd::store(coefficients + i, min(total, total - m.p));
    }
  }

  // In a batch, that is where the polynomial after the next lies.
  void prefetch_following(const u16* coefficients) const {
    for (Index i = 2 * length; i < 3 * length; i += 128)
      simd::unrolled<4>([&]<int line> { __builtin_prefetch(coefficients + i + 32 * line); });
  }

  template <class F>
  [[gnu::always_inline]] void upper_level(u16* to, const u16* from, int level, const Factor* twiddle,
                                          F& butterfly) const {
    const Index size = length, half = size >> (level + 1);
    const int height = group_levels + upper_levels_ - 1 - level;
    for (Index start = 0; start < size; start += 2 * half) {
      const Factor& t = *twiddle++;
      for (Index i = start; i < start + half; i += lanes) {
        U16 low = simd::load<U16>(from + i), high = simd::load<U16>(from + i + half);
        butterfly(height, low, high, t);
        simd::store(to + i, low), simd::store(to + i + half, high);
      }
    }
  }

  template <bool undo, class F>
  [[gnu::always_inline]] void groups(u16* to, const u16* from, const Factor* twiddle, F& butterfly) const {
    for (Index start = 0, size = length; start < size; start += group) {
      U16 v[vectors];
#pragma GCC unroll 16
      for (int i = 0; i < vectors; ++i) v[i] = simd::load<U16>(from + start + i * lanes);
      walk<undo>(v, [&](int level, U16& low, U16& high) {
        butterfly(group_levels - 1 - level, low, high, *twiddle++);
      });
#pragma GCC unroll 16
      for (int i = 0; i < vectors; ++i) simd::store(to + start + i * lanes, v[i]);
    }
  }

  u16 centred(u64 x) const { return u16(x > modulus_.n / 2 ? x - modulus_.n : x); }

  // Lane i multiplies by f(i).
  [[gnu::noinline]] Factor factor(Callback<int, u64&> f) const {
    U16 value{};
    for (int i = 0; i < lanes; ++i) {
      u64 w;
      f(i, w), value[i] = centred(modulus_.reduce(w << 16));
    }
    return {value, value * m_.p_inverse};
  }

  // Walks the coefficients' own indices, to see which node each lane is at.
  [[gnu::cold]] void tabulate(const Roots& roots, u64 node) {
    const auto node_of = [&](int level, u64 index) { return (node << level) + index / (length >> level); };
    const auto note = [&](bool up, int level, U16 indices) {
      (up ? up_ : down_).push_back(factor([&](int i, u64& w) {
        w = up ? roots.inverse_twiddle(node_of(level, indices[i]))
               : roots.twiddle(node_of(level, indices[i]));
      }));
    };
    for (int level = 0; level < upper_levels_; ++level)
      for (Index start = 0; start < length; start += length >> level)
        for (const bool up : {false, true}) note(up, level, all(start));
    for (Index start = 0; start < length; start += group) {
      U16 v[vectors];
      for (int i = 0; i < vectors; ++i) v[i] = simd::iota<u16>() + all(start + i * lanes);
      walk<false>(v, [&](int level, U16& low, U16&) { note(false, upper_levels_ + level, low); });
      for (const U16& indices : v)
        constants_.push_back(factor([&](int i, u64& w) {
          w = i % 2 ? roots.constant(node_of(upper_levels_ + group_levels, indices[i])) : 1;
        }));
      walk<true>(v, [&](int level, U16& low, U16&) { note(true, upper_levels_ + level, low); });
    }
  }

  const Modulus modulus_;
  const int upper_levels_;
  const Index butterflies_;
  Arithmetic m_;
  u64 scale_;
  std::vector<Factor> down_, up_, constants_;
};

std::unique_ptr<Domain> make(const WordRing& ring, Index size, u64 node) {
  if (ring.modulus.n <= largest_roomy) return std::make_unique<ShortNtt<true>>(ring, size, node);
  return std::make_unique<ShortNtt<false>>(ring, size, node);
}

}  // namespace

constinit const ShortNtts short_ntts{group, make};

}  // namespace mulacc::transforms::MULACC_ISA
