#include "verification/packed_remainders.hpp"

#include <algorithm>
#include <stdexcept>

#include "engine/elements.hpp"
#include "verification/bits.hpp"

namespace mulacc::verification {
namespace {

template <int slot = 2>
void pack_slots(u64* words, const u32* values, Index count, int bits) {
  if constexpr (slot < 32)
    if (bits > slot) return pack_slots<2 * slot>(words, values, count, bits);
  for (Index i = 0; i < count; ++i, values += 64 / slot) {
    u64 word = 0;
#pragma GCC unroll 64
    for (int j = 0; j < 64 / slot; ++j) word |= u64(values[j]) << j * slot;
    words[i] = word;
  }
}

}  // namespace

PackedRemainders::PackedRemainders(const Plain& plain, const View& powers, int slot, Run& run)
    : slot_(slot), words_(powers.cols * slot / 64), tables_(ceil_div(words_, group)) {
  if (words_ * 64 != powers.cols * slot || powers.rows * slot < 64)
    throw std::invalid_argument("the remainders do not fill their words");
  Sheet sheet(plain.element);
  for (int bit = 0; bit < 64; ++bit) {
    const u64 element = u64(1) << bit % slot;
    if (element > plain.largest.word()) continue;
    const View multiple = sheet.zeros(1, powers.cols);
    plain.add(multiple, powers.row(bit / slot), element, run);
    for (Index i = 0; i < words_; ++i) {
      u64 word;
      pack(&word, multiple, i, 1);
      for (int entry = 0; entry < 16; ++entry)
        tables_[i / group].added[bit / 4][entry][i % group] ^= entry >> bit % 4 & 1 ? word : 0;
    }
  }
}

void PackedRemainders::pack(u64* words, const View& row, Index first, Index count) const {
  if (slot_ == 1) return MULACC_CHOOSE(pack_row)(words, row, 0, 64 * first, count);
  const Index slots = 64 / slot_, present = std::min(count * slots, row.cols - first * slots);
  u32 values[chunk_words * 32];
  load(row, 0, first * slots, present, values);
  std::fill(values + present, values + count * slots, 0);
  pack_slots(words, values, count, slot_);
}

void PackedRemainders::reduce(const View& z, const View& x, Run& run) const {
  const Index slots = 64 / slot_;
  // The next word of x, and then the remainder so far.
  std::vector<u64> held(1 + tables_.size() * group);
  for (Index end = ceil_div(x.cols, slots); end > 0 && !run.stopped(); end -= chunk_words) {
    const Index count = std::min(end, chunk_words);
    u64 words[chunk_words];
    pack(words, x, end - count, count);
    for (Index i = count - 1; i >= 0; --i) {
      const u64 top = held[words_];
      held[0] = words[i];
      for (Index g = std::ssize(tables_) - 1; g >= 0; --g) {
        u64 sum[group] = {};
        for (int nibble = 0; nibble < 16; ++nibble)
          for (int j = 0; j < group; ++j) sum[j] ^= tables_[g].added[nibble][top >> 4 * nibble & 15][j];
        for (Index j = group - 1; j >= 0; --j) held[g * group + j + 1] = held[g * group + j] ^ sum[j];
      }
    }
  }
  for (Index i = 0; i < words_; ++i) {
    u32 values[64];
    for (Index j = 0; j < slots; ++j) values[j] = u32(held[i + 1] >> j * slot_ & ((u64(1) << slot_) - 1));
    store(z, 0, i * slots, slots, values);
  }
}

}  // namespace mulacc::verification
