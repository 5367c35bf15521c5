#include "verification/sums.hpp"

#include "arithmetic/limbs.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using verification::Sums;

// An arithmetic has a Word for an element and a Sum for up to `depth` terms. term() adds one to a sum, and
// reduce() makes an element of it. Both take a Sum or a vector of them, whose lanes hold the factors too.

struct Bits {
  using Word = u8;
  using Sum = u8;
  static auto term(auto sum, auto x, auto y) { return sum ^ (x & y); }
  auto reduce(auto sum) const { return sum; }
};

template <class T>
struct PowerOfTwo {
  using Word = T;
  using Sum = T;
  T mask;
  static T term(T sum, T x, T y) { return T(sum + decltype(x + 0u)(x) * y); }
  static auto term(auto sum, auto x, auto y) { return sum + x * y; }
  auto reduce(auto sum) const { return sum & mask; }
};

// With r = floor(2^w / n), the quotient sum·r / 2^w is short by less than 2.
struct Small {
  using Word = std::int16_t;
  using Sum = u32;
  u32 n, reciprocal;
  static u32 term(u32 sum, Word x, Word y) { return sum + x * y; }
  static simd::U32 term(simd::U32 sum, simd::U32 x, simd::U32 y) { return sum + x * y; }
  u32 reduce(u32 sum) const { return below(sum - u32(u64(sum) * reciprocal >> 32) * n); }
  simd::U32 reduce(simd::U32 sum) const {
    const simd::U64 pairs = simd::U64(sum), r = simd::U64{} + reciprocal;
    const simd::U64 q = simd::multiply32(pairs, r) >> 32 | simd::multiply32(pairs >> 32, r) >> 32 << 32;
    return below(sum - simd::U32(q) * n);
  }
  template <class V>
  V below(V x) const {
    return x - n < x ? x - n : x;
  }
};

struct Medium {
  using Word = u32;
  using Sum = u64;
  u64 n, reciprocal;
  static u64 term(u64 sum, u32 x, u32 y) { return sum + u64(x) * y; }
  static simd::U64 term(simd::U64 sum, simd::U64 x, simd::U64 y) { return sum + simd::multiply32(x, y); }
  u64 reduce(u64 sum) const {
    sum -= u64(u128(sum) * reciprocal >> 64) * n;
    return std::min(sum, sum - n);
  }
  simd::U64 reduce(simd::U64 sum) const {
    for (int i = 0; i < simd::lanes<u64>; ++i) sum[i] = reduce(sum[i]);
    return sum;
  }
};

// GF(2^degree), in lanes that hold a product. folds[t] is x^(degree + t), reduced.
template <class T>
struct SmallBinary {
  using Word = T;
  using Sum = T;
  static constexpr int bits = 4 * sizeof(T);
  int degree;
  T folds[bits];
  template <class V>
  static V term(V sum, V x, V y) {
#pragma GCC unroll 16
    for (T bit = 1; bit < T(1) << bits; bit += bit) sum ^= V(y * V(x & bit));
    return sum;
  }
  template <class V>
  V reduce(V sum) const {
    V high = sum >> degree;
    sum &= T((1 << degree) - 1);
    for (int t = 1; t < degree; ++t, high >>= 1) sum ^= V((high & 1) * folds[t - 1]);
    return sum;
  }
};

template <class A>
class WordSums final : public Sums {
  using Word = typename A::Word;
  using Sum = typename A::Sum;
  using Unsigned = std::make_unsigned_t<Word>;
  using V = simd::Vector<Sum>;
  static constexpr int width = simd::lanes<Sum>;

 public:
  explicit WordSums(const A& arithmetic, u64 depth = 1 << 20) : arithmetic_(arithmetic) {
    element.width = sizeof(Word), lanes = width, most_depth = Index(std::min<u64>(depth, 1 << 20));
    prefers_dots = std::is_same_v<A, Small>;
  }

  void dots(void* z, Index count, const void* x, const void* y, Index step, Index depth) const override {
    const auto *u = static_cast<const Word*>(x), *v = static_cast<const Word*>(y);
    Word* out = static_cast<Word*>(z);
    Index j = 0;
    for (; j + 4 <= count; j += 4) some_dots<4>(out + j, u, v + j * step, step, depth);
    for (; j < count; ++j) some_dots<1>(out + j, u, v + j * step, step, depth);
  }

  void rows(void* z, Index count, const void* x, const void* y, Index step, Index depth) const override {
    const auto *u = static_cast<const Unsigned*>(x), *v = static_cast<const Unsigned*>(y);
    auto* out = static_cast<Unsigned*>(z);
    Index j = 0;
    for (; j + 3 * width < count; j += 4 * width) some_rows<4>(out + j, u, v + j, step, depth);
    for (; j < count; j += width) some_rows<1>(out + j, u, v + j, step, depth);
  }

  void each(void* z, Index count, const void* x, const void* y) const override {
    const auto *u = static_cast<const Word*>(x), *v = static_cast<const Word*>(y);
    Word* __restrict out = static_cast<Word*>(z);
    for (Index j = 0; j < count; ++j)
      out[j] = Word(arithmetic_.reduce(Sum(A::term(Sum(out[j]), u[j], v[j]))));
  }

 private:
  template <int count>
  void some_dots(Word* z, const Word* x, const Word* y, Index step, Index depth) const {
    Sum sums[count];
    for (int j = 0; j < count; ++j) sums[j] = Sum(z[j]);
    for (Index k = 0; k < depth; ++k)
#pragma GCC unroll 4
      for (int j = 0; j < count; ++j) sums[j] = Sum(A::term(sums[j], x[k], y[j * step + k]));
    for (int j = 0; j < count; ++j) z[j] = Word(arithmetic_.reduce(sums[j]));
  }

  template <int vectors>
  void some_rows(Unsigned* z, const Unsigned* x, const Unsigned* y, Index step, Index depth) const {
    V sums[vectors];
    for (int j = 0; j < vectors; ++j) sums[j] = simd::load_widened<Sum>(z + j * width, width);
    for (Index k = 0; k < depth; ++k, y += step)
      for (int j = 0; j < vectors; ++j)
        sums[j] = A::term(sums[j], V{} + Sum(x[k]), simd::load_widened<Sum>(y + j * width, width));
    for (int j = 0; j < vectors; ++j)
      simd::store(z + j * width,
                  __builtin_convertvector(arithmetic_.reduce(sums[j]), simd::Vector<Unsigned, width>));
  }

  const A arithmetic_;
};

class CarrylessSums final : public verification::StridedSums {
 public:
  CarrylessSums(const Ring& ring, int degree, const Scalar& tail)
      : ring_(ring), degree_(degree), tail_(tail) {
    element.limbs = int(ceil_div(degree, 64));
  }

 private:
  void add_dot(u64* z, const u64* x, const u64* y, Index step, Index depth) const override {
    const int size = element.limbs;
    u64 total[2 * Scalar::modulus_limbs] = {};
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j) {
        simd::Vector<u64, 2> sum{};
        for (Index k = 0; k < depth; ++k)
          sum ^= simd::Vector<u64, 2>(simd::carryless_product(x[k * size + i], y[k * step * size + j]));
        total[i + j] ^= sum[0], total[i + j + 1] ^= sum[1];
      }
    Scalar high;
    for (int i = 0; i < size; ++i) high.limbs[i] = limbs::window(total, 2 * size, degree_ + 64 * i);
    total[size - 1] &= ~u64(0) >> (64 * size - degree_);
    high = ring_.product(high, tail_);
    for (int i = 0; i < size; ++i) z[i] ^= total[i] ^ high.limbs[i];
  }

  const Ring& ring_;
  const int degree_;
  const Scalar tail_;
};

template <class A>
std::unique_ptr<Sums> sums_of(const A& arithmetic, u64 depth = 1 << 20) {
  return std::make_unique<WordSums<A>>(arithmetic, depth);
}

template <class T>
std::unique_ptr<Sums> small_binary_sums(int degree, u32 tail) {
  SmallBinary<T> arithmetic{degree, {T(tail)}};
  for (int t = 1; t < degree; ++t) {
    const u32 doubled = 2 * arithmetic.folds[t - 1];
    arithmetic.folds[t] = T(doubled >> degree ? doubled ^ 1 << degree ^ tail : doubled);
  }
  return sums_of(arithmetic);
}

}  // namespace

std::unique_ptr<Sums> word_sums(u64 largest) {
  const u64 n = largest + 1;
  if (n == 2) return sums_of(Bits{});
  if ((n & largest) == 0) {
    if (largest >> 16 == 0) return sums_of(PowerOfTwo<u16>{u16(largest)});
    return largest >> 32 ? sums_of(PowerOfTwo<u64>{largest}) : sums_of(PowerOfTwo<u32>{u32(largest)});
  }
  // A sum is an element and `depth` products.
  const auto depth = [&](u64 most) { return (most - largest) / (largest * largest); };
  if (largest >> 13 == 0) return sums_of(Small{u32(n), u32(~u32(0) / n)}, depth(~u32(0)));
  if (largest >> 30 == 0) return sums_of(Medium{n, ~u64(0) / n}, depth(~u64(0)));
  return nullptr;
}

std::unique_ptr<Sums> binary_sums(const Ring& ring, int degree, const Scalar& tail) {
  if (degree <= 8) return small_binary_sums<u16>(degree, u32(tail.word()));
  if (degree <= 16) return small_binary_sums<u32>(degree, u32(tail.word()));
  return std::make_unique<CarrylessSums>(ring, degree, tail);
}

}  // namespace mulacc::MULACC_ISA
