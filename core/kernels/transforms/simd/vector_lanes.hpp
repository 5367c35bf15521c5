// lanes.hpp, on vectors.
#pragma once
#include "transforms/lanes.hpp"
#include "transforms/simd/arithmetic.hpp"

namespace mulacc::transforms {
namespace {

// One vector's place in every array of a loop. The last place may be short.
template <class Words, bool whole>
struct Place {
  Index offset, count;

  typename Words::V operator()(const void* array) const {
    const char* from = static_cast<const char*>(array) + offset;
    return whole ? Words::load(from) : Words::load(from, count);
  }
  void operator()(void* array, typename Words::V x) const {
    char* to = static_cast<char*>(array) + offset;
    whole ? Words::store(to, x) : Words::store(to, x, count);
  }
};

template <class Words, class Body>
[[gnu::always_inline]] inline void for_places(Index count, Body body) {
  const Index rest = count % Words::lanes, end = (count - rest) * sizeof(typename Words::T);
  for (Index offset = 0; offset < end; offset += sizeof(typename Words::V))
    body(Place<Words, true>{offset, Words::lanes});
  if (rest) body(Place<Words, false>{end, rest});
}

// Loops copy the arithmetic first: a store through a pointer might otherwise change it.
template <class Arithmetic>
class VectorLanes final : public Lanes {
  using T = typename Arithmetic::T;
  using V = typename Arithmetic::V;

 public:
  explicit VectorLanes(const Modulus& modulus) : Lanes(modulus, sizeof(T)), arithmetic_(modulus) {}

  void convert(void* dst, const void* src, Index src_bytes, Index count) const override {
    if (src_bytes == sizeof(T)) return void(std::memmove(dst, src, count * sizeof(T)));
    using Other = std::conditional_t<sizeof(T) == 4, u64, u32>;
    for (Index i = 0; i < count; ++i) static_cast<T*>(dst)[i] = static_cast<const Other*>(src)[i];
  }

  void multiply(void* dst, const void* src, u64 by, Index count) const override {
    if (by == 1) return convert(dst, src, sizeof(T), count);
    const auto w = Arithmetic::factor(modulus, by);
    each(count, [=](auto m, auto at) { at(dst, m.times(at(src), w)); });
  }

  void add_multiple(void* dst, const void* src, u64 by, Index count) const override {
    if (by == 1) return each(count, [=](auto m, auto at) { at(dst, m.add(at(dst), at(src))); });
    if (by == modulus.largest())
      return each(count, [=](auto m, auto at) { at(dst, m.subtract(at(dst), at(src))); });
    const auto w = Arithmetic::factor(modulus, by);
    each(count, [=](auto m, auto at) { at(dst, m.add(at(dst), m.times(at(src), w))); });
  }

  void combine(void* dst, bool keep, u64 constant, const void* const* sources, const u64* by, Index terms,
               Index count) const override {
    typename Arithmetic::Scalar factors[max_terms];
    for (Index i = 0; i < terms; ++i) factors[i] = Arithmetic::factor(modulus, by[i]);
    each(count, [=, &factors](auto m, auto at) {
      V sum = keep ? m.add(at(dst), m.all(constant)) : m.all(constant);
      for (Index i = 0; i < terms; ++i) sum = m.add(sum, m.times(at(sources[i]), factors[i]));
      at(dst, sum);
    });
  }

  void tabulate_powers(void* table, u64 base, Index count) const override {
    T* values = static_cast<T*>(table);
    values[0] = 1;
    for (Index done = 1; done < count; done *= 2, base = modulus.multiply(base, base))
      multiply(values + done, values, base, done < count - done ? done : count - done);
    for (Index i = 0; i < count; ++i)
      values[count + i] = modulus.quotient(values[i]) >> (64 - Arithmetic::bits);
  }

  void twist(void* x, const void* table, Index entries, Index count) const override {
    const T* quotients = static_cast<const T*>(table) + entries;
    each(count, [=](auto m, auto at) {
      at(x, m.times(at(x), typename Arithmetic::Varied{at(table), at(quotients)}));
    });
  }

  void sum_and_difference(void* sum, void* difference, const void* x, const void* y, bool halve,
                          Index count) const override {
    const auto loop = [=, this](auto finish) {
      each(count, [=](auto m, auto at) {
        const V left = at(x), right = at(y);
        at(sum, finish(m, m.add(left, right)));
        at(difference, finish(m, m.subtract(left, right)));
      });
    };
    if (halve) return loop([](auto m, V value) { return half(m, value); });
    loop([](auto, V value) { return value; });
  }

  void butterflies(void* low, void* high, u64 t, Index count) const override {
    if (t == 1) return sum_and_difference(low, high, low, high, false, count);
    const auto w = Arithmetic::factor(modulus, t);
    each(count, [=](auto m, auto at) {
      const V x = at(low), y = m.times(at(high), w);
      at(low, m.add(x, y));
      at(high, m.subtract(x, y));
    });
  }

  void undo_butterflies(void* low, void* high, u64 half_inverse, Index count) const override {
    const auto w = Arithmetic::factor(modulus, half_inverse);
    each(count, [=](auto m, auto at) {
      const V x = at(low), y = at(high);
      at(low, half(m, m.add(x, y)));
      at(high, m.times(m.subtract(x, y), w));
    });
  }

 private:
  static V half(const Arithmetic& m, V x) { return (x & 1) ? (x >> 1) + ((m.n >> 1) + 1) : x >> 1; }

  template <class Body>
  [[gnu::flatten]] void each(Index count, Body body) const {
    for_places<Arithmetic>(count, [body, m = arithmetic_](auto at) { body(m, at); });
  }

  Arithmetic arithmetic_;
};

}  // namespace
}  // namespace mulacc::transforms
