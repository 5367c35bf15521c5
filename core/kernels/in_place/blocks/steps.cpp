#include "in_place/blocks/steps.hpp"

#include "domains/chunks.hpp"
#include "in_place/blocks/butterflies.hpp"

namespace mulacc::transforms {
namespace {

const ButterflyLoops& loops_for(int width) {
  return MULACC_CHOOSE(butterfly_loops)[std::countr_zero(u64(width))];
}

bool are_like_arrays(const View& x, const View& y) { return x.dense() && y.dense() && x.width == y.width; }

}  // namespace

BlockSteps::BlockSteps(const Ring& ring, const Scalar& half)
    : ring(ring),
      half(half),
      minus_one_(ring.negative(1)),
      extension_(dynamic_cast<const ExtensionRing*>(&ring)),
      wide_(dynamic_cast<const WideRing*>(&ring)),
      words_(dynamic_cast<const WordRing*>(extension_ ? &extension_->base : &ring)) {}

// Calls change(loops, arrays, words) on runs of the rows, each as an array of residues modulo a word.
template <int count, class F>
void BlockSteps::as_words(const View (&rows)[count], F&& change) const {
  void* arrays[count];
  View word = rows[0];
  bool direct = !extension_;
  for (int i = 0; i < count; ++i) {
    direct &= are_like_arrays(rows[i], rows[0]);
    arrays[i] = rows[i].data, word.width = std::min(word.width, rows[i].width);
  }
  if (direct) return change(loops_for(word.width), arrays, word.cols);

  constexpr Index frame_bytes = 4096;
  alignas(64) std::byte frames[count][frame_bytes + 64];
  const Index digits = extension_ ? extension_->degree : 1;
  if (extension_) word = extension_->base_matrix(nullptr, 0, 0);
  const auto piece = [&](Index first, Index length) {
    for (int i = 0; i < count; ++i) {
      const View row = rows[i].slice(first, length), frame = word.like(frames[i], digits, length);
      extension_ ? extension_->spread(row, frame) : copy(frame, row);
      arrays[i] = frame.data;
    }
    change(loops_for(word.width), arrays, digits * length);
    for (int i = 0; i < count; ++i) {
      const View row = rows[i].slice(first, length), frame = word.like(frames[i], digits, length);
      extension_ ? extension_->gather(frame, row) : copy(row, frame);
    }
  };
  for_chunks(rows[0].cols, piece, Index(std::bit_floor(u64(frame_bytes / digits / word.width))));
}

void BlockSteps::copy(const View& dst, const View& src) const {
  if (dst.empty()) return;
  if (are_like_arrays(dst, src)) return void(std::memcpy(dst.data, src.data, dst.cols * dst.element_bytes()));
  if (dst.limbs > 1) {
    for (Index i = 0; i < dst.cols; ++i) put(dst, 0, i, get(src, 0, i));
    return;
  }
  u64 spare[chunk];
  for_chunks(dst.cols, [&](Index first, Index count) {
    store(dst, 0, first, count, read(src, 0, first, count, spare));
  });
}

void BlockSteps::swap(const View& x, const View& y) const {
  Chunk spare;
  const auto piece = [&](Index first, Index count) {
    const View left = x.slice(first, count), right = y.slice(first, count),
               kept = x.like(spare.data, 1, count);
    copy(kept, left), copy(left, right), copy(right, kept);
  };
  for_chunks(x.cols, piece, Index(sizeof spare) / x.element_bytes());
}

void BlockSteps::add_turned(const View& dst, const View& block, Index e, Index first) const {
  const Index s = block.cols;
  for (Index done = 0, count; done < dst.cols; done += count) {
    const Index source = first + done - e, place = source & (s - 1);
    count = std::min(dst.cols - done, s - place);
    add(dst.slice(done, count), block.slice(place, count), source & s);
  }
}

void BlockSteps::butterflies(const View& x, const View& y, bool undo) const {
  if (x.empty()) return;
  if (wide_) return wide_->butterflies(x, y, undo);
  if (!words_) return ring_butterflies(x, y, undo);
  as_words({x, y}, [&](const ButterflyLoops& loops, void* const* arrays, Index count) {
    loops.pairs(words_->modulus.n, arrays, count, undo);
  });
}

// An extension of a wide prime field has no loops of its own.
void BlockSteps::ring_butterflies(const View& x, const View& y, bool undo) const {
  Chunk spare;
  for_chunks(
      x.cols,
      [&](Index first, Index count) {
        const View left = x.slice(first, count), right = y.slice(first, count);
        if (undo) return add(right, left, false), ring.scale(right, half), add(left, right, true);
        const View kept = left.like(spare.data, 1, count);
        copy(kept, left), add(left, right, false), add(right, kept, true);
      },
      Index(sizeof spare) / x.element_bytes());
}

void BlockSteps::one_level(const View& low, const View& high, Index e, bool undo) const {
  const Index s = low.cols;
  butterflies(high.from(s - e), low.slice(0, e), undo);
  butterflies(low.from(e), high.slice(0, s - e), undo);
}

void BlockSteps::two_levels(const View (&blocks)[4], Index e, bool undo) const {
  const Index middle = blocks[0].cols / 2;
  if (!words_) {
    const auto upper = [&] {
      one_level(blocks[0], blocks[2], 2 * e, undo), one_level(blocks[1], blocks[3], 2 * e, undo);
    };
    if (!undo) upper();
    one_level(blocks[0], blocks[1], e, undo), one_level(blocks[2], blocks[3], e + middle, undo);
    if (undo) upper();
    return;
  }
  // Place i of a half of block 0 meets place i - j·e of the halves of block j.
  for (Index i = 0, count; i < middle; i += count) {
    Index places[4] = {i};
    int wraps = 0;
    for (int j = 1; j < 4; ++j)
      if ((places[j] = places[j - 1] - e) < 0) places[j] += middle, wraps |= 1 << (j - 1);
    count = middle - std::ranges::max(places);
    View runs[8];
    for (int j = 0; j < 8; ++j) runs[j] = blocks[j / 2].slice(places[j / 2] + j % 2 * middle, count);
    as_words(runs, [&](const ButterflyLoops& loops, void* const* arrays, Index words) {
      loops.two_levels(words_->modulus.n, arrays, words, wraps, undo);
    });
  }
}

}  // namespace mulacc::transforms
