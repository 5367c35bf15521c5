#include "leaves/bytes/bytes.hpp"

#include "engine/packed.hpp"
#include "leaves/room.hpp"

namespace mulacc {

ByteField::ByteField(int degree, u32 tail)
    : degree(degree),
      element_bytes(degree > 8 ? 2 : 1),
      tail(tail),
      maps(256 * element_bytes * element_bytes * element_bytes) {
  for (int half = 0; half < element_bytes; ++half)
    for (u32 byte = 0; byte < 256 && (byte << 8 * half) >> degree == 0; ++byte)
      for (u32 t = 0, image = byte << 8 * half; t < u32(degree); ++t, image = doubled(image))
        for (int out = 0; out < element_bytes; ++out)
          maps[((out * element_bytes + t / 8) * element_bytes + half) * 256 + byte] |=
              u64(u8(image >> 8 * out)) << t % 8 * 8;
  for (int i = 0; i < 16; ++i) high_nibble_maps[i] = maps[16 * i];
}

void multiply_byte_matrices(const ByteField& field, const View& c, const View& a, const View& b, u32 alpha,
                            Run& run) {
  // Vectors run along the rows of b and c.
  const bool narrow = std::min(c.rows, c.cols) < (is_packed(c) ? 4 : 32);
  if (narrow ? c.rows > c.cols : c.column_major() && !c.transposed().column_major())
    return multiply_byte_matrices(field, c.transposed(), b.transposed(), a.transposed(), alpha, run);
  const double grain = field.degree == 1 ? 2e8 : 2e7;
  const auto leaf = [&](const View& z, const View& x, const View& y, Run& worker) {
    if (!z.empty()) MULACC_CHOOSE(byte_leaves).matrices(field, z, x, y, alpha, worker);
  };
  if (!is_packed(c) || run.threads() == 1 || double(c.size()) * double(a.cols) < 2 * grain)
    return in_slabs(c, a, b, grain, 64, run, leaf);
  // No two threads may write to one word, so the slabs start where words do.
  const Index top = c.row_stride == 1 ? std::min(c.rows, before_word(c)) : 0, rows = c.rows - top;
  const Index left = c.col_stride == 1 ? std::min(c.cols, before_word(c)) : 0;
  const View lower = c.block(top, 0, rows, c.cols), factor = a.block(top, 0, rows, a.cols);
  leaf(c.block(0, 0, top, c.cols), a.block(0, 0, top, a.cols), b, run);
  leaf(lower.slice(0, left), factor, b.slice(0, left), run);
  in_slabs(lower.from(left), factor, b.from(left), grain, 64, run, leaf);
}

}  // namespace mulacc
