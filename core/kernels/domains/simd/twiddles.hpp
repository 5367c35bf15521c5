// Twiddles in the form that vectors multiply by, made as they are needed from tables whose size
// does not depend on the transform's.
#pragma once
#include <algorithm>

#include "domains/roots.hpp"
#include "domains/simd/arithmetic.hpp"

namespace mulacc::transforms {
namespace {

// Transforms of up to this many vectors stay in the first-level cache, and go level by level.
constexpr Index block_vectors = 256;

// t(k), or 1 / t(k). Everything rests on t(j + k) = t(j) t(k) when j and k share no bit.
template <class Arithmetic>
class Twiddles {
  using T = typename Arithmetic::T;
  using V = typename Arithmetic::V;
  using Scalar = typename Arithmetic::Scalar;
  static constexpr Index lanes = Arithmetic::lanes, tabled = block_vectors / 2;
  // The first twiddles of the tree are kept: enough for the short transforms that a batch repeats.
  static constexpr Index kept = std::max<Index>(8192 / sizeof(T), tabled);

 public:
  // Space for so many twiddles, and for a vector that is read from the last of them.
  template <Index count>
  struct Space {
    alignas(V) T values[count + lanes], quotients[count + lanes];
  };
  using Table = Space<tabled>;  // for one level of a block
  struct Level {
    const T *values, *quotients;
    Scalar operator[](Index j) const { return {Arithmetic::all(values[j]), Arithmetic::all(quotients[j])}; }
    // Lane i has twiddle j + i % count.
    template <Index count>
    typename Arithmetic::Varied repeated(Index j) const {
      const auto repeat = [](V x) { return simd::shuffle<[](Index i) { return i % count; }>(x, x); };
      return {repeat(Arithmetic::load(values + j)), repeat(Arithmetic::load(quotients + j))};
    }
  };

  Twiddles(const Roots& roots, bool inverse)
      : m_(roots.modulus()), prime_(roots.modulus().n), inverse_(word_inverse(prime_)) {
    const Modulus modulus = roots.modulus();
    const u64 word = modulus.reduce(u128(1) << Arithmetic::bits);
    one_ = modulus.reduce(u128(1) << Arithmetic::divided_bits);
    first_.values[0] = 1;
    for (int j = 0; j < 63; ++j) {
      const u64 node = u64(1) << j, t = inverse ? roots.inverse_twiddle(node) : roots.twiddle(node);
      of_bit_[j] = modulus.multiply(t, word);
      for (Index i = 0; node < tabled && i < Index(node); ++i)
        first_.values[node + i] = modulus.multiply(first_.values[i], t);
    }
    for (Index i = 0; i < tabled; ++i) {
      const Scalar t = Arithmetic::factor(modulus, first_.values[i]);
      first_.values[i] = t.value[0], first_.quotients[i] = t.quotient[0];
    }
    for (Index i = tabled; i < kept; i += tabled)
      tabulate(i, tabled, first_.values + i, first_.quotients + i);
  }

  Scalar operator[](u64 node) const {
    if (node < kept) return Level{first_.values, first_.quotients}[node];
    const auto t = m_.twiddle(m_.all(scaled(node)));
    return {t.value, t.quotient};
  }

  // The twiddles of `count` nodes from `first`, which the power of two `count` divides.
  Level level(u64 first, Index count, Table& table) const {
    if (first + count <= kept) return {first_.values + first, first_.quotients + first};
    tabulate(first, count, table.values, table.quotients);
    return {table.values, table.quotients};
  }

 private:
  void tabulate(u64 first, Index count, T* values, T* quotients) const {
    const Arithmetic m = m_;
    const V base = m.all(scaled(first));
    for (Index j = 0; j < count; j += lanes) {
      const auto t = m.twiddle(base, first_vector(j));
      m.store(values + j, t.value), m.store(quotients + j, t.quotient);
    }
  }

  typename Arithmetic::Varied first_vector(Index j) const {
    return {m_.load(first_.values + j), m_.load(first_.quotients + j)};
  }

  // t(node)·2^divided_bits modulo p, by Montgomery's products.
  u64 scaled(u64 node) const {
    constexpr int bits = Arithmetic::bits;
    u64 result = one_;
    if (bits == Arithmetic::divided_bits && node) result = of_bit_[__builtin_ctzll(node)], node &= node - 1;
    for (; node; node &= node - 1) {
      const u128 product = u128(result) * of_bit_[__builtin_ctzll(node)];
      const u64 high = product >> bits, q = u64(product) * inverse_ & ~u64(0) >> (64 - bits);
      const u64 excess = u128(q) * prime_ >> bits;
      result = high < excess ? high - excess + prime_ : high - excess;
    }
    return result;
  }

  Arithmetic m_;
  u64 prime_, inverse_, one_;
  T of_bit_[63];
  Space<kept> first_{};
};

}  // namespace
}  // namespace mulacc::transforms
