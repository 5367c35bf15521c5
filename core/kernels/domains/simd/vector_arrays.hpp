// arrays.hpp, on vectors.
#pragma once
#include "domains/arrays.hpp"
#include "domains/simd/arithmetic.hpp"
#include "domains/simd/lazy_terms.hpp"

namespace mulacc::transforms {
namespace {

// One vector's place in every array of a loop. The first and last places may be short.
template <class Words, bool whole>
struct Place {
  Index offset, count;

  typename Words::V operator()(const void* array) const {
    const char* from = static_cast<const char*>(array) + offset;
    return whole ? Words::load(from) : Words::load(from, count);
  }
  typename Words::V streamed(const void* array) const {
    prefetch_next_chunk(static_cast<const typename Words::T*>(array) + offset / sizeof(typename Words::T));
    return (*this)(array);
  }
  void operator()(void* array, typename Words::V x) const {
    char* to = static_cast<char*>(array) + offset;
    whole ? Words::store(to, x) : Words::store(to, x, count);
  }
};

// Whole places are aligned in the array `aligned`. NumPy's arrays start in the middle of a cache line, and
// a vector that straddles two costs twice as much.
template <class Words, class Body>
[[gnu::always_inline]] inline void for_places(const void* aligned, Index count, Body body) {
  constexpr Index lane = sizeof(typename Words::T), vector = sizeof(typename Words::V);
  const Index head =
      count < 8 * Words::lanes ? 0 : -reinterpret_cast<std::uintptr_t>(aligned) % vector / lane;
  const Index rest = (count - head) % Words::lanes, end = (count - rest) * lane;
  if (head) body(Place<Words, false>{0, head});
  for (Index offset = head * lane; offset < end; offset += vector)
    body(Place<Words, true>{offset, Words::lanes});
  if (rest) body(Place<Words, false>{end, rest});
}

// Loops copy the arithmetic first: a store through a pointer might otherwise change it.
template <class Arithmetic>
class VectorArrays final : public Arrays {
  using T = typename Arithmetic::T;
  using V = typename Arithmetic::V;

 public:
  explicit VectorArrays(const Modulus& modulus) : Arrays(modulus, sizeof(T)), arithmetic_(modulus) {}

  void convert(void* dst, const void* src, Index src_bytes, Index count) const override {
    if (src_bytes == sizeof(T)) return void(std::memmove(dst, src, count * sizeof(T)));
    using Other = std::conditional_t<sizeof(T) == 4, u64, u32>;
    for (Index i = 0; i < count; ++i) static_cast<T*>(dst)[i] = static_cast<const Other*>(src)[i];
  }

  void multiply(void* dst, const void* src, u64 by, Index count) const override {
    if (by == 1) return convert(dst, src, sizeof(T), count);
    const auto w = Arithmetic::factor(modulus, by);
    each(dst, count, [=](auto m, auto at) { at(dst, m.times(at(src), w)); });
  }

  void add_multiple(void* dst, const void* src, u64 by, Index count) const override {
    const auto update = [=, this](auto f) {
      this->each(dst, count, [=](auto m, auto at) { at(dst, f(m, at.streamed(dst), at.streamed(src))); });
    };
    if (by == 1) return update([](auto m, V x, V y) { return m.add(x, y); });
    if (by == modulus.largest()) return update([](auto m, V x, V y) { return m.subtract(x, y); });
    update([w = Arithmetic::factor(modulus, by)](auto m, V x, V y) { return m.add(x, m.times(y, w)); });
  }

  void combine(void* dst, bool keep, const void* const* sources, const u64* by, Index terms,
               Index count) const override {
    if constexpr (Arithmetic::divided_bits == 64 && simd::has_multiply32)
      if (terms > 1)
        return combine_lazily<u64, 3, 22>(modulus, static_cast<u64*>(dst), keep, sources, by, terms, count);
    typename Arithmetic::Scalar factors[max_terms];
    for (Index i = 0; i < terms; ++i) factors[i] = Arithmetic::factor(modulus, by[i]);
    each(dst, count, [=, &factors](auto m, auto at) {
      V sum = keep ? at.streamed(dst) : V{};
      for (Index i = 0; i < terms; ++i) sum = m.add(sum, m.times(at.streamed(sources[i]), factors[i]));
      at(dst, sum);
    });
  }

  void centre(void* x, u64 other, Index count) const override {
    const V half = Arithmetic::all(other / 2), shift = Arithmetic::all(modulus.n - other);
    each(x, count, [=](auto, auto at) { at(x, at(x) > half ? at(x) + shift : at(x)); });
  }

  void tabulate_powers(void* table, u64 base, Index count) const override {
    T* values = static_cast<T*>(table);
    values[0] = 1;
    for (Index done = 1; done < count; done *= 2, base = modulus.multiply(base, base))
      multiply(values + done, values, base, done < count - done ? done : count - done);
    for (Index i = 0; i < count; ++i) {
      const auto w = Arithmetic::factor(modulus, values[i]);
      values[i] = w.value[0], values[count + i] = w.quotient[0];
    }
  }

  void twist(void* x, const void* table, Index entries, Index count) const override {
    const T* quotients = static_cast<const T*>(table) + entries;
    each(x, count, [=](auto m, auto at) {
      at(x, m.times(at(x), typename Arithmetic::Varied{at(table), at(quotients)}));
    });
  }

  void butterflies(void* low, void* high, u64 t, Index count) const override {
    if (t == 1)
      return each(low, count, [=](auto m, auto at) {
        const V x = at(low), y = at(high);
        at(low, m.add(x, y));
        at(high, m.subtract(x, y));
      });
    const auto w = Arithmetic::factor(modulus, t);
    each(low, count, [=](auto m, auto at) {
      const V x = at(low), y = m.times(at(high), w);
      at(low, m.add(x, y));
      at(high, m.subtract(x, y));
    });
  }

  void undo_butterflies(void* low, void* high, u64 half_inverse, Index count) const override {
    const auto w = Arithmetic::factor(modulus, half_inverse);
    each(low, count, [=](auto m, auto at) {
      const V x = at(low), y = at(high);
      at(low, half(m, m.add(x, y)));
      at(high, m.times(m.subtract(x, y), w));
    });
  }

 private:
  static V half(const Arithmetic& m, V x) { return (x & 1) ? (x >> 1) + ((m.n >> 1) + 1) : x >> 1; }

  template <class Body>
  [[gnu::flatten]] void each(const void* aligned, Index count, Body body) const {
    for_places<Arithmetic>(aligned, count, [body, m = arithmetic_](auto at) { body(m, at); });
  }

  Arithmetic arithmetic_;
};

}  // namespace
}  // namespace mulacc::transforms
