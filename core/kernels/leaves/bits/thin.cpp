#include "leaves/bits/thin.hpp"

#include <bit>

#include "leaves/bits/additions.hpp"

namespace mulacc {
namespace {

constexpr Index most_vectors = 4, piece_bits = 1 << 15;

// The rows of b or its columns, whichever are packed.
View lines_of(const View& b) { return b.col_stride == 1 ? b : b.transposed(); }

// The bits within which their order may differ from ours.
Index unit_of(const View& x) { return x.limb_stride & 56 ? 64 : 8; }

void add_bytes(u8* __restrict sum, const u8* __restrict x, Index bytes) {
  for (Index i = 0; i < bytes; ++i) sum[i] ^= x[i];
}

u64 dot(const u8* x, const u8* y, Index bytes) {
  u64 sum = 0;
  for (Index i = 0; i < bytes / 8; ++i) {
    u64 one, other;
    std::memcpy(&one, x + 8 * i, 8), std::memcpy(&other, y + 8 * i, 8);
    sum ^= one & other;
  }
  for (Index i = bytes / 8 * 8; i < bytes; ++i) sum ^= x[i] & y[i];
  return u64(__builtin_parityll(sum));
}

// The row x, or the row of sums, is kept in the lines' own order and at their offset.
void add_piece(const View& z, const View& x, const View& lines, bool are_rows, Run& run) {
  const auto address = [&](Index k) { return Index(reinterpret_cast<std::uintptr_t>(lines.at(k, 0))); };
  const Index offset = address(0) % unit_of(lines), bytes = round_up(offset + lines.cols, unit_of(lines)) / 8;
  const auto line = [&](Index k) { return reinterpret_cast<const u8*>((address(k) - offset) / 8); };
  alignas(64) u8 memory[piece_bits / 8 + 8];
  std::memset(memory, 0, bytes);
  const View kept = packed_view(memory, 1, offset + lines.cols, lines.limb_stride).from(offset);
  if (!are_rows) add_bits(kept, x);
  for (Index first = 0; first < lines.rows && !run.stopped(); first += 64) {
    const Index count = std::min<Index>(64, lines.rows - first);
    u64 bits = 0;
    if (are_rows) {
      read_bits(x.slice(first, count), &bits);
      for (; bits; bits &= bits - 1) add_bytes(memory, line(first + std::countr_zero(bits)), bytes);
    } else {
      for (Index k = 0; k < count; ++k) bits |= dot(memory, line(first + k), bytes) << k;
      add_bits(z.slice(first, count), packed_view(&bits, 1, count));
    }
  }
  if (are_rows) add_bits(z, kept);
}

}  // namespace

bool is_thin_product(const View& c, const View& b) {
  const View lines = lines_of(b);
  return c.rows <= most_vectors && is_packed(b) && lines.col_stride == 1 &&
         lines.row_stride % unit_of(b) == 0;
}

void add_thin_product(const View& c, const View& a, const View& b, Run& run) {
  const View lines = lines_of(b);
  const bool are_rows = b.col_stride == 1;
  for (Index j = 0; j < lines.cols; j += piece_bits) {
    const Index n = std::min(piece_bits, lines.cols - j);
    for (Index i = 0; i < c.rows; ++i) {
      const View z = c.row(i), x = a.row(i);
      add_piece(are_rows ? z.slice(j, n) : z, are_rows ? x : x.slice(j, n), lines.slice(j, n), are_rows, run);
    }
  }
}

}  // namespace mulacc
