// Views of any layout as arrays of words whose size is only known at run time.
#pragma once
#include <algorithm>

#include "domains/arrays.hpp"
#include "engine/elements.hpp"
#include "engine/run.hpp"

namespace mulacc::transforms {

struct Chunk {
  alignas(64) std::byte data[chunk * sizeof(u64)];
};

inline bool is_array_of(const Arrays& arrays, const View& view) {
  return view.width == arrays.bytes && view.dense();
}

// A polynomial as an array of words: where it lies if its layout allows, else loaded into `spare`.
inline const std::byte* read_words(const Arrays& arrays, const View& view, std::byte* spare) {
  if (is_array_of(arrays, view)) return view.data;
  arrays.bytes == 4 ? load(view, 0, 0, view.cols, reinterpret_cast<u32*>(spare))
                    : load(view, 0, 0, view.cols, reinterpret_cast<u64*>(spare));
  return spare;
}

// The same for writing: the view has the changes once this ends.
class Opened {
 public:
  Opened(const Arrays& arrays, const View& view, std::byte* spare)
      : data(const_cast<std::byte*>(read_words(arrays, view, spare))), view_(view), bytes_(arrays.bytes) {}
  Opened(const Opened&) = delete;
  ~Opened() {
    if (data == view_.data) return;
    bytes_ == 4 ? store(view_, 0, 0, view_.cols, reinterpret_cast<u32*>(data))
                : store(view_, 0, 0, view_.cols, reinterpret_cast<u64*>(data));
  }

  std::byte* const data;

 private:
  const View view_;
  const Index bytes_;
};

// Calls f(first, count) on pieces of [0, length).
template <class F>
void for_chunks(Index length, F&& f, Index step = chunk) {
  for (Index first = 0; first < length; first += step) f(first, std::min(step, length - first));
}

// Calls f(first, count, worker) on ranges that cover [0, length) and start at multiples of `unit`,
// on several threads if there are `worthwhile` elements for each. Workers get `bytes_each` of scratch.
template <class F>
void share(Index length, Index unit, Index worthwhile, Index bytes_each, Run& run, F&& f) {
  if (run.threads() == 1 || length < 2 * worthwhile) return f(0, length, run);
  const Index step =
      round_up(ceil_div(length, std::min<Index>(length / worthwhile, 8 * run.threads())), unit);
  run.parallel(ceil_div(length, step), bytes_each,
               [&](Index i, Run& worker) { f(i * step, std::min(step, length - i * step), worker); });
}

// Calls f(x, y, count) on both views as words, which it may change.
template <class F>
void update_both(const Arrays& arrays, const View& x, const View& y, F&& f) {
  if (is_array_of(arrays, x) && is_array_of(arrays, y)) return f(x.data, y.data, x.cols);
  Chunk spares[2];
  for_chunks(x.cols, [&](Index first, Index count) {
    f(Opened(arrays, x.slice(first, count), spares[0].data).data,
      Opened(arrays, y.slice(first, count), spares[1].data).data, count);
  });
}

// dst += by * src, from words.
inline void add_words(const Arrays& arrays, const View& dst, const std::byte* src, u64 by) {
  if (is_array_of(arrays, dst)) return arrays.add_multiple(dst.data, src, by, dst.cols);
  Chunk spare;
  for_chunks(dst.cols, [&](Index first, Index count) {
    arrays.add_multiple(Opened(arrays, dst.slice(first, count), spare.data).data, src + first * arrays.bytes,
                        by, count);
  });
}

// dst += by * src, between views of one length.
inline void add_views(const Arrays& arrays, const View& dst, const View& src, u64 by) {
  if (is_array_of(arrays, src)) return add_words(arrays, dst, src.data, by);
  Chunk spare;
  for_chunks(dst.cols, [&](Index first, Index count) {
    add_words(arrays, dst.slice(first, count), read_words(arrays, src.slice(first, count), spare.data), by);
  });
}

// The tally of `count` such additions.
inline void tally_additions(const Modulus& modulus, Index count, u64 by, Run& run) {
  run.counts.add += count;
  if (by != 1 && by != modulus.largest()) run.counts.sca += count;
}

inline bool same_view(const View& x, const View& y) {
  return x.data == y.data && x.cols == y.cols && x.col_stride == y.col_stride && x.width == y.width &&
         x.swapped == y.swapped && (x.limbs == 1 || x.limb_stride == y.limb_stride);
}

}  // namespace mulacc::transforms
