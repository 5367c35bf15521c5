// The loops round the byte tile.
#include "leaves/bytes/packing.hpp"
#include "leaves/room.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using namespace bytes;

// The maps and one strip of b share the second-level cache. The rest of b waits in the third.
constexpr Index maps_bytes = 512 << 10, strips_bytes = 4 << 20, streamed_strips_bytes = 128 << 10;

class MatrixProduct {
 public:
  MatrixProduct(const ByteField& field, u32 alpha, const View& c, Index inner, Room& room)
      : packing_(field, alpha), tile_height_(packing_.element_rows(tile_rows)) {
    const Index bytes = room.capacity(), tile_bytes = tile_rows * sizeof(Map);
    const Index deepest = std::min(most_depth, bytes / (2 * tile_width));
    kc = even_piece(inner, packing_.element_rows(deepest), 8);
    const Index depth = packing_.byte_rows(kc);
    const Index tiles = std::min(maps_bytes, bytes / 4) / (tile_bytes * depth);
    mc = even_piece(c.rows, tiles * tile_height_, tile_height_);
    const Index for_maps = round_up(mc / tile_height_ * tile_bytes * depth, 64);
    // Where a is packed just once, b is only passing through.
    const Index wanted = mc >= c.rows && kc >= inner ? streamed_strips_bytes : strips_bytes;
    nc = even_piece(c.cols, std::min(wanted, bytes - for_maps) / depth, tile_width);
    std::byte* memory = room.take(for_maps + nc * depth);
    maps_ = reinterpret_cast<Map*>(memory), strips_ = reinterpret_cast<u8*>(memory + for_maps);
  }

  void pack_a(const View& a) {
    const Index depth = packing_.byte_rows(a.cols);
    for (Index i = 0; i < a.rows; i += tile_height_)
      packing_.pack_maps(a.block(i, 0, std::min(tile_height_, a.rows - i), a.cols),
                         maps_ + i / tile_height_ * tile_rows * depth);
  }

  void pack_b(const View& b) {
    depth_ = packing_.byte_rows(b.rows);
    const Index run = b.column_major() ? tile_width : b.cols;
    for (Index start = 0; start < b.cols; start += run)
      for (Index d = 0; d < depth_; ++d)
        for (Index j = start; j < std::min(start + run, b.cols); j += tile_width)
          packing_.pack_bytes(b.slice(j, std::min(tile_width, b.cols - j)), d,
                              strips_ + j * depth_ + d * tile_width);
  }

  void add_to(const View& c) const {
    alignas(64) u8 sums[tile_rows * tile_width];
    for (Index j = 0; j < c.cols; j += tile_width)
      for (Index i = 0; i < c.rows; i += tile_height_) {
        const View z = c.block(i, j, std::min(tile_height_, c.rows - i), std::min(tile_width, c.cols - j));
        prefetch(z);
        multiply(
            {maps_ + i / tile_height_ * tile_rows * depth_, strips_ + j * depth_, tile_width, depth_, z.cols},
            sums);
        packing_.add_sums(z, sums);
      }
  }

  Index mc, kc, nc;

 private:
  static void prefetch(const View& z) {
    if (!z.dense()) return;
    for (Index i = 0; i < z.rows; ++i)
      for (Index j = 0; j < z.cols * z.width + 63; j += 64) __builtin_prefetch(z.at(i, 0) + j, 1, 2);
  }

  const Packing packing_;
  const Index tile_height_;
  Index depth_ = 0;
  Map* maps_;
  u8* strips_;
};

void matrices(const ByteField& field, const View& c, const View& a, const View& b, u32 alpha, Run& run) {
  Room room(run.workspace);
  MatrixProduct product(field, alpha, c, a.cols, room);
  const bool packed_once = product.mc >= c.rows && product.kc >= a.cols;
  for (Index j = 0; j < c.cols; j += product.nc)
    for (Index k = 0; k < a.cols; k += product.kc) {
      const Index width = std::min(product.nc, c.cols - j), inner = std::min(product.kc, a.cols - k);
      product.pack_b(b.block(k, j, inner, width));
      for (Index i = 0; i < c.rows; i += product.mc) {
        if (run.stopped()) return;
        const Index height = std::min(product.mc, c.rows - i);
        if (j == 0 || !packed_once) product.pack_a(a.block(i, k, height, inner));
        product.add_to(c.block(i, j, height, width));
      }
      run.report((double(j) + double(width) * double(k + inner) / double(a.cols)) / double(c.cols));
    }
}

// The rows of a tile are consecutive pieces of a, and its matrix is b at falling offsets.
void polynomials(const ByteField& field, const View& c, const View& a, const View& b, u32 alpha, Run& run) {
  if (a.cols > b.cols) return polynomials(field, c, b, a, alpha, run);
  constexpr Index longest = 64, b_piece = 2048;
  const Packing packing(field, alpha);
  const Index pieces = tile_rows / field.planes, depth = std::min(longest, ceil_div(a.cols, pieces));
  Map maps[tile_rows * longest];
  alignas(64) u8 padded[longest + b_piece + longest + tile_unit], sums[tile_rows * tile_width];
  std::fill_n(padded, longest, 0);
  for (Index i = 0; i < a.cols && !run.stopped(); i += pieces * depth) {
    const auto length = [&](Index piece) { return std::clamp<Index>(a.cols - i - piece * depth, 0, depth); };
    for (int in = 0; in < field.planes; ++in) {
      u64 columns[tile_rows * longest];
      std::fill_n(columns, tile_rows * depth, 0);
      for (Index r = 0; r < tile_rows && length(r / field.planes); ++r)
        packing.look_up(a.slice(i + r / field.planes * depth, length(r / field.planes)),
                        int(r % field.planes), in, 1, columns + r * depth);
      encode(columns, tile_rows * depth, maps);
      for (Index j = 0; j < b.cols; j += b_piece) {
        const Index n = std::min(b_piece, b.cols - j);
        for (Index s = 0; s < n; s += tile_width)
          packing.pack_bytes(b.slice(j + s, std::min(tile_width, n - s)), in, padded + longest + s);
        std::fill_n(padded + longest + n, longest + tile_unit, 0);
        for (Index s = 0; s < n + depth - 1; s += tile_width) {
          multiply({maps, padded + longest + s, -1, depth, std::min(tile_width, n + depth - 1 - s)}, sums);
          for (Index r = 0; r < pieces && length(r) && s < n + length(r) - 1; ++r)
            packing.add_sums(c.slice(i + r * depth + j + s, std::min(tile_width, n + length(r) - 1 - s)),
                             sums + r * field.planes * tile_width);
        }
      }
    }
    run.report(std::min(1.0, double(i + pieces * depth) / double(a.cols)));
  }
}

void add_row(const ByteField& field, const View& c, const View& b, u32 alpha) {
  const Packing packing(field, 1);
  Map maps[tile_rows * 2];
  alignas(64) u8 strip[2 * tile_width], sums[tile_rows * tile_width];
  packing.pack_maps(View::of(&alpha, 1, 1), maps);
  for (Index j = 0; j < c.cols; j += tile_width) {
    const Index width = std::min(tile_width, c.cols - j);
    for (int d = 0; d < field.planes; ++d) packing.pack_bytes(b.slice(j, width), d, strip + d * tile_width);
    multiply({maps, strip, tile_width, field.planes, width}, sums);
    packing.add_sums(c.slice(j, width), sums);
  }
}

}  // namespace

const ByteLeaves byte_leaves{matrices, polynomials, add_row};

}  // namespace mulacc::MULACC_ISA
