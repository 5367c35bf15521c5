#include "rings/word.hpp"

#include <algorithm>

#include "arithmetic/factor.hpp"
#include "engine/elements.hpp"

namespace mulacc::MULACC_ISA {
namespace {

// Elements that are moved at a time where a view is not a C array.
constexpr Index chunk = 256;

u64 largest(const View& view) {
  if (view.rows > 1 && view.seamless()) return largest(view.one_row());
  return with_width(view.width, [&]<class T>(T) -> u64 {
    T spare[chunk];
    using V = simd::Vector<T>;
    constexpr Index lanes = simd::lanes<T>;
    const auto max = [](V x, V y) { return x > y ? x : y; };
    V top{};
    const Index step = view.dense() ? view.cols : chunk;
    for (Index i = 0; i < view.rows; ++i) {
      for (Index j = 0; j < view.cols; j += step) {
        const Index count = std::min(step, view.cols - j);
        const T* x = read(view, i, j, count, spare);
        // Four streams come from memory faster than one.
        const Index quarter = count / (4 * lanes) * lanes;
        for (Index k = 0; k < quarter; k += lanes) {
          const auto at = [&](Index v) { return simd::load<V>(x + k + v * quarter); };
          top = max(top, max(max(at(0), at(1)), max(at(2), at(3))));
        }
        for (Index k = 4 * quarter; k < count; k += lanes) top = max(top, simd::load_first(x + k, count - k));
      }
    }
    T most = 0;
    for (int lane = 0; lane < lanes; ++lane) most = std::max<T>(most, top[lane]);
    return most;
  });
}

// dst = f(dst, src), a vector at a time.
template <class T, class F>
void apply(const View& dst, const View& src, const F f) {
  T dst_spare[chunk], src_spare[chunk];
  const Index step = dst.dense<T>() && src.dense<T>() ? dst.cols : chunk;
  for (Index i = 0; i < dst.rows; ++i) {
    for (Index j = 0; j < dst.cols; j += step) {
      const Index count = std::min(step, dst.cols - j);
      const T* x = read(src, i, j, count, src_spare);
      update(dst, i, j, count, dst_spare, [=](T* y) {
        using V = simd::Vector<T>;
        const Index last = count - simd::lanes<T>;
        if (last < 0)
          return simd::store_first(y, count, f(simd::load_first(y, count), simd::load_first(x, count)));
        // The last vector may overlap the one before it, so it is read first.
        const V end = f(simd::load<V>(y + last), simd::load<V>(x + last));
        for (Index k = 0; k < last; k += simd::lanes<T>)
          simd::store(y + k, f(simd::load<V>(y + k), simd::load<V>(x + k)));
        simd::store(y + last, end);
      });
    }
  }
}

void combine(const Modulus& modulus, const View& dst, bool keep, const View& src, u64 by) {
  if (dst.rows > 1 && dst.seamless() && src.seamless())
    return combine(modulus, dst.one_row(), keep, src.one_row(), by);
  with_width(dst.width, [&]<class T>(T) {
    using V = simd::Vector<T>;
    const V n = V{} + T(modulus.n), kept = keep ? ~V{} : V{};
    if (keep && modulus.largest() >> (8 * sizeof(T) - 1) == 0 && (by == 1 || by == modulus.largest())) {
      const V flip = by == 1 ? V{} : ~V{}, offset = by == 1 ? -n : V{} + 1;
      return apply<T>(dst, src, [=](V y, V x) { return simd::raise_negative(y + (x ^ flip) + offset, n); });
    }
    if (by == 1) return apply<T>(dst, src, [=](V y, V x) { return simd::add_mod(y & kept, x, n); });
    if (by == modulus.largest())
      return apply<T>(dst, src, [=](V y, V x) { return simd::subtract_mod(y & kept, x, n); });
    const Factor times(modulus, by);
    apply<T>(dst, src, [=](V y, V x) { return simd::add_mod(y & kept, times(x), n); });
  });
}

}  // namespace

constinit const WordLoops word_loops{largest, combine};

}  // namespace mulacc::MULACC_ISA
