#include "elimination/base.hpp"

#include "engine/elements.hpp"
#include "engine/steps.hpp"
#include "leaves/room.hpp"

namespace mulacc::elimination {
namespace {

constexpr Index most_count = 64, square_bytes = 16 << 10;

void copy_element(const View& to, std::byte* place, const View& from, const std::byte* source) {
  for (int limb = 0; limb < to.limbs; ++limb)
    store_word(to, place + limb * to.limb_stride, load_word(from, source + limb * from.limb_stride));
}

bool is_zero(const View& x, Index row, Index col) {
  for (int limb = 0; limb < x.limbs; ++limb)
    if (load_word(x, x.at(row, col) + limb * x.limb_stride)) return false;
  return true;
}

// Between views of one width. `from` is left zero.
void move(const View& to, const View& from) {
  if (from.column_major() && to.column_major()) return move(to.transposed(), from.transposed());
  for (Index i = 0; i < from.rows; ++i) {
    if (from.dense() && to.dense()) {
      std::memcpy(to.at(i, 0), from.at(i, 0), from.cols * from.element_bytes());
      std::memset(from.at(i, 0), 0, from.cols * from.element_bytes());
      continue;
    }
    for (Index j = 0; j < from.cols; ++j) {
      copy_element(to, to.at(i, j), from, from.at(i, j));
      for (int limb = 0; limb < from.limbs; ++limb)
        store_word(from, from.at(i, j) + limb * from.limb_stride, 0);
    }
  }
}

// Gauss-Jordan elimination on [P | T], where P is a few columns of the rows at a time, times T so far.
class Panel {
 public:
  Panel(const Kernel& leaf, const View& rows, Run& run)
      : leaf_(leaf),
        ring_(leaf.ring),
        rows_(rows),
        count_(rows.rows),
        both_(rows.like(memory_, count_, 2 * count_)),
        run_(run) {
    std::memset(memory_, 0, both_.size() * rows.element_bytes());
    for (Index i = 0; i < count_; ++i) put(transform(), i, i, 1);
  }

  View transform() const { return both_.from(count_); }

  // Looks for pivots in the columns at these places, in order, and adds their indices in `places` to `found`.
  void search(std::span<const Index> places, Callback<Index> found) {
    const Index width = std::ssize(places);
    alignas(64) std::byte spare[square_bytes];
    const View panel = both_.slice(count_ - width, width),
               plain = rank ? rows_.like(spare, count_, width) : panel;
    for (Index i = 0; i < count_; ++i)
      for (Index j = 0; j < width; ++j) copy_element(plain, plain.at(i, j), rows_, rows_.at(i, places[j]));
    if (rank) {
      ring_.scale(panel, 0);
      leaf_.accumulate(panel, transform(), plain, 1, run_);
    }
    for (Index j = 0; j < width && rank < count_; ++j)
      if (take_pivot(both_.from(count_ - width + j))) found(j);
  }

  Index rank = 0;
  Scalar pivots = 1;  // their product, with the sign of the swaps of rows

 private:
  bool take_pivot(const View& x) {
    Index row = rank;
    while (row < count_ && is_zero(x, row, 0)) ++row;
    if (row == count_) return false;
    if (row != rank) steps::swap(x.row(row), x.row(rank)), pivots = ring_.negative(pivots);
    if (const Scalar pivot = get(x, rank, 0); pivot != Scalar(1)) {
      pivots = ring_.product(pivots, pivot);
      ring_.scale(x.row(rank), ring_.inverse(pivot));
      run_.counts.mul += x.cols + 1;
    }
    for (Index i = 0; i < count_; ++i) {
      if (i == rank || is_zero(x, i, 0)) continue;
      ring_.add(x.row(i), x.row(rank), ring_.negative(get(x, i, 0)));
      run_.counts.mul += x.cols, run_.counts.add += x.cols;
    }
    return ++rank, true;
  }

  const Kernel& leaf_;
  const Ring& ring_;
  const View rows_;
  const Index count_;
  const View both_;
  Run& run_;
  alignas(64) std::byte memory_[2 * square_bytes];
};

}  // namespace

Index most_rows(Index element_bytes) {
  Index count = most_count;
  while (count * count * std::max<Index>(element_bytes, 4) > square_bytes) count /= 2;
  return count;
}

Index reduce_rows(const Kernel& leaf, const View& a, Index top, Index count, Index first, Columns columns,
                  const View& right, const View& det, Run& run) {
  const Ring& ring = leaf.ring;
  const View rows = a.block(top, 0, count, a.cols);
  Panel panel(leaf, rows, run);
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
  if (!rank || run.stopped()) return 0;

  for (Index i = 0; i < rank; ++i) {
    const Index to = first + i, from = columns.places[pivots[i]];
    if (from == to) continue;
    std::swap(columns.places[pivots[i]], columns.places[columns.numbers[to]]);
    std::swap(columns.numbers[from], columns.numbers[to]);
    pairs[2 * swaps] = from, pairs[2 * swaps + 1] = to, ++swaps;
  }
  swap_columns(a, {pairs, size_t(2 * swaps)});
  put(det, 0, 0, ring.product(get(det, 0, 0), swaps % 2 ? ring.negative(panel.pivots) : panel.pivots));
  multiply_in_place(leaf, panel.transform(), rows.from(first + rank), run);
  multiply_in_place(leaf, panel.transform(), right, run);
  if (rank == count) move(rows.slice(first, count), panel.transform());
  return rank;
}

void multiply_in_place(const Kernel& leaf, const View& t, const View& x, Run& run) {
  if (x.empty()) return;
  Room room(run.workspace);
  const Index column_bytes = x.rows * x.element_bytes();
  const Index most = std::min(x.cols, std::min(room.capacity(2), strip_bytes) / column_bytes);
  std::byte* const memory = room.take(most * column_bytes);
  for (Index j = 0; j < x.cols && !run.stopped(); j += most) {
    const Run::Stage stage(run, double(j) / double(x.cols), std::min(1.0, double(j + most) / double(x.cols)));
    const View strip = x.slice(j, std::min(most, x.cols - j));
    const View old = x.column_major() ? x.like(memory, strip.cols, x.rows).transposed()
                                      : x.like(memory, x.rows, strip.cols);
    move(old, strip);
    leaf.accumulate(strip, t, old, 1, run);
  }
}

void SmallElimination::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                                  Run& run) const {
  const Index n = a.rows;
  alignas(64) std::byte memory[square_bytes];
  const View rows = c.like(memory, n, n);  // a's own elements may be too narrow
  Index places[most_count];
  for (Index i = 0; i < n; ++i) {
    places[i] = i;
    for (Index j = 0; j < n; ++j) copy_element(rows, rows.at(i, j), a, a.at(i, j));
  }
  Panel panel(leaf_, rows, run);
  panel.search({places, size_t(n)}, [](Index) {});
  if (gives_ == Gives::determinant) return put(c, 0, 0, panel.rank == n ? panel.pivots : Scalar(0));
  if (panel.rank < n) throw Declined();
  gives_ == Gives::inverse ? ring.add(c, panel.transform(), alpha)
                           : leaf_.accumulate(c, panel.transform(), b, alpha, run);
}

void swap_columns(const View& x, std::span<const Index> pairs) {
  if (x.column_major()) {
    for (size_t k = 0; k < pairs.size(); k += 2) steps::swap(x.slice(pairs[k], 1), x.slice(pairs[k + 1], 1));
    return;
  }
  with_width(x.width, [&]<class T>(T) {
    for (Index i = 0; i < x.rows && !pairs.empty(); ++i) {
      // A few swaps in each row would wait for memory at every row.
      const Index ahead = std::min(i + 16, x.rows - 1);
      __builtin_prefetch(x.at(ahead, pairs.front()), 1), __builtin_prefetch(x.at(ahead, pairs.back()), 1);
      for (int limb = 0; limb < x.limbs; ++limb)
        for (size_t k = 0; k < pairs.size(); k += 2) {
          std::byte *one = x.at(i, pairs[k]) + limb * x.limb_stride,
                    *other = x.at(i, pairs[k + 1]) + limb * x.limb_stride;
          T kept;
          std::memcpy(&kept, one, sizeof kept), std::memmove(one, other, sizeof kept),
              std::memcpy(other, &kept, sizeof kept);
        }
    }
  });
}

}  // namespace mulacc::elimination
