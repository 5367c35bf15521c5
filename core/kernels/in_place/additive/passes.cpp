#include "in_place/additive/passes.hpp"

#include <bit>

namespace mulacc::additive {
namespace {

// A strip should fit the first cache, or else the second, but a narrow one is slow to gather.
constexpr Index narrowest = 8, narrow = 16, wide = 64, first_cache_words = 4096,
                second_cache_words = 128 << 10;

int log_above(Index rows) { return int(std::bit_width(u64(rows - 1))); }
int log_below(Index rows) { return int(std::bit_width(u64(rows))) - 1; }

Index expansion_height(const RowShape& shape, Index rows) {
  return ceil_div(rows * shape.blocks(), shape.blocks() - 1);
}
Index product_words(const RowShape& shape) { return 2 * shape.words() + shape.scratch_words(); }

}  // namespace

Index Passes::least_bytes(const RowShape& shape, Index rows) {
  const Index height = std::max(Index(1) << log_above(rows), expansion_height(shape, rows));
  return 8 * std::max(product_words(shape), height * narrowest);
}

template <class F>
void Passes::share(Index tasks, Index words, F&& task) const {
  const Run::Meter meter(run_, double(tasks));
  run_.parallel(tasks, 8 * words, [&](Index i, Run& worker) {
    Scratch scratch(worker.workspace);
    task(i, scratch.take<u64>(words), worker);
    if (!worker.stopped()) meter.advance(1);
  });
}

template <class F>
void Passes::in_strips(const Rows& rows, Index pitch, Index height, F&& change) const {
  const Index wanted =
      std::max(first_cache_words / height, std::clamp(second_cache_words / height, narrow, wide));
  const Index most =
      std::min(run_.workspace.available() / 8 / height, pitch + narrowest - 1) / run_.threads();
  const Index width = std::max(narrowest, std::min(wanted, most) / narrowest * narrowest);
  share(ceil_div(pitch, width), height * width, [&](Index i, u64* words, Run& worker) {
    const Strip strip{pitch, i * width, std::min(width, pitch - i * width)};
    rows.move_strip(Way::forward, strip, words);
    change(strip, words, worker.counts);
    rows.move_strip(Way::back, strip, words);
  });
}

void Passes::pack(Way way, const Rows& rows) const {
  share(rows.count, shape_.words(), [&](Index row, u64* buffer, Run&) {
    way == Way::forward ? rows.pack(row, buffer) : rows.unpack(row, buffer);
  });
}

void Passes::divide(Way way, const Rows& rows, const WordField& field, u64* carries) const {
  const Index length = ceil_div(rows.count, stretches), count = ceil_div(rows.count, length),
              planes = shape_.planes;
  if (way == Way::forward) std::fill_n(carries, count * planes, 0);
  // The top of a stretch's quotient was zero. Whatever it has gained carries into the next stretch.
  for (Index i = 1; i < count && way == Way::back; ++i)
    for (Index p = 0; p < planes; ++p) {
      u64 top;
      rows.move(Way::forward, i * length * shape_.words() - planes + p, 1, &top);
      carries[i * planes + p] ^= top, ++run_.counts.add;
    }
  share(count, shape_.words(), [&](Index i, u64* buffer, Run& worker) {
    const Index first = i * length, end = std::min(first + length, rows.count);
    for (Index step = first; step < end; ++step) {
      const Index row = way == Way::back ? step : end - 1 + first - step;
      rows.move_row(Way::forward, row, buffer);
      loops_.divide(way, field, shape_, buffer, carries + i * planes, worker.counts);
      rows.move_row(Way::back, row, buffer);
    }
  });
}

void Passes::expand(Way way, const Rows& rows) const {
  if (rows.count == 1) return;
  in_strips(rows, shape_.words() - shape_.planes, expansion_height(shape_, rows.count),
            [&](const Strip& strip, u64* words, Counts& counts) {
              loops_.expand(way, shape_, rows.count, strip, words, counts);
            });
}

void Passes::transform(Way way, const Rows& rows, const WordField& field) const {
  if (rows.count == 1) return;
  const int log = log_above(rows.count);
  in_strips(rows, shape_.words(), Index(1) << log, [&](const Strip& strip, u64* words, Counts& counts) {
    const Node root{words, strip.width, log, 0};
    std::fill(words + rows.count * strip.width, words + (strip.width << log), 0);
    if (way == Way::back) loops_.interpolate(field, root, rows.count, counts);
    loops_.change_basis(way, words, rows.count, strip.width, counts);
    if (way == Way::forward) loops_.evaluate(way, field, root, rows.count, counts);
  });
}

void Passes::move_to(const Rows& rows, std::optional<Coset> from, std::optional<Coset> to, Index end) const {
  if (rows.count == 1) return;
  const int log = log_below(rows.count);
  in_strips(rows, shape_.words(), Index(1) << log_above(rows.count),
            [&](const Strip& strip, u64* words, Counts& counts) {
              const Index whole = strip.width << log, rest = rows.count * strip.width - whole;
              const auto go = [&](Way way, const Coset& coset) {
                const Node node{words, strip.width, log, u64(coset.first >> log)};
                if (way == Way::back) loops_.evaluate(way, *coset.field, node, end - coset.first, counts);
                loops_.add_multiple(*coset.field, words, words + whole, rest, coset.field->point(node.index),
                                    counts);
                if (way == Way::forward) loops_.evaluate(way, *coset.field, node, end - coset.first, counts);
              };
              if (!from || !to)
                std::fill(words + whole + rest, words + (strip.width << log_above(rows.count)), 0);
              from ? go(Way::back, *from)
                   : loops_.change_basis(Way::forward, words, rows.count, strip.width, counts);
              to ? go(Way::forward, *to)
                 : loops_.change_basis(Way::back, words, rows.count, strip.width, counts);
            });
}

void Passes::multiply(const Rows& c, const Rows& a, const Rows& b, const WordField& field,
                      const Coefficients& by, Index first, Index count) const {
  const Index words = shape_.words();
  share(count, product_words(shape_), [&](Index i, u64* x, Run& worker) {
    if (worker.stopped()) return;
    const Index row = first + i;
    u64* y = x + words;
    a.move_row(Way::forward, row % std::bit_floor(u64(a.count)), x);
    b.move_row(Way::forward, row % std::bit_floor(u64(b.count)), y);
    loops_.multiply_rows(field, shape_, by, row, x, y, y + words, worker.counts);
    c.move_row(Way::forward, row, y);
    for (Index j = 0, end = words; j < end; ++j) y[j] ^= x[j];
    c.move_row(Way::back, row, y);
    worker.counts.add += words;
  });
}

}  // namespace mulacc::additive
