#include "sparse/bits.hpp"

#include "leaves/bits/additions.hpp"
#include "sparse/walk.hpp"

namespace mulacc {
namespace {

constexpr int wide_words = 4;

template <int words>
struct Row {
  u64 bits[words];

  Row operator-(Row other) const { return other += *this; }
  Row& operator+=(const Row& other) {
    for (int i = 0; i < words; ++i) bits[i] ^= other.bits[i];
    return *this;
  }
  Row times(u8 value) const {
    Row product;
    for (int i = 0; i < words; ++i) product.bits[i] = bits[i] & -u64(value);
    return product;
  }
};

// Whether each row can be read as words where it lies.
bool is_words(const View& x) {
  const bool starts_whole = before_word(x) % (x.limb_stride & 56 ? 64 : 8) == 0;
  return is_packed(x) && x.col_stride == 1 && x.cols % 64 == 0 && starts_whole;
}

Index bytes_of(const Pattern& pattern, const View& b, Index words) {
  const auto bytes = [&](Index rows) { return round_up(8 * words * rows, Workspace::alignment); };
  return (is_words(b) ? 0 : bytes(b.rows)) + (pattern.by_rows() ? 0 : bytes(pattern.rows));
}

}  // namespace

Index SparseBits::bytes(const Pattern& pattern, const View& b) { return bytes_of(pattern, b, 1); }

SparseBits::SparseBits(const Pattern& pattern, const View& values, const View& b, Run& run)
    : pattern_(pattern), values_(values), scratch_(run.workspace) {
  const bool wide = b.cols >= 64 * wide_words &&
                    bytes_of(pattern, b.slice(0, 64 * wide_words), wide_words) <= run.workspace.available();
  const Index words = wide ? wide_words : 1;
  strip_ = b.slice(0, std::min(b.cols, 64 * words));
  if (is_words(strip_)) return;
  u64* const memory = scratch_.take<u64>(words * b.rows);
  std::fill_n(memory, words * b.rows, 0);
  const View copy = packed_view(memory, b.rows, strip_.cols);
  add_bits(copy, strip_);
  strip_ = copy;
}

void SparseBits::add_to(const View& c, Index first, Index count, Run& run) const {
  cols() > 64 ? add<wide_words>(c, first, count, run) : add<1>(c, first, count, run);
}

// The sums are in the strip's own bit order.
template <int words>
void SparseBits::add(const View& c, Index first, Index count, Run& run) const {
  using Sum = Row<words>;
  const Walk<u8> walk(pattern_, values_, run);
  const auto row_of_b = [memory = packed_memory(strip_), step = strip_.row_stride / 8](Index row) {
    Sum x;
    return std::memcpy(&x, memory + row * step, sizeof x), x;
  };
  const auto deliver = [&](Index row, Index rows, const Sum* sums) {
    add_bits(c.block(row, 0, rows, c.cols), packed_view(sums, rows, c.cols, strip_.limb_stride));
  };
  if (pattern_.by_rows())
    return walk.gather<Sum>(
        first, count, [=](u8 value, u32 col) { return row_of_b(col).times(value); }, deliver);
  Scratch scratch(run.workspace);
  Sum* const sums = scratch.take<Sum>(c.rows);
  std::fill_n(sums, c.rows, Sum{});
  walk.scatter(row_of_b, [sums](Index row, u8 value, const Sum& x) { sums[row] += x.times(value); });
  deliver(0, c.rows, sums);
}

}  // namespace mulacc
