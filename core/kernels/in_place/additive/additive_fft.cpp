#include "in_place/additive/additive_fft.hpp"

#include <bit>
#include <stdexcept>

#include "domains/chunks.hpp"
#include "in_place/additive/passes.hpp"
#include "leaves/room.hpp"

namespace mulacc::additive {
namespace {

// An input, which has fewer rows than c and so takes its values a coset at a time.
struct Factor {
  const Rows rows;
  std::optional<Coset> at = {};

  // Returns the end of the coset.
  Index reach(const Passes& passes, const WordField& field, Index point, Index end) {
    if (rows.count == 1) return end;
    const Index size = std::bit_floor(u64(rows.count));
    const Coset coset{&field, point / size * size};
    if (point == coset.first) passes.move_to(rows, std::exchange(at, coset), coset, end);
    return std::min(end, coset.first + size);
  }
};

// c += g·(a·b / g mod the field's own polynomial), for the other form's g.
void add_term(const Passes& passes, int tap, const Rows& c, Factor& a, Factor& b, const Coefficients& by,
              u64* carries, Run& run) {
  const WordField &field = WordField::with_tap(tap), &other = WordField::with_tap(3 - tap);
  const auto stage = [&](double from, double to) { return Run::Stage(run, from, to); };
  stage(0, 0.02), passes.divide(Way::forward, c, other, carries);
  stage(0.02, 0.06), passes.expand(Way::forward, c);
  stage(0.06, 0.15), passes.transform(Way::forward, c, field);
  for (Index first = 0, end; first < c.count && !run.stopped(); first = end) {
    const auto progress = [&](Index row) { return 0.15 + 0.7 * double(row) / double(c.count); };
    stage(progress(first), progress(first)), end = a.reach(passes, field, first, c.count);
    if (&a != &b) end = std::min(end, b.reach(passes, field, first, c.count));
    stage(progress(first), progress(end)), passes.multiply(c, a.rows, b.rows, field, by, first, end - first);
  }
  stage(0.85, 0.94), passes.transform(Way::back, c, field);
  stage(0.94, 0.98), passes.expand(Way::back, c);
  stage(0.98, 1), passes.divide(Way::back, c, other, carries);
}

}  // namespace

AdditiveFft::AdditiveFft(const Ring& ring, const Scalar& tail, const RowShape& shape, Inputs inputs,
                         const Lengths& lengths)
    : Kernel(ring), shape_(shape), inputs_(inputs), lengths_(lengths), tail_(tail, shape.planes) {}

Index AdditiveFft::bytes(const RowShape& shape, Inputs inputs, Index m, Index n, int threads) {
  const auto rows = [&](Index length) { return ceil_div(length, shape.elements()); };
  const Index kept = 1 + (inputs == Inputs::copied ? rows(m) + rows(n) : 2);
  return 8 * (kept * shape.words() + Passes::stretches * shape.planes) +
         threads * Passes::least_bytes(shape, rows(m + n - 1));
}

void AdditiveFft::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                             Run& run) const {
  if (a.cols < b.cols) return accumulate(c, b, a, alpha, run);
  if (alpha == Scalar(0)) return;
  const Exponents factor(alpha, shape_.planes);
  const Coefficients by{tail_, factor};
  const Index m = even_piece(a.cols, lengths_.longer), n = even_piece(b.cols, lengths_.shorter);
  const Index across = ceil_div(a.cols, m), pieces = across * ceil_div(b.cols, n);
  for (Index piece = 0; piece < pieces && !run.stopped(); ++piece) {
    const Run::Stage stage(run, piece, pieces);
    const Index i = piece % across * m, j = piece / across * n;
    const View x = a.slice(i, std::min(m, a.cols - i)), y = b.slice(j, std::min(n, b.cols - j));
    accumulate_piece(c.slice(i + j, x.cols + y.cols - 1), x, y, by, run);
  }
}

void AdditiveFft::accumulate_piece(const View& c, const View& a, const View& b, const Coefficients& by,
                                   Run& run) const {
  const Inputs inputs = Rows::berths(shape_, c) >= 3 ? Inputs::in_c
                        : inputs_ == Inputs::in_c    ? Inputs::copied
                                                     : inputs_;
  // Nothing may fail once an operand is packed.
  if (run.workspace.available() < bytes(shape_, inputs, a.cols, b.cols, 1))
    throw std::logic_error("the additive FFT was planned for a larger workspace");
  Scratch scratch(run.workspace);
  const auto factor = [&](const View& x, int berth) {
    if (inputs == Inputs::in_c) return Factor{{shape_, x, c, berth, scratch}};
    return Factor{{shape_, x, inputs == Inputs::borrowed ? x : View{}, 0, scratch}};
  };
  const Rows sum(shape_, c, c, 0, scratch);
  const bool square = transforms::same_view(a, b);
  Factor both[] = {factor(a, 1), factor(square ? b.slice(0, 0) : b, 2)};
  const std::span<Factor> factors(both, 2 - square);
  Factor &left = factors.front(), &right = factors.back();
  u64* carries = scratch.take<u64>(Passes::stretches * shape_.planes);

  const Passes passes(shape_, run);
  const auto stage = [&](double from, double to) { return Run::Stage(run, from, to); };
  stage(0, 0.02), passes.pack(Way::forward, sum);
  for (const Factor& x : factors)
    stage(0.02, 0.02), passes.pack(Way::forward, x.rows), passes.expand(Way::forward, x.rows);
  stage(0.06, 0.51), add_term(passes, 1, sum, left, right, by, carries, run);
  if (!run.stopped()) stage(0.51, 0.96), add_term(passes, 2, sum, left, right, by, carries, run);
  for (const Factor& x : factors) {
    if (inputs != Inputs::borrowed) break;
    const Run::Stage restoring(run, 0.96, 0.96);
    if (x.at) passes.move_to(x.rows, x.at, {}, sum.count);
    passes.expand(Way::back, x.rows), passes.pack(Way::back, x.rows);
  }
  stage(0.98, 1), passes.pack(Way::back, sum);
}

}  // namespace mulacc::additive
