#include <bit>

#include "elementwise/kernels.hpp"
#include "elementwise/tiling.hpp"
#include "leaves/room.hpp"

namespace mulacc::elementwise {
namespace {

// z = 1 / x on `count` elements, unless one is no unit. Round by round, each lane gathers the product of
// twice as many lanes, and that of all of those but its own.
bool invert_lanes(const Strips& strips, std::byte* z, Strip x, Index count, Run& run) {
  const Index lanes = Index(std::bit_ceil(u64(count)));
  Strips::Memory totals[2], products[2], rotated;
  strips.copy(totals[0].data, 0, x, 0, count);
  strips.copy(totals[0].data, count, strips.one(), 0, lanes - count);
  Strip total = strips.whole(totals[0].data), others = strips.one();
  for (Index by = 1, turn = 0; by < lanes; by *= 2) {
    strips.copy(rotated.data, 0, total, by, lanes - by), strips.copy(rotated.data, lanes - by, total, 0, by);
    others = strips.multiply(products[turn ^= 1].data, others, strips.whole(rotated.data), lanes);
    total = strips.multiply(totals[turn].data, total, strips.whole(rotated.data), lanes);
    run.counts.mul += 2 * lanes;
  }
  if (!strips.invert(rotated.data, total)) return false;
  const Strip inverse = strips.whole(rotated.data);
  for (Index done = 1; done < lanes; done *= 2) strips.copy(rotated.data, done, inverse, 0, done);
  strips.multiply(z, others, inverse, count), run.counts.mul += count;
  return true;
}

}  // namespace

void Reciprocals::accumulate_batch(const Batch& batch, const Scalar&, Run& run) const {
  const Strips& strips = strips_;
  Axes axes(batch);
  for (int i = 0; i < axes.count && !writes_; ++i) axes.axes[i].stride[0] = axes.axes[i].stride[1];
  const Tiling tiling(strips, axes);
  const Index count = tiling.height * tiling.width, step = strips.planes * strips.plane_bytes;
  const Index bytes =
      std::max(Room::frame_bytes, std::min(block_bytes_, run.workspace.available() / run.threads()));
  const Index most = std::min(bytes / step, tiling.tiles),
              taken = most * step > Room::frame_bytes ? most * step : 0;

  tiling.share(most, taken, run, [&](const Tiling::Share& share, Run& worker) {
    const Index tiles = share.last_tile - share.first_tile;
    Room room(worker.workspace);
    std::byte* const products = room.take(tiles * step);  // of the tiles up to each
    Reader reader;
    const auto read = [&](const Tiling::Place& place) {
      return reader(strips, tiling.view(1, place), count, strips.one());
    };
    const auto before = [&](Index i) { return i ? strips.whole(products + (i - 1) * step) : strips.one(); };
    for (Index i = 0; i < tiles; ++i)
      strips.multiply(products + i * step, before(i), read(tiling.tile(share.first_tile + i)), count);
    worker.counts.mul += tiles * count;

    Strips::Memory turns[2], spare;
    if (!invert_lanes(strips, turns[tiles % 2].data, before(tiles), count, worker)) throw NoUnit();
    for (Index i = tiles - 1; i >= 0 && writes_; --i) {
      const Tiling::Place place = tiling.tile(share.first_tile + i);
      const Strip inverse = strips.whole(turns[(i + 1) % 2].data);
      strips.multiply(turns[i % 2].data, inverse, read(place), count);
      const View c = tiling.view(0, place);
      const bool direct = strips.lies_as_strip(c, count);
      const Strip result = strips.multiply(direct ? c.data : spare.data, inverse, before(i), count);
      if (!direct) strips.store(c, result);
      worker.counts.mul += 2 * count;
    }
  });
}

}  // namespace mulacc::elementwise
