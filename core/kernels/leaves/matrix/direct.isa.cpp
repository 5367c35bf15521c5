#include "leaves/matrix/direct.hpp"

#include <algorithm>

#include "engine/elements.hpp"
#include "leaves/matrix/lazy_sums.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U64;
constexpr Index lanes = simd::lanes<u64>;

// Calls use(pointer) on a run of a row as a C array: of its own type where it lies, or else of u64.
template <class F>
[[gnu::always_inline]] inline void with_run(const View& view, Index row, Index col, Index count, u64* spare,
                                            F use) {
  const bool dense = view.dense();
  if (!dense) load(view, row, col, count, spare);
  const void* run = dense ? static_cast<const void*>(view.at(row, col)) : spare;
  with_width(dense ? view.width : 8, [&]<class T>(T) { use(static_cast<const T*>(run)); });
}

// Two sums, since one would wait on itself. y is padded with zeros to whole vectors.
template <class Sum, class T>
Sum dot_lanes(const T* x, const u64* y, Index count) {
  Sum even{}, odd{};
  Index k = 0;
  for (; k + 2 * lanes <= count; k += 2 * lanes) {
    even.add(simd::load_widened<u64>(x + k, lanes), simd::load<U64>(y + k));
    odd.add(simd::load_widened<u64>(x + k + lanes, lanes), simd::load<U64>(y + k + lanes));
  }
  for (; k < count; k += lanes) even.add(simd::load_widened<u64>(x + k, count - k), simd::load<U64>(y + k));
  for (int i = 0; i < Sum::parts; ++i) even.part[i] += odd.part[i];
  return even;
}

template <class Sum>
void dots(const Ring& ring, const Modulus& modulus, const View& c, const View& a, const View& b, u64 alpha,
          Run& run) {
  constexpr Index height = 64;
  const Reduction<Sum> reduce(modulus, alpha);
  alignas(64) u64 column[lazy_terms], spare[lazy_terms], out[height];
  for (Index top = 0; top < c.rows; top += height) {
    const Index rows = std::min(height, c.rows - top);
    for (Index k = 0; k < a.cols && !run.stopped(); k += lazy_terms) {
      const Index depth = std::min(lazy_terms, a.cols - k);
      for (Index j = 0; j < c.cols; ++j) {
        simd::store(column + (depth - 1) / lanes * lanes, U64{});
        load(b.transposed(), j, k, depth, column);
        // Lane i of `totals` collects the lanes of row i, so that one reduction serves several rows.
        for (Index i = 0; i < rows; i += lanes) {
          Sum totals{};
          for (Index r = 0; r < std::min(lanes, rows - i); ++r) {
            with_run(a, top + i + r, k, depth, spare, [&](const auto* row) {
              const Sum sum = dot_lanes<Sum>(row, column, depth);
              for (int p = 0; p < Sum::parts; ++p) totals.part[p][r] = simd::total(sum.part[p]);
            });
          }
          simd::store(out + i, reduce(totals));
        }
        ring.add(c.block(top, j, rows, 1), View::of(out, rows, 1), 1);
      }
    }
  }
}

// sums += Σ x[r]·(row r), for `count` rows that lie `stride` bytes apart.
template <int count, class Sum, class T>
void sweep(Sum* sums, const u64* x, const T* row, Index stride, Index cols) {
  U64 factors[count];
  for (int r = 0; r < count; ++r) factors[r] = U64{} + x[r];
  for (Index j = 0; j < cols; j += lanes) {
    Sum sum = sums[j / lanes];
    for (int r = 0; r < count; ++r)
      sum.add(factors[r], simd::load_widened<u64>(row + r * (stride / Index(sizeof(T))) + j, cols - j));
    sums[j / lanes] = sum;
  }
}

template <class Sum>
void sweeps(const Ring& ring, const Modulus& modulus, const View& c, const View& a, const View& b, u64 alpha,
            Run& run) {
  constexpr Index width = std::min(1024, 1536 / Sum::parts), together = 8;
  const Reduction<Sum> reduce(modulus, alpha);
  Sum sums[width / lanes];
  alignas(64) u64 spare[width], x[together];
  for (Index j = 0; j < c.cols; j += width) {
    const Index cols = std::min(width, c.cols - j), vectors = ceil_div(cols, lanes);
    for (Index top = 0; top < a.cols && !run.stopped(); top += lazy_terms) {
      const Index end = std::min(top + lazy_terms, a.cols);
      for (Index i = 0; i < c.rows; ++i) {
        std::fill_n(sums, vectors, Sum{});
        for (Index k = top, count; k < end; k += count) {
          count = b.dense() && k + together <= end ? together : 1;
          load(a, i, k, count, x);
          with_run(b, k, j, cols, spare, [&](const auto* row) {
            count == 1 ? sweep<1>(sums, x, row, 0, cols) : sweep<together>(sums, x, row, b.row_stride, cols);
          });
        }
        for (Index v = 0; v < vectors; ++v) simd::store(spare + v * lanes, reduce(sums[v]));
        ring.add(c.block(i, j, 1, cols), View::of(spare, 1, cols), 1);
      }
    }
  }
}

template <class Sum>
constexpr DirectLoops loops{dots<Sum>, sweeps<Sum>};

}  // namespace

const DirectLoops& direct_loops(const Modulus& modulus) {
  if (modulus.bits() <= 27) return loops<SplitSum<1, 27, 1>>;
  if constexpr (simd::has_multiply52)
    return modulus.bits() <= 52 ? loops<FusedSum<1>> : loops<FusedSum<2>>;
  else
    return modulus.bits() <= 32 ? loops<SplitSum<2, 16, 1>> : loops<SplitSum<3, 22, 2>>;
}

}  // namespace mulacc::MULACC_ISA
