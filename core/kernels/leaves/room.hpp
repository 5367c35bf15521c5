// What the leaves of the larger rings share: memory to pack in, and the split among threads.
#pragma once

#include <algorithm>

#include "engine/run.hpp"

namespace mulacc {

// One piece of memory: a fixed stack frame where that is enough, else part of the workspace.
class Room {
 public:
  static constexpr Index frame_bytes = 16 << 10;

  explicit Room(Workspace& workspace) : scratch_(workspace), available_(workspace.available()) {}

  // The most that take() can give, if the workspace is to be shared in `shares` equal parts.
  Index capacity(Index shares = 1) const { return std::max(frame_bytes, available_ / shares / 64 * 64); }
  std::byte* take(Index bytes) { return bytes <= frame_bytes ? frame_ : scratch_.take(bytes); }

 private:
  Scratch scratch_;
  Index available_;
  alignas(64) std::byte frame_[frame_bytes];
};

// The size, a multiple of `unit`, that cuts `length` evenly into pieces of at most `most`.
inline Index even_piece(Index length, Index most, Index unit = 1) {
  most = std::max(unit, most / unit * unit);
  return round_up(ceil_div(length, ceil_div(length, most)), unit);
}

// Calls leaf(c, a, b, worker) on slabs of a matrix product: one for each thread that would get at least
// `grain` products of elements. Slabs start at multiples of `unit`.
template <class F>
void in_slabs(const View& c, const View& a, const View& b, double grain, Index unit, Run& run, F&& leaf) {
  const double work = double(c.size()) * double(a.cols);
  const Index slabs = Index(std::min<double>(run.threads(), work / grain));
  if (slabs < 2) return leaf(c, a, b, run);
  // Several rounds, so that there is progress to report.
  const Index length = std::max(c.rows, c.cols), rounds = std::clamp<Index>(length / slabs / 2048, 1, 16);
  const Index step = round_up(ceil_div(length, slabs * rounds), unit);
  for (Index start = 0; start < length && !run.stopped(); start += slabs * step) {
    const Index tasks = std::min(slabs, ceil_div(length - start, step));
    run.parallel(tasks, run.workspace.available() / tasks / 64 * 64, [&](Index task, Run& worker) {
      const Index first = start + task * step, count = std::min(step, length - first);
      if (c.rows > c.cols)
        return leaf(c.block(first, 0, count, c.cols), a.block(first, 0, count, a.cols), b, worker);
      leaf(c.slice(first, count), a, b.slice(first, count), worker);
    });
    run.report(std::min(1.0, double(start + slabs * step) / double(length)));
  }
}

}  // namespace mulacc
