#include "domains/points.hpp"

#include "domains/chunks.hpp"
#include "leaves/room.hpp"

namespace mulacc {

// Calls f(first, digits) with the k rows of digits of each run of x's elements, and tallies their way to or
// from so many points.
template <class F>
void Points::for_digits(const View& x, Index points, Run& run, F&& f) const {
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
  run.counts.add += points * field_.degree * x.cols, run.counts.sca += points * field_.degree * x.cols;
}

void Points::split(const View& rows, const View& x, Index first, Run& run) const {
  const Ring& base = field_.base;
  for (Index i = 0; i < rows.rows; ++i)
    std::fill_n(rows.at(i, 0), rows.cols * rows.element_bytes(), std::byte{});
  for_digits(x, rows.rows, run, [&](Index at, const View& digits) {
    for (Index i = 0; i < rows.rows; ++i) {
      Scalar power = 1;
      for (int d = 0; d < field_.degree && power != Scalar(0); ++d) {
        base.add(rows.block(i, at, 1, digits.cols), digits.row(d), power);
        power = base.product(power, points_[first + i].first);
      }
    }
  });
}

void Points::join(const View& c, const View& rows, Index first, std::byte*, const Scalar& alpha,
                  Run& run) const {
  // With p >= 2k - 1, an element's k digits take at most twice the bytes of a Scalar.
  alignas(64) std::byte frame[largest_group * 2 * sizeof(Scalar)];
  const View weights = field_.base_matrix(frame, field_.degree, rows.rows);
  for (Index i = 0; i < rows.rows; ++i) {
    const Scalar weight = ring.product(points_[first + i].second, alpha);
    field_.spread(View::of(weight.limbs.data(), 1, 1, std::max(c.limbs, 1)), weights.slice(i, 1));
  }
  for_digits(c, rows.rows, run, [&](Index at, const View& digits) {
    for (int d = 0; d < field_.degree; ++d)
      for (Index i = 0; i < rows.rows; ++i)
        if (const Scalar by = get(weights, d, i); by != Scalar(0))
          field_.base.add(digits.row(d), rows.block(i, at, 1, digits.cols), by);
    field_.gather(digits, c.slice(at, digits.cols));
  });
}

}  // namespace mulacc
