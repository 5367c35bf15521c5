#include "leaves/matrix/transfers.hpp"

#include <type_traits>

#include "engine/elements.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {
namespace {

// One axis of a series: its length, and its steps in the operand's bytes and in the plain words.
struct Axis {
  Index length, bytes, words;
};

// The three axes of a series, with the one that is best walked innermost last.
struct Walk {
  Axis outer, middle, inner;
  bool dense;  // whether the inner axis is a C array on both sides

  // The rows of the words are `pitch` apart, and `vector` elements make a vector.
  [[gnu::always_inline]] Walk(const Series& series, Index pitch, Index vector) {
    const View& view = series.first;
    outer = {series.count, series.step, view.rows * pitch};
    middle = {view.rows, view.row_stride, pitch};
    inner = {view.cols, view.cols == 1 ? view.width : view.col_stride, 1};
    for (Axis* axis : {&middle, &outer})
      if (axis->bytes == inner.length * inner.bytes && axis->words == inner.length)
        inner.length *= std::exchange(axis->length, 1);
    dense = view.dense() && (series.step & (view.width - 1)) == 0 && inner.length >= vector;
    if (dense) return;
    if (view.column_major() && middle.length > 1) std::swap(middle, inner);
    if (outer.length > inner.length && outer.bytes != 0) std::swap(outer, inner);
  }

  // Calls f(bytes, words) with the offsets of each run along the inner axis.
  template <class F>
  [[gnu::always_inline]] void runs(F f) const {
    for (Index i = 0; i < outer.length; ++i)
      for (Index j = 0; j < middle.length; ++j)
        f(i * outer.bytes + j * middle.bytes, i * outer.words + j * middle.words);
  }
};

template <class T>
void gather_from(const Series& from, u64* words) {
  constexpr Index lanes = simd::lanes<u64>;
  const Walk walk(from, from.first.cols, lanes);
  const std::byte* data = from.first.data;
  if (walk.dense) {
    // The last vector overlaps the one before it.
    return walk.runs([=, last = walk.inner.length - lanes](Index source, Index target) {
      const T* x = reinterpret_cast<const T*>(data + source);
#pragma GCC unroll 2
      for (Index j = 0; j < last; j += lanes)
        simd::store(words + target + j, simd::load_widened<u64>(x + j, lanes));
      simd::store(words + target + last, simd::load_widened<u64>(x + last, lanes));
    });
  }
  walk.runs([=, inner = walk.inner, swapped = from.first.swapped](Index source, Index target) {
    for (Index j = 0; j < inner.length; ++j) {
      const T x = simd::load<T>(data + source + j * inner.bytes);
      words[target + j * inner.words] = swapped ? swap_bytes(x) : x;
    }
  });
}

// Stores the low part of each lane, as a T.
template <class T, class V, int... i>
void store_narrowed(T* to, V v, std::integer_sequence<int, i...>) {
  constexpr int ratio = sizeof(v[0]) / sizeof(T), count = sizeof...(i) / ratio;
  const auto parts = simd::Vector<T>(v);
  const auto packed = __builtin_shufflevector(parts, parts, (i % count * ratio)...);
  std::memcpy(to, &packed, count * sizeof(T));
}

template <class T, class Term>
void add_to(const Modulus& modulus, const Series& c, const View& terms, bool subtract) {
  using Lane = std::conditional_t<(sizeof(T) > sizeof(Term)), T, Term>;
  constexpr Index lanes = simd::lanes<Lane>;
  const Walk walk(c, terms.row_stride / Index(sizeof(Term)), lanes);
  // Adding x is subtracting n - x, which is ~x + n + 1.
  const Lane n = Lane(modulus.n), flip = subtract ? 0 : ~Lane(0), offset = subtract ? 0 : n + 1;
  const auto sum = [=]<class V>(V y, V x) { return simd::subtract_mod<V>(y, (x ^ flip) + offset, V{} + n); };
  std::byte* data = c.first.data;
  const Term* words = terms.as<Term>();
  const Index whole = walk.dense ? walk.inner.length / lanes * lanes : 0;
  if (whole > 0) {
    walk.runs([=](Index target, Index source) {
      T* y = reinterpret_cast<T*>(data + target);
      for (Index j = 0; j < whole; j += lanes)
        store_narrowed(
            y + j,
            sum(simd::load_widened<Lane>(y + j, lanes), simd::load_widened<Lane>(words + source + j, lanes)),
            std::make_integer_sequence<int, simd::lanes<T>>());
    });
  }
  if (whole == walk.inner.length) return;
  walk.runs([=, inner = walk.inner, swapped = c.first.swapped](Index target, Index source) {
    for (Index j = whole; j < inner.length; ++j) {
      std::byte* place = data + target + j * inner.bytes;
      const T y = simd::load<T>(place);
      const Lane old = swapped ? swap_bytes(y) : y, x = (words[source + j * inner.words] ^ flip) + offset;
      const T total = T(old - x + (n & -Lane(old < x)));
      simd::store(place, swapped ? swap_bytes(total) : total);
    }
  });
}

void gather(const Series& from, u64* words) {
  with_width(from.first.width, [&]<class T>(T) { gather_from<T>(from, words); });
}

void add(const Modulus& modulus, const Series& c, const View& terms, bool subtract) {
  with_width(c.first.width, [&]<class T>(T) {
    (terms.width == sizeof(u32) ? add_to<T, u32> : add_to<T, u64>)(modulus, c, terms, subtract);
  });
}

}  // namespace

constinit const Transfers transfers{gather, add};

}  // namespace mulacc::MULACC_ISA
