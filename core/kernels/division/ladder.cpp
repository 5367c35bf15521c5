#include "division/ladder.hpp"

#include <algorithm>

#include "engine/elements.hpp"

namespace mulacc::division {
namespace {

View limb_of(View x, int limb) {
  x.data += limb * x.limb_stride, x.limbs = 1;
  return x;
}

}  // namespace

void copy(const View& dst, const View& src) {
  if (dst.empty()) return;
  if (dst.dense() && src.dense() && dst.element_bytes() == src.element_bytes())
    return void(std::memmove(dst.data, src.data, dst.cols * dst.element_bytes()));
  constexpr Index chunk = 256;
  u64 words[chunk];
  for (Index first = 0; first < dst.cols; first += chunk) {
    const Index count = std::min(chunk, dst.cols - first);
    for (int limb = 0; limb < dst.limbs; ++limb) {
      load(limb_of(src, limb), 0, first, count, words);
      store(limb_of(dst, limb), 0, first, count, words);
    }
  }
}

View trimmed(View x) {
  for (; x.cols; --x.cols)
    for (Index row = 0; row < x.rows; ++row)
      for (int limb = 0; limb < x.limbs; ++limb)
        if (load_word(x, x.at(row, x.cols - 1) + limb * x.limb_stride)) return x;
  return x;
}

const Ladder::Rung& Ladder::rung_for(Index length) const {
  return *std::ranges::lower_bound(rungs_.begin(), rungs_.end() - 1, length, {}, &Rung::length);
}

void Ladder::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  if (b.cols <= classical_ || rungs_.empty()) return leaf_.accumulate(c, a, b, alpha, run);
  const Rung& rung = rung_for(2 * b.cols);
  const Index shorter = std::min(b.cols, rung.length / 2);
  const Index longer = rung.cyclic ? rung.length - shorter + 1 : rung.length / 2;
  for (Index j = 0; j < b.cols; j += shorter) {
    for (Index i = 0; i < a.cols && !run.stopped(); i += longer) {
      const View x = a.slice(i, std::min(longer, a.cols - i)), y = b.slice(j, std::min(shorter, b.cols - j));
      const Kernel* kernel = 2 * x.cols <= y.cols ? this : rung.kernel;
      kernel->accumulate(c.slice(i + j, x.cols + y.cols - 1), x, y, alpha, run);
    }
  }
}

const Domain* Ladder::cyclic(Index length, Index shorter) const {
  if (2 * shorter <= classical_ || rungs_.empty()) return nullptr;
  const Rung& rung = rung_for(length);
  const bool suits = rung.cyclic && length <= rung.length && rung.length < 2 * length;
  return suits ? static_cast<const Domain*>(rung.kernel) : nullptr;
}

View Ladder::zeros(Scratch& scratch, Index length) const {
  const View view = element.like(scratch.take(length * element.element_bytes()), 1, length);
  if (length) std::memset(view.data, 0, length * element.element_bytes());
  return view;
}

View Ladder::window(Scratch& scratch, const View& a, const View& b, Index first, Index count,
                    Run& run) const {
  const Index whole = a.cols + b.cols - 1;
  // What wraps around must land below the window.
  const Index least = std::max({first + count, whole - first, a.cols, b.cols});
  const Domain* domain = cyclic(least, std::min(a.cols, b.cols));
  const bool wraps = domain && domain->length < whole;
  const View product = zeros(scratch, wraps ? domain->length : whole);
  wraps ? domain->accumulate(product, a, b, 1, run) : accumulate(product, a, b, 1, run);
  return product.slice(first, count);
}

}  // namespace mulacc::division
