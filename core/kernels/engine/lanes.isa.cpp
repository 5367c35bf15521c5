#include "engine/lanes.hpp"

#include "engine/lane_loops.hpp"

namespace mulacc::MULACC_ISA {
namespace {

template <class To, class From>
void convert(To* __restrict to, const From* __restrict from, Index count) {
  for (Index i = 0; i < count; ++i) to[i] = To(from[i]);
}

template <class Lane>
void load_lanes(const View& view, const std::byte* first, Index count, void* out) {
  auto* lanes = static_cast<Lane*>(out);
  with_width(view.width, [&, stride = view.col_stride, swapped = view.swapped]<class T>(T x) {
    if (view.dense()) return convert(lanes, reinterpret_cast<const T*>(first), count);
    for (Index i = 0, end = count; i < end; ++i) {
      std::memcpy(&x, first + i * stride, sizeof x);
      lanes[i] = Lane(swapped ? swap_bytes(x) : x);
    }
  });
}

template <class Lane>
void store_lanes(const View& view, std::byte* first, Index count, const void* in) {
  const auto* lanes = static_cast<const Lane*>(in);
  with_width(view.width, [&, stride = view.col_stride, swapped = view.swapped]<class T>(T x) {
    if (view.dense()) return convert(reinterpret_cast<T*>(first), lanes, count);
    for (Index i = 0, end = count; i < end; ++i) {
      x = swapped ? swap_bytes(T(lanes[i])) : T(lanes[i]);
      std::memcpy(first + i * stride, &x, sizeof x);
    }
  });
}

}  // namespace

constinit const LaneLoops lane_loops{{load_lanes<u8>, load_lanes<u16>, load_lanes<u32>, load_lanes<u64>},
                                     {store_lanes<u8>, store_lanes<u16>, store_lanes<u32>, store_lanes<u64>}};

}  // namespace mulacc::MULACC_ISA
