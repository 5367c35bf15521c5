// Cuts three operands with any axes into tiles that each fill a strip.
#pragma once

#include "elementwise/strips.hpp"
#include "engine/batch.hpp"
#include "engine/run.hpp"

namespace mulacc::elementwise {

// In bytes, for c, a and b.
using Offsets = std::array<Index, 3>;

struct Axis {
  Index length = 1;
  Offsets stride{};
  bool summed() const { return stride[0] == 0; }
};

// The operands' first elements, and the axes along which they move together.
struct Axes {
  explicit Axes(const Batch& batch);
  void add(const Axis& axis);
  Index size() const;

  std::array<View, 3> first;
  std::array<Axis, Operand::most_axes + 1> axes;
  int count = 0;
};

// A tile has columns along an axis of c, and rows along another axis, which may be summed. The two are those
// that make it cheapest to read. The other summed axes, and the rest of that one, are the tile's steps.
class Tiling {
 public:
  struct Place {
    Offsets at{};
    Index rows, cols;
  };
  struct Share {
    Index first_tile, last_tile, first_step, last_step;
  };

  // Where a new part of b takes `setup` cycles, the tiles that share one come together.
  Tiling(const Strips& strips, Axes axes, double setup = 0);

  Index height, width, tiles = 1, steps = 1;
  bool folds;  // whether the rows are summed. The height is then a power of two

  Place tile(Index index) const { return move({{}, height, width}, kept_, index); }
  Place step(const Place& tile, Index index) const { return move(tile, summed_, index); }
  View view(int operand, const Place& place) const {
    View view = views_[operand];
    view.data += place.at[operand], view.rows = place.rows, view.cols = place.cols;
    return view;
  }

  // Calls f(share, worker) on the run's threads, for shares that cover every step of every tile. It reports
  // progress. A share has at most `most` steps in all, and its worker `bytes` of the workspace.
  void share(Index most, Index bytes, Run& run, Callback<const Share&, Run&> f) const;

 private:
  // `total` is the length of the axis, if a tile's rows or columns lie along it.
  struct Loop {
    Index count;
    Offsets stride;
    Index total = 0;
    bool of_rows = false;
  };
  struct Loops {
    std::array<Loop, Operand::most_axes + 1> loops;
    int count = 0;
  };

  Place move(Place place, const Loops& all, Index index) const {
    for (int i = 0; i < all.count; ++i) {
      const Loop& loop = all.loops[i];
      const Index own = i + 1 < all.count ? index % loop.count : index;
      if (i + 1 < all.count) index /= loop.count;
      for (int operand = 0; operand < 3; ++operand) place.at[operand] += own * loop.stride[operand];
      if (!loop.total) continue;
      Index& size = loop.of_rows ? place.rows : place.cols;
      size = std::min(size, loop.total - own * size);
    }
    return place;
  }

  std::array<View, 3> views_;
  Loops kept_, summed_;
};

// Reads tiles of one operand, and keeps the latest: one that is broadcast is read once.
class Reader {
 public:
  // The tile, and then as much of `filler` as makes `count` elements.
  Strip operator()(const Strips& strips, const View& tile, Index count, Strip filler) {
    if (strips.lies_as_strip(tile, count)) return strips.whole(tile.data);
    const std::array key{Index(reinterpret_cast<std::intptr_t>(tile.data)), tile.rows, tile.cols, count};
    if (key == key_) return strip_;
    key_ = key, strip_ = strips.load(tile, memory_.data);
    if (tile.size() < count) strips.copy(memory_.data, tile.size(), filler, 0, count - tile.size());
    return strip_;
  }

 private:
  std::array<Index, 4> key_{};
  Strip strip_;
  Strips::Memory memory_;
};

}  // namespace mulacc::elementwise
