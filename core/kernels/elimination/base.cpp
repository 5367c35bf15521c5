#include "elimination/base.hpp"

#include "elimination/pivoting.hpp"
#include "elimination/views.hpp"
#include "leaves/room.hpp"

namespace mulacc::elimination {
namespace {

// Gauss-Jordan elimination on [P | T], where P is a few columns of the rows at a time, times T so far.
class Panel : public Pivoting {
 public:
  Panel(const Kernel& leaf, bool is_field, const View& rows, Run& run)
      : Pivoting(leaf.ring, dynamic_cast<const WordRing*>(&leaf.ring), {is_field}, run),
        leaf_(leaf),
        rows_(rows),
        count_(rows.rows),
        both_(unpacked_like(rows, memory_, count_, 2 * count_)),
        run_(run) {
    clear(both_), untouched = count_;
    for (Index i = 0; i < count_; ++i) put(transform(), i, i, 1);
  }

  View transform() const { return both_.from(count_); }

  // Looks for pivots in the columns at these places, in order, and adds their indices in `places` to `found`.
  void search(std::span<const Index> places, Callback<Index> found) {
    const Index width = std::ssize(places);
    alignas(64) std::byte spare[square_bytes];
    const View panel = both_.slice(count_ - width, width),
               plain = rank ? both_.like(spare, count_, width) : panel;
    for (Index j = 0, length; j < width; j += length) {
      for (length = 1; j + length < width && places[j + length] == places[j] + length;) ++length;
      copy(plain.slice(j, length), rows_.slice(places[j], length));
    }
    if (rank) {
      clear(panel);
      leaf_.accumulate(panel, transform(), plain, 1, run_);
    }
    for (Index j = 0; j < width && rank < count_; ++j)
      if (take(both_.from(count_ - width + j))) found(j);
  }

 private:
  const Kernel& leaf_;
  const View rows_;
  const Index count_;
  const View both_;
  Run& run_;
  alignas(64) std::byte memory_[2 * square_bytes];
};

}  // namespace

std::vector<Index> reduce_rows(const Kernel& leaf, bool is_field, const View& a, Index top, Index count,
                               Index first, Columns columns, const View& det, Run& run) {
  const Ring& ring = leaf.ring;
  const View rows = a.block(top, 0, count, a.cols);
  Panel panel(leaf, is_field, rows, run);
  Index pivots[most_count], window[most_count], pairs[2 * most_count], swaps = 0;
  for (Index number = 0; number < a.cols && panel.rank < count && !run.stopped();) {
    Index width = 0;
    for (; number < a.cols && width < count; ++number)
      if (columns.places[number] >= first) window[width++] = columns.places[number];
    if (width)
      panel.search({window, size_t(width)},
                   [&](Index j) { pivots[panel.rank - 1] = columns.numbers[window[j]]; });
  }
  const Index rank = panel.rank;
  if (!rank || run.stopped() || (!is_field && rank < count)) return {};

  for (Index i = 0; i < rank; ++i) {
    const Index to = first + i, from = columns.places[pivots[i]];
    if (from == to) continue;
    std::swap(columns.places[pivots[i]], columns.places[columns.numbers[to]]);
    std::swap(columns.numbers[from], columns.numbers[to]);
    pairs[2 * swaps] = from, pairs[2 * swaps + 1] = to, ++swaps;
  }
  swap_columns(a, {pairs, size_t(2 * swaps)});
  put(det, 0, 0, ring.product(get(det, 0, 0), swaps % 2 ? ring.negative(panel.pivots) : panel.pivots));
  const View transform = panel.transform();
  multiply_in_place(leaf, transform, rows.from(first + rank), run);

  // T is [A⁻¹, 0; −C·A⁻¹, I] times the swaps. At full rank they may as well stay in it.
  std::vector<Index> sources(rank);
  for (Index i = 0; i < rank; ++i) {
    sources[i] = rank < count ? panel.swapped[i] : i;
    if (sources[i] != i) swap(transform.slice(i, 1), transform.slice(sources[i], 1));
  }
  if (rank < count) ring.scale(transform.block(rank, 0, count - rank, rank), ring.negative(1));
  copy(rows.slice(first, rank), transform.slice(0, rank));
  return sources;
}

void multiply_in_place(const Kernel& leaf, const View& t, const View& x, Run& run) {
  if (x.empty()) return;
  Room room(run.workspace);
  const Index column_bytes = is_packed(x) ? 8 : x.rows * x.element_bytes(), unit = is_packed(x) ? 64 : 1;
  const Index most =
      std::min(round_up(x.cols, unit), std::min(room.capacity(2), strip_bytes) / column_bytes) / unit * unit;
  std::byte* const memory = room.take(most * column_bytes);
  const auto spare = [&](Index rows, Index cols) {
    return is_packed(x) ? packed_view(memory, rows, cols) : x.like(memory, rows, cols);
  };
  if (is_packed(x)) std::memset(memory, 0, most * column_bytes);
  for (Index j = 0; j < x.cols && !run.stopped(); j += most) {
    const Run::Stage stage(run, double(j) / double(x.cols), std::min(1.0, double(j + most) / double(x.cols)));
    const View strip = x.slice(j, std::min(most, x.cols - j));
    const View old = x.column_major() ? spare(strip.cols, x.rows).transposed() : spare(x.rows, strip.cols);
    copy(old, strip), clear(strip);
    leaf.accumulate(strip, t, old, 1, run);
  }
}

}  // namespace mulacc::elimination
