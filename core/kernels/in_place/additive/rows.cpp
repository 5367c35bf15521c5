#include "in_place/additive/rows.hpp"

#include "engine/elements.hpp"
#include "leaves/bits/bit_planes.hpp"

namespace mulacc::additive {

Rows::Rows(const RowShape& shape, const View& polynomial, const View& home, int berth, Scratch& scratch)
    : count(ceil_div(polynomial.cols, shape.elements())),
      shape_(shape),
      polynomial_(polynomial),
      home_(home),
      offset_(berth * shape.words()),
      lodged_(std::min(count, home.cols / shape.elements())),
      contiguous_(home.col_stride == home.element_bytes() &&
                  (home.limbs == 1 || home.limb_stride == home.width)),
      rest_(scratch.take<u64>((count - lodged_) * shape.words())) {}

View Rows::elements(Index row) const {
  const Index first = row * shape_.elements();
  return polynomial_.slice(first, std::min(shape_.elements(), polynomial_.cols - first));
}

void Rows::pack(Index row, u64* buffer) const {
  const View own = elements(row);
  MULACC_CHOOSE(bit_planes).pack(own, shape_.planes, buffer);
  std::fill(buffer + ceil_div(own.cols, 64) * shape_.planes, buffer + shape_.words(), 0);
  move_row(Way::back, row, buffer);
}

void Rows::unpack(Index row, u64* buffer) const {
  move_row(Way::forward, row, buffer);
  MULACC_CHOOSE(bit_planes).unpack(elements(row), shape_.planes, buffer);
}

std::byte* Rows::start(Index row) const {
  if (row >= lodged_) return reinterpret_cast<std::byte*>(rest_ + (row - lodged_) * shape_.words());
  return contiguous_ ? home_.at(0, row * shape_.elements()) + 8 * offset_ : nullptr;
}

void Rows::move_within(Way way, Index row, Index first, Index length, u64* words) const {
  const auto copy = [=](void* here, std::byte* there, Index bytes) {
    way == Way::forward ? std::memcpy(here, there, bytes) : std::memcpy(there, here, bytes);
  };
  if (std::byte* memory = start(row)) return copy(words, memory + 8 * first, 8 * length);
  with_width(home_.width, [&]<class T>(T) {
    const View home = home_;
    const Index each = 8 / sizeof(T), integer = (offset_ + first) * each;
    Index element = row * shape_.elements() + integer / home.limbs, limb = integer % home.limbs;
    for (Index i = 0; i < length * each; ++i) {
      copy(reinterpret_cast<T*>(words) + i, home.at(0, element) + limb * home.limb_stride, sizeof(T));
      if (++limb == home.limbs) limb = 0, ++element;
    }
  });
}

void Rows::move(Way way, Index place, Index length, u64* words) const {
  for (Index row = place / shape_.words(), first = place % shape_.words(); length > 0; ++row, first = 0) {
    const Index part = std::min(length, shape_.words() - first);
    move_within(way, row, first, part, words);
    words += part, length -= part;
  }
}

void Rows::move_strip(Way way, const Strip& strip, u64* words) const {
  const Index end = count * shape_.words();
  for (Index place = strip.first; place < end; place += strip.pitch, words += strip.width)
    move(way, place, std::min(strip.width, end - place), words);
}

}  // namespace mulacc::additive
