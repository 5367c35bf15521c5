// ntt.hpp, on vectors: radix 4, and depth first down to blocks that fit the first-level cache.
#pragma once
#include "domains/ntt.hpp"
#include "domains/simd/butterflies.hpp"
#include "domains/simd/twiddles.hpp"
#include "domains/simd/vector_arrays.hpp"

namespace mulacc::transforms {
namespace {

template <class Arithmetic>
class VectorNtt final : public Ntt {
  using T = typename Arithmetic::T;
  using V = typename Arithmetic::V;
  using Scalar = typename Arithmetic::Scalar;
  using Table = typename Twiddles<Arithmetic>::Table;
  static constexpr Index lanes = Arithmetic::lanes, block = block_vectors * lanes;
  static constexpr Index pointwise_vectors = 32;  // at a time, on the stack

  // The last step of an inverse, which also brings a value into [0, p).
  struct Scaling {
    Arithmetic m;
    Scalar by;
    V operator()(V value, bool = false) const { return m.leave(value, by); }
  };
  // That of any other level.
  struct Taming {
    Arithmetic m;
    V operator()(V value, bool is_sum) const { return is_sum ? m.tame(value) : value; }
  };
  Scaling scaling(u64 scale) const { return {m_, m_.factor(roots.modulus(), scale)}; }

 public:
  explicit VectorNtt(const Modulus& prime)
      : Ntt(prime.n, sizeof(T), lanes, block), m_(prime), down_(roots, false), up_(roots, true) {
    word_ = prime.reduce(u128(1) << Arithmetic::divided_bits);
    halves_[0] = 1;
    for (int j = 1; j < 64; ++j) halves_[j] = prime.multiply(halves_[j - 1], prime.n / 2 + 1);
  }

  void forward_block(void* data, Index size, u64 node, Input input) const override {
    T* x = static_cast<T*>(data);
    if (Arithmetic::floats && input != Input::part)
      for_places<Arithmetic>(x, size, [x, m = m_](auto at) { at(x, m.enter(at(x))); });
    forward_levels(x, size, node);
  }

  void inverse_block(void* data, Index size, u64 node, u64 scale) const override {
    T* x = static_cast<T*>(data);
    backward_levels(x, size, node);
    if (scale)
      for_places<Arithmetic>(x, size, [x, finish = scaling(scale)](auto at) { at(x, finish(at(x))); });
  }

  u64 product_scale(Index size) const override {
    return roots.modulus().multiply(word_, halves_[__builtin_ctzll(size / lanes)]);
  }

  void forward_columns(void* data, Index size, u64 node, Index begin, Index end, Input input) const override {
    T* x = static_cast<T*>(data) + begin;
    const Scalar left = down_[2 * node], right = down_[2 * node + 1];
    if (input == Input::half_empty)
      return radix4_down<Input::half_empty>(m_, x, size / 4, end - begin, left, left, right);
    if constexpr (Arithmetic::floats)
      if (input == Input::coefficients)
        return radix4_down<Input::coefficients>(m_, x, size / 4, end - begin, down_[node], left, right);
    radix4_down(m_, x, size / 4, end - begin, down_[node], left, right);
  }

  void inverse_columns(void* data, Index size, u64 node, Index begin, Index end, u64 scale) const override {
    T* x = static_cast<T*>(data) + begin;
    const Scalar t = up_[node], left = up_[2 * node], right = up_[2 * node + 1];
    if (scale) return radix4_up(m_, x, size / 4, end - begin, t, left, right, scaling(scale));
    radix4_up(m_, x, size / 4, end - begin, t, left, right, Taming{m_});
  }

  void pointwise(void* product, const void* a, const void* b, Index size, u64 node,
                 bool accumulate) const override {
    const Index run = size < pointwise_vectors * lanes ? size : pointwise_vectors * lanes;
    Table table;
    for (Index at = 0; at < size; at += run)
      pointwise_run(static_cast<T*>(product) + at, static_cast<const T*>(a) + at,
                    static_cast<const T*>(b) + at, run / lanes, node * (size / lanes) + at / lanes,
                    accumulate, table);
  }

  void evaluate(void* data, Index size, u64 node) const override {
    forward(data, size, node, Input::coefficients);
    for_runs(data, size, node, [this](T* x, Index pairs, u64 first) { split_levels<2>(x, pairs, first); });
  }

  void interpolate(void* data, Index size, u64 node, u64 scale) const override {
    for_runs(data, size, node, [this](T* x, Index pairs, u64 first) { join_levels<2>(x, pairs, first); });
    inverse(data, size, node, roots.modulus().multiply(scale, halves_[__builtin_ctzll(size)]));
  }

  void add_products(void* c, const void* a, const void* b, u64 by, Index size) const override {
    const Scalar w = m_.factor(roots.modulus(), roots.modulus().multiply(by, word_));
    for_places<Arithmetic>(
        c, size, [=, m = m_](auto at) { at(c, m.add(at(c), m.product(m.times(at(a), w), at(b)))); });
  }

  [[gnu::flatten]] void multiply_values(void* c, const void* a, const void* b, Index size,
                                        bool keep) const override {
    for_places<Arithmetic>(c, size, [=, m = m_](auto at) {
      const V product = m.product(at(a), at(b));
      at(c, keep ? m.add(at(c), product) : product);
    });
  }

  u64 values_divisor() const override { return word_; }

  // The primes exceed R / 8, so that a word is below 8p. One of 8 bytes takes Montgomery's reduction or, for
  // floats, a quotient from its high half that is at most one short.
  void reduce(void* dst, const void* src, int src_bits, Index count) const override {
    const Arithmetic m = m_;
    if constexpr (Arithmetic::floats) {
      if (src_bits <= 32)
        return convert_each<u32>(dst, src, count,
                                 [](const u32* x) { return simd::load_widened<T>(x, lanes); });
      const V reciprocal = m.all(roots.modulus().quotient(1 << 17));
      convert_each<u64>(dst, src, count, [=](const u64* x) {
        const V q = simd::multiply32(m.load(x) >> 32, reciprocal) >> 49;
        return m.load(x) - simd::multiply32(q, m.n) - (simd::multiply32(q, m.n >> 32) << 32);
      });
    } else if constexpr (requires { m.twice; }) {
      const auto shrink = [m](V x) { return m.shrink(x, m.twice + m.twice); };
      if (src_bits <= 32)
        return convert_each<u32>(dst, src, count,
                                 [=](const u32* x) { return shrink(simd::load_widened<T>(x, lanes)); });
      if constexpr (sizeof(T) == 8) {
        convert_each<u64>(dst, src, count,
                          [=](const u64* x) { return (m.load(x) >> m.bits) + m.n - m.excess(m.load(x)); });
      } else {
        using simd::U64;
        const auto multiple = [=](const u64* x) {
          return simd::multiply32(simd::multiply32(simd::load<U64>(x), U64(m.n_inverse)), U64(m.n));
        };
        const auto highs = [](auto first, auto second) { return simd::deinterleave<1>(V(first), V(second)); };
        constexpr Index half = lanes / 2;
        if (src_bits <= 62)
          return convert_each<u64>(dst, src, count, [=](const u64* x) {
            return highs(simd::load<U64>(x) - multiple(x), simd::load<U64>(x + half) - multiple(x + half)) +
                   m.n;
          });
        convert_each<u64>(dst, src, count, [=](const u64* x) {
          return m.shrink(shrink(highs(m.load(x), m.load(x + half))), m.twice) + m.n -
                 highs(multiple(x), multiple(x + half));
        });
      }
    }
  }

  u64 reduction_divisor(int src_bits) const override { return src_bits <= 32 ? 1 : word_; }

 private:
  template <class Source, class Function>
  [[gnu::flatten]] static void convert_each(void* dst, const void* src, Index count, Function f) {
    for_places<Arithmetic>(dst, count, [=](auto at) {
      const Source* from = static_cast<const Source*>(src) + at.offset / sizeof(T);
      prefetch_next_chunk(from), prefetch_next_chunk(static_cast<T*>(dst) + at.offset / sizeof(T));
      if (at.count == lanes) return at(dst, f(from));
      Source x[lanes] = {};
      std::memcpy(x, from, at.count * sizeof(Source));
      at(dst, f(x));
    });
  }

  template <Input input = Input::part>
  [[gnu::always_inline]] static void radix4_down(const Arithmetic m, T* x, Index quarter, Index columns,
                                                 Scalar t, Scalar left, Scalar right) {
    constexpr Index present = input == Input::half_empty ? 2 : 4;
    for (T* const end = x + columns; x != end; x += lanes) {
      V v[4];
      for (Index i = 0; i < present; ++i)
        v[i] = input == Input::part ? m.load(x + i * quarter) : m.enter(m.load(x + i * quarter));
      v[0] = m.tame(v[0]);
      if constexpr (present == 2)
        v[2] = v[0], v[3] = v[1];
      else
        m.butterfly(v[0], v[2], t), m.butterfly(v[1], v[3], t);
      m.butterfly(v[0], v[1], left);
      m.butterfly(v[2], v[3], right);
      for (Index i = 0; i < 4; ++i) m.store(x + i * quarter, v[i]);
    }
  }

  [[gnu::always_inline]] static void radix4_up(const Arithmetic m, T* x, Index quarter, Index columns,
                                               Scalar t, Scalar left, Scalar right, auto finish) {
    for (T* const end = x + columns; x != end; x += lanes) {
      V v[4];
      for (Index i = 0; i < 4; ++i) v[i] = m.load(x + i * quarter);
      m.inverse_butterfly(v[0], v[1], left);
      m.inverse_butterfly(v[2], v[3], right);
      m.inverse_butterfly(v[0], v[2], t);
      m.inverse_butterfly(v[1], v[3], t);
      for (Index i = 0; i < 4; ++i) m.store(x + i * quarter, finish(v[i], i < 2));
    }
  }

  // One level on the whole block, where the number of levels is odd.
  [[gnu::always_inline]] static void radix2(T* x, Index half, auto butterfly) {
    for (T* const end = x + half; x != end; x += lanes) {
      V low = Arithmetic::load(x), high = Arithmetic::load(x + half);
      butterfly(low, high);
      Arithmetic::store(x, low);
      Arithmetic::store(x + half, high);
    }
  }

  static Index first_radix4_nodes(Index size) { return 1 + __builtin_ctzll(size / lanes) % 2; }

  [[gnu::flatten]] void forward_levels(T* x, Index size, u64 node) const {
    const Arithmetic m = m_;
    Index nodes = first_radix4_nodes(size);
    if (nodes == 2)
      radix2(x, size / 2, [m, t = down_[node]](V& low, V& high) { m.butterfly(low = m.tame(low), high, t); });
    Table tables[2];
    for (Index part = size / nodes; part > lanes; part /= 4, nodes *= 4) {
      const auto upper = down_.level(node * nodes, nodes, tables[0]);
      const auto lower = down_.level(2 * node * nodes, 2 * nodes, tables[1]);
      const auto pass = [=](Index quarter) {
        for (Index j = 0; j < nodes; ++j)
          radix4_down(m, x + 4 * j * quarter, quarter, quarter, upper[j], lower[2 * j], lower[2 * j + 1]);
      };
      part == 4 * lanes ? pass(lanes) : pass(part / 4);
    }
  }

  [[gnu::flatten]] void backward_levels(T* x, Index size, u64 node) const {
    const Arithmetic m = m_;
    Table tables[2];
    for (Index part = 4 * lanes; part <= size; part *= 4) {
      const Index nodes = size / part;
      const auto upper = up_.level(node * nodes, nodes, tables[0]);
      const auto lower = up_.level(2 * node * nodes, 2 * nodes, tables[1]);
      const auto pass = [=](Index quarter) {
        for (Index j = 0; j < nodes; ++j)
          radix4_up(m, x + 4 * j * quarter, quarter, quarter, upper[j], lower[2 * j], lower[2 * j + 1],
                    Taming{m});
      };
      part == 4 * lanes ? pass(lanes) : pass(part / 4);
    }
    if (first_radix4_nodes(size) == 2)
      radix2(x, size / 2,
             [m, t = up_[node]](V& low, V& high) { m.inverse_butterfly(low, high, t), low = m.tame(low); });
  }

  // Vector j is the residue at node first + j, whose z is plus or minus its parent's twiddle.
  [[gnu::flatten]] void pointwise_run(T* product, const T* a, const T* b, Index vectors, u64 first,
                                      bool accumulate, Table& table) const {
    const Arithmetic m = m_;
    const auto parents = down_.level(first / 2, (vectors + 1) / 2, table);
    // Three short loops keep more vectors in flight than one long one.
    Wide<V> work[pointwise_vectors];
    alignas(V) T settled[pointwise_vectors * lanes];
    for (Index j = 0; j < vectors; ++j) {
      Scalar z = parents[j / 2];
      if ((first + j) & 1) z = m.negated(z);
      const V x = m.load(a + j * lanes);
      work[j] = {m.block_factor(x, z), m.block_factor(x)};
      m.store(settled + j * lanes, m.block_factor(m.load(b + j * lanes)));
    }
    for (Index j = 0; j < vectors; ++j) work[j] = m.block_sum(work[j].low, work[j].high, settled + j * lanes);
    for (Index j = 0; j < vectors; ++j) {
      const V result = m.reduce_sum(work[j]);
      m.store(product + j * lanes, accumulate ? m.add_backward(result, m.load(product + j * lanes)) : result);
    }
  }

  // Calls body(x, pairs, first node) on runs of pairs of vectors, whose twiddles for one level fit a Table.
  [[gnu::flatten]] void for_runs(void* data, Index size, u64 node, auto body) const {
    const Index run = size < block_vectors ? size : block_vectors;
    for (Index at = 0; at < size; at += run)
      body(static_cast<T*>(data) + at, run / (2 * lanes), node * (size / lanes) + at / lanes);
  }

  [[gnu::always_inline]] static void for_pairs(T* x, Index pairs, auto body) {
    for (Index j = 0; j < pairs; ++j, x += 2 * lanes) {
      V low = Arithmetic::load(x), high = Arithmetic::load(x + lanes);
      body(j, low, high);
      Arithmetic::store(x, low), Arithmetic::store(x + lanes, high);
    }
  }

  // The levels inside a register, from the one where each pair of vectors holds so many `nodes`.
  // Interleaving the two puts the low halves of all nodes in one, and the high halves in the other.
  template <Index nodes>
  void split_levels(T* x, Index pairs, u64 first) const {
    const Arithmetic m = m_;
    if constexpr (nodes <= lanes) {
      Table table;
      const auto level = down_.level(first, pairs * nodes, table);
      for_pairs(x, pairs, [=](Index j, V& low, V& high) {
        const V lows = simd::interleave<0>(low, high);
        high = simd::interleave<1>(low, high), low = m.tame(lows);
        m.butterfly(low, high, level.template repeated<nodes>(j * nodes));
      });
      split_levels<2 * nodes>(x, pairs, 2 * first);
    } else {
      for_pairs(x, pairs, [=](Index, V& low, V& high) { low = m.settle(low), high = m.settle(high); });
    }
  }

  template <Index nodes>
  void join_levels(T* x, Index pairs, u64 first) const {
    const Arithmetic m = m_;
    if constexpr (nodes <= lanes) {
      join_levels<2 * nodes>(x, pairs, 2 * first);
      Table table;
      const auto level = up_.level(first, pairs * nodes, table);
      for_pairs(x, pairs, [=](Index j, V& low, V& high) {
        m.inverse_butterfly(low, high, level.template repeated<nodes>(j * nodes));
        const V sums = m.tame(low);
        low = simd::deinterleave<0>(sums, high), high = simd::deinterleave<1>(sums, high);
      });
    } else if constexpr (Arithmetic::floats) {
      for_pairs(x, pairs,
                [=](Index, V& low, V& high) { low = m.tame(m.enter(low)), high = m.tame(m.enter(high)); });
    }
  }

  Arithmetic m_;
  Twiddles<Arithmetic> down_, up_;
  u64 word_;      // R modulo p
  T halves_[64];  // 2^-j modulo p
};

}  // namespace
}  // namespace mulacc::transforms
