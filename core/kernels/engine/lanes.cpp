#include "engine/lanes.hpp"

#include <bit>

#include "engine/lane_loops.hpp"

namespace mulacc {

template <class Lane>
void load(const View& view, Index row, Index col, Index count, Lane* lanes) {
  MULACC_CHOOSE(lane_loops).load[std::countr_zero(sizeof(Lane))](view, view.at(row, col), count, lanes);
}

template <class Lane>
void store(const View& view, Index row, Index col, Index count, const Lane* lanes) {
  MULACC_CHOOSE(lane_loops).store[std::countr_zero(sizeof(Lane))](view, view.at(row, col), count, lanes);
}

template void load(const View&, Index, Index, Index, u8*);
template void load(const View&, Index, Index, Index, u16*);
template void load(const View&, Index, Index, Index, u32*);
template void load(const View&, Index, Index, Index, u64*);
template void store(const View&, Index, Index, Index, const u8*);
template void store(const View&, Index, Index, Index, const u16*);
template void store(const View&, Index, Index, Index, const u32*);
template void store(const View&, Index, Index, Index, const u64*);

}  // namespace mulacc
