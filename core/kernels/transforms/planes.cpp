#include "transforms/planes.hpp"

#include "leaves/room.hpp"
#include "transforms/chunks.hpp"

namespace mulacc {

void PlanesAtPoints::multiply(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  const Index m = pieces_.longer, n = pieces_.shorter, length = wraps_ ? m : m + n - 1;
  const bool square = wraps_ && transforms::same_view(a, b);
  Scratch scratch(run.workspace);
  const Index bytes = (m + n + length) * field_.digit_bytes();
  const View all = field_.base_matrix(scratch.take(bytes), 1, m + n + length);
  const View x = all.slice(0, m), y = square ? x : all.slice(m, n), z = all.from(m + n);
  for (Index i = 0; i < std::ssize(points_); ++i) {
    const Run::Stage stage(run, i, std::ssize(points_));
    const auto& [point, weight] = points_[i];
    std::fill_n(all.data, bytes, std::byte{});
    evaluate(x, a, point, run);
    if (!square) evaluate(y, b, point, run);
    inner_.accumulate(z, x, y, 1, run);
    if (run.stopped()) return;
    deliver(c, z, ring.product(weight, alpha), run);
  }
}

// Calls f(first, digits) with the k rows of digits of each run of x's elements.
template <class F>
void PlanesAtPoints::for_digits(const View& x, Run& run, F&& f) const {
  const Index step = Index(std::bit_floor(u64(Room::frame_bytes / (field_.degree * field_.digit_bytes()))));
  transforms::share(x.cols, step, 8 * step, 0, run, [&](Index start, Index span, Run&) {
    alignas(64) std::byte frame[Room::frame_bytes];
    const auto each = [&](Index offset, Index count) {
      const View digits = field_.base_matrix(frame, field_.degree, count);
      field_.spread(x.slice(start + offset, count), digits);
      f(start + offset, digits);
    };
    transforms::for_chunks(span, each, step);
  });
  run.counts.add += field_.degree * x.cols, run.counts.sca += field_.degree * x.cols;
}

void PlanesAtPoints::evaluate(const View& plane, const View& x, const Scalar& point, Run& run) const {
  for_digits(x, run, [&](Index first, const View& digits) {
    Scalar power = 1;
    for (int d = 0; d < field_.degree && power != Scalar(0); ++d, power = field_.base.product(power, point))
      field_.base.add(plane.slice(first, digits.cols), digits.row(d), power);
  });
}

void PlanesAtPoints::deliver(const View& c, const View& plane, const Scalar& weight, Run& run) const {
  alignas(64) std::byte frame[Room::frame_bytes];
  const View weights = field_.base_matrix(frame, field_.degree, 1);
  field_.spread(View::of(weight.limbs.data(), 1, 1, std::max(c.limbs, 1)), weights);
  for_digits(c, run, [&](Index first, const View& digits) {
    for (int d = 0; d < field_.degree; ++d)
      if (const Scalar by = get(weights, d, 0); by != Scalar(0))
        field_.base.add(digits.row(d), plane.slice(first, digits.cols), by);
    field_.gather(digits, c.slice(first, digits.cols));
  });
}

}  // namespace mulacc
