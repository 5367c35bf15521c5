#include "sparse/pattern.hpp"

#include "rings/word.hpp"

namespace mulacc {
namespace {

bool all_below(const View& numbers, Index bound) {
  return numbers.empty() || (bound > 0 && !find_above(numbers, u64(bound - 1)));
}

}  // namespace

bool Pattern::is_sound() const {
  if (order && (order->cols != indices.cols || !all_below(*order, indices.cols))) return false;
  if (!all_below(indices, by_rows() ? cols : rows)) return false;
  if (grouping == Grouping::none) return starts.cols == indices.cols && all_below(starts, cols);
  if (starts.cols != lines() + 1 || start(0) != 0 || !all_below(starts, indices.cols + 1)) return false;
  constexpr Index chunk = 1024;
  u64 spare[chunk + 1], falls = 0;
  for (Index first = 0; first < lines(); first += chunk) {
    const Index count = std::min(chunk, lines() - first);
    const u64* x = read(starts, 0, first, count + 1, spare);
    for (Index i = 0; i < count; ++i) falls |= x[i + 1] - x[i];
  }
  return falls >> 63 == 0;
}

}  // namespace mulacc
