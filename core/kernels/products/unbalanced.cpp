#include "products/unbalanced.hpp"

#include "domains/chunks.hpp"
#include "products/classical.hpp"

namespace mulacc::transforms {

void accumulate_halves(const Kernel& kernel, const WordRing& ring, const View& c, const View& a,
                       const View& b, const Scalar& alpha, Run& run) {
  if (a.cols < b.cols) return accumulate_halves(kernel, ring, c, b, a, alpha, run);
  if (b.cols <= 16) return WordClassical(ring).accumulate(c, a, b, alpha, run);
  Sliced(kernel, kernel, ceil_div(a.cols, 2)).accumulate(c, a, b, alpha, run);
}

void Sliding::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  if (2 * b.cols > size_) return accumulate_halves(*this, convolver_.ring, c, a, b, alpha, run);
  const Index bytes = round_up(convolver_.bytes(size_), Workspace::alignment);
  const Index overlap = b.cols - 1, step = size_ - overlap;
  Scratch scratch(run.workspace);
  const Spectrum y{scratch.take(bytes), size_};
  convolver_.write(y, b, run);
  convolver_.forward(y, 0, run);

  const auto slide = [&](Index first, Index length, Run& worker) {
    Scratch own(worker.workspace);
    const Spectrum x{own.take(bytes), size_};
    for_chunks(
        length,
        [&](Index offset, Index count) {
          if (worker.stopped()) return;
          const Run::Stage stage(worker, offset / step, ceil_div(length, step));
          const Index at = first + offset, begin = std::max<Index>(at - overlap, 0),
                      end = std::min(at + count, a.cols);
          convolver_.write(x, a.slice(begin, end - begin), worker, begin - (at - overlap));
          convolver_.multiply(x, y, 0, worker, true);
          convolver_.add_to(c.slice(at, count), x, overlap, alpha.word(), worker);
        },
        step);
  };
  // Threads share a long transform, and take short ones each to itself. Rounds let progress show.
  if (size_ >= 1 << 16) return slide(0, c.cols, run);
  const Index round = round_up(1 << 21, step);
  for_chunks(
      c.cols,
      [&](Index start, Index span) {
        const Run::Stage stage(run, start / round, ceil_div(c.cols, round));
        share(span, step, 1 << 14, bytes, run,
              [&](Index first, Index length, Run& worker) { slide(start + first, length, worker); });
      },
      round);
}

void Sliced::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  for_chunks(
      a.cols,
      [&](Index first, Index count) {
        if (run.stopped()) return;
        const Run::Stage stage(run, double(first) / double(a.cols), double(first + count) / double(a.cols));
        (count == length_ || !first ? whole_ : rest_)
            .accumulate(c.slice(first, count + b.cols - 1), a.slice(first, count), b, alpha, run);
      },
      length_);
}

}  // namespace mulacc::transforms
