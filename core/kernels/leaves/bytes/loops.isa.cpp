// The loops round the byte tile.
#include "leaves/bytes/packing.hpp"
#include "leaves/room.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using namespace bytes;

// The maps and one strip of b share the second-level cache. The rest of b waits in the third.
constexpr Index maps_bytes = 512 << 10, strips_bytes = 4 << 20, streamed_strips_bytes = 128 << 10;

constexpr Index streamed_rows = 8, streamed_depth = 32;

void prefetch(const View& x) {
  if (!x.dense()) return;
  for (Index i = 0; i < x.rows; ++i)
    for (Index j = 0; j < x.cols * x.width; j += 64) __builtin_prefetch(x.at(i, 0) + j, 0, 2);
}

class PackedBlocks {
 public:
  PackedBlocks(const ByteField& field, u32 alpha, const View& c, Index inner, Room& room)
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
    const auto strip = [&](Index j) { return b.slice(j, std::min(tile_width, b.cols - j)); };
    const auto place = [&](Index j, Index d) { return strips_ + j * depth_ + d * tile_width; };
    if (b.column_major()) {
      for (Index j = 0; j < b.cols; j += tile_width)
        for (Index d = 0; d < depth_;) d += packing_.pack_several(strip(j), d, place(j, d));
    } else {
      for (Index d = 0; d < depth_; ++d)
        for (Index j = 0; j < b.cols; j += tile_width) packing_.pack_bytes(strip(j), d, place(j, d));
    }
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
  const Packing packing_;
  const Index tile_height_;
  Index depth_ = 0;
  Map* maps_;
  u8* strips_;
};

// An erasure code's product: a is small and b is bytes already, so it is read where it lies. Returns the
// columns that were done, which are whole tiles.
Index stream(const Packing& packing, const View& c, const View& a, const View& b, Run& run) {
  const Index whole = c.cols / tile_width * tile_width, depth = a.cols;
  Map maps[streamed_rows * streamed_depth];
  alignas(64) u8 sums[tile_rows * tile_width];
  const auto height = [&](Index i) { return std::min<Index>(tile_rows, c.rows - i); };
  for (Index i = 0; i < c.rows; i += tile_rows)
    packing.pack_maps(a.block(i, 0, height(i), depth), maps + i * depth);
  for (Index j = 0; j < whole; j += tile_width) {
    if (j % (1 << 16) == 0) {
      if (run.stopped()) return whole;
      run.report(double(j) / double(whole));
    }
    for (Index i = 0; i < c.rows; i += tile_rows) {
      const Tile<Map> tile{maps + i * depth, b.as<u8>(0, j), b.row_stride, depth, tile_width};
      if (c.dense<u8>()) {
        multiply_tile(tile, Streamed{c.as<u8>(i, j), c.row_stride, height(i)});
        continue;
      }
      const View z = c.block(i, j, height(i), tile_width);
      if (j + 3 * tile_width <= whole)
        prefetch(z.slice(2 * tile_width, tile_width)), prefetch(b.slice(j + 2 * tile_width, tile_width));
      multiply(tile, sums);
      packing.add_sums(z, sums);
    }
  }
  return whole;
}

void matrices(const ByteField& field, const View& c, const View& a, const View& b, u32 alpha, Run& run) {
  const bool small = c.rows <= streamed_rows && a.cols <= streamed_depth && c.cols >= tile_width;
  if (small && field.degree > 1 && field.element_bytes == 1 && b.dense<u8>()) {
    const Index done = stream(Packing(field, alpha), c, a, b, run);
    if (done < c.cols) matrices(field, c.from(done), a, b.from(done), alpha, run);
    return;
  }
  Room room(run.workspace);
  PackedBlocks blocks(field, alpha, c, a.cols, room);
  const bool packed_once = blocks.mc >= c.rows && blocks.kc >= a.cols;
  for (Index j = 0; j < c.cols; j += blocks.nc)
    for (Index k = 0; k < a.cols; k += blocks.kc) {
      const Index width = std::min(blocks.nc, c.cols - j), inner = std::min(blocks.kc, a.cols - k);
      blocks.pack_b(b.block(k, j, inner, width));
      for (Index i = 0; i < c.rows; i += blocks.mc) {
        if (run.stopped()) return;
        const Index height = std::min(blocks.mc, c.rows - i);
        if (j == 0 || !packed_once) blocks.pack_a(a.block(i, k, height, inner));
        blocks.add_to(c.block(i, j, height, width));
      }
      run.report((double(j) + double(width) * double(k + inner) / double(a.cols)) / double(c.cols));
    }
}

// The rows of a tile are consecutive pieces of a, and its matrix is b at falling offsets.
void polynomials(const ByteField& field, const View& c, const View& a, const View& b, u32 alpha, Run& run) {
  if (a.cols > b.cols) return polynomials(field, c, b, a, alpha, run);
  constexpr Index longest = 64, b_piece = 2048;
  const Packing packing(field, alpha);
  const Index pieces = tile_rows / field.element_bytes, depth = std::min(longest, ceil_div(a.cols, pieces));
  Map maps[tile_rows * longest];
  alignas(64) u8 padded[longest + b_piece + longest + tile_unit], sums[tile_rows * tile_width];
  std::fill_n(padded, longest, 0);
  for (Index i = 0; i < a.cols && !run.stopped(); i += pieces * depth) {
    const auto length = [&](Index piece) { return std::clamp<Index>(a.cols - i - piece * depth, 0, depth); };
    for (int in = 0; in < field.element_bytes; ++in) {
      u64 columns[tile_rows * longest];
      std::fill_n(columns, tile_rows * depth, 0);
      for (Index r = 0; r < tile_rows && length(r / field.element_bytes); ++r)
        packing.look_up(a.slice(i + r / field.element_bytes * depth, length(r / field.element_bytes)),
                        int(r % field.element_bytes), in, 1, columns + r * depth);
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
                             sums + r * field.element_bytes * tile_width);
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
    for (int d = 0; d < field.element_bytes; ++d)
      packing.pack_bytes(b.slice(j, width), d, strip + d * tile_width);
    multiply({maps, strip, tile_width, field.element_bytes, width}, sums);
    packing.add_sums(c.slice(j, width), sums);
  }
}

}  // namespace

const ByteLeaves byte_leaves{matrices, polynomials, add_row};

}  // namespace mulacc::MULACC_ISA
