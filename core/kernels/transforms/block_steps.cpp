#include "transforms/block_steps.hpp"

#include "transforms/chunks.hpp"

namespace mulacc::transforms {

Index BlockSteps::scratch_bytes() const {
  const auto rounded = [](Index bytes) { return round_up(bytes, Workspace::alignment); };
  return std::max(2 * rounded(convolver_.bytes(block_)), 3 * rounded(block_ * convolver_.arrays().bytes));
}

// t(node) is x to this power, which is the node's bit reversal.
Index BlockSteps::rotation(u64 node) const {
  Index exponent = 0;
  for (; node; node &= node - 1) exponent += block_ / 2 >> std::countr_zero(node);
  return exponent;
}

// Calls f(low, high, copy) on each pair of blocks as words, where `copy` is what `high` held.
template <class F>
void BlockSteps::for_pairs(const View& low, const View& high, Run& run, F&& f) const {
  const Arrays& arrays = convolver_.arrays();
  const Index bytes = block_ * arrays.bytes;
  Scratch scratch(run.workspace);
  const auto spare = [&](const View& view) {
    return is_array_of(arrays, view) ? nullptr : scratch.take(bytes);
  };
  std::byte *const copy = scratch.take(bytes), *const low_spare = spare(low), *const high_spare = spare(high);
  for (Index first = 0; first < low.cols; first += block_) {
    const Opened x(arrays, low.slice(first, block_), low_spare),
        y(arrays, high.slice(first, block_), high_spare);
    std::memcpy(copy, y.data, bytes);
    f(x.data, y.data, copy);
  }
}

void BlockSteps::butterflies(const View& low, const View& high, u64 node, Run& run) const {
  const Arrays& arrays = convolver_.arrays();
  const Index e = rotation(node), shift = e * arrays.bytes, rest = (block_ - e) * arrays.bytes;
  for_pairs(low, high, run, [&](std::byte* x, std::byte* y, const std::byte* copy) {
    arrays.sum_and_difference(y, x, x, copy + rest, false, e);
    arrays.sum_and_difference(x + shift, y + shift, x + shift, copy, false, block_ - e);
  });
}

void BlockSteps::undo_butterflies(const View& low, const View& high, u64 node, Run& run) const {
  const Arrays& arrays = convolver_.arrays();
  const Index e = rotation(node), shift = e * arrays.bytes, rest = (block_ - e) * arrays.bytes;
  for_pairs(low, high, run, [&](std::byte* x, std::byte* y, const std::byte* copy) {
    arrays.sum_and_difference(x, y + rest, copy, x, true, e);
    arrays.sum_and_difference(x + shift, y, x + shift, copy + shift, true, block_ - e);
  });
}

void BlockSteps::fold(const View& dst, const View& src, u64 node, int times, Run&) const {
  const Arrays& arrays = convolver_.arrays_for(dst);
  const Index e = rotation(node);
  const u64 by = times < 0 ? arrays.modulus.negate(-times) : times;
  for (Index first = 0; first < dst.cols; first += block_) {
    add_views(arrays, dst.slice(first, e), src.slice(first + block_ - e, e), arrays.modulus.negate(by));
    add_views(arrays, dst.slice(first + e, block_ - e), src.slice(first, block_ - e), by);
  }
}

bool BlockSteps::multiply(const View& c, const View& a, const View& b, u64 node, const Scalar& alpha,
                          Run& run) const {
  if (a.cols < c.cols || b.cols < c.cols) return false;
  multiply_turned(c, a, b, node, 0, alpha.word(), run);
  return true;
}

// The same where a, b and c all fill the node, and are stored times x^turn. Allowing that factor means
// that butterflies move no coefficient, and need no copy.
void BlockSteps::multiply_turned(const View& c, const View& a, const View& b, u64 node, Index turn, u64 alpha,
                                 Run& run) const {
  if (run.stopped()) return;
  if (c.cols == block_) return run.shield([&] { multiply_blocks(c, a, b, turn, alpha, run); });
  const Run::Level level(run);
  const Index cached_blocks = cached_bytes / (block_ * c.width);
  const Index parts = std::min(c.cols / block_, std::clamp<Index>(cached_blocks, 2, 8)),
              size = c.cols / parts;
  const auto part = [&](Index i, Run& worker) {
    Index part_turn = turn;
    for (u64 child = node * parts + i, step = 1; Index(step) < parts; child /= 2, step *= 2)
      if (child & 1) part_turn += block_ - rotation(child / 2);
    multiply_turned(c.slice(i * size, size), a.slice(i * size, size), b.slice(i * size, size),
                    node * parts + i, part_turn % (2 * block_), alpha, worker);
  };

  for (const View& x : {c, a, b}) split(x, node, parts, false, run);
  // Threads report no progress, so the largest nodes share only their passes.
  if (run.threads() > 1 && (size == block_ || size <= 1 << 20) &&
      (parts >= run.threads() || size == block_)) {
    run.parallel(parts, scratch_bytes(), part);
  } else {
    for (Index i = 0; i < parts; ++i) {
      const Run::Stage stage(run, i, parts);
      part(i, run);
    }
  }
  for (const View& x : {b, a, c}) split(x, node, parts, true, run);
}

// Takes x down to `parts` nodes, or back. One block of each goes through all the levels while in the cache.
void BlockSteps::split(const View& x, u64 node, Index parts, bool undo, Run& run) const {
  const Index size = x.cols / parts;
  const int levels = std::countr_zero(u64(parts));
  share(size, block_, block_, 0, run, [&](Index start, Index length, Run&) {
    for (Index first = start; first < start + length; first += block_) {
      for (int step = 0; step < levels; ++step) {
        const int level = undo ? levels - 1 - step : step;
        const Index gap = parts / 2 >> level;
        for (Index i = 0; i < parts; ++i)
          if (!(i & gap))
            turn_butterfly(x.slice(first + i * size, block_), x.slice(first + (i + gap) * size, block_),
                           rotation((node << level) + i / (2 * gap)), undo);
      }
    }
  });
  run.counts.add += levels * x.cols, run.counts.sca += levels * x.cols / 2;
}

// (low, high) = (low + x^e·high, x^(block - e)·(low - x^e·high)), or the inverse.
void BlockSteps::turn_butterfly(const View& low, const View& high, Index e, bool undo) const {
  const Arrays& arrays = convolver_.arrays_for(low);
  const auto exchange = [&](void* x, void* y, Index count) {
    undo ? arrays.sum_and_difference(y, x, x, y, true, count)
         : arrays.sum_and_difference(x, y, y, x, false, count);
  };
  update_both(arrays, high.from(block_ - e), low.slice(0, e), exchange);
  update_both(arrays, low.from(e), high.slice(0, block_ - e), exchange);
}

// c += alpha·a·b / x^turn.
void BlockSteps::multiply_blocks(const View& c, const View& a, const View& b, Index turn, u64 alpha,
                                 Run& run) const {
  Scratch scratch(run.workspace);
  const Spectrum x{scratch.take(convolver_.bytes(block_)), block_};
  convolver_.multiply(x, a, b, scratch.take(block_ * convolver_.ntt().bytes), 1, run);
  const Modulus& n = convolver_.ring.modulus;
  const Index e = turn % block_;
  const u64 by = turn < block_ ? alpha : n.negate(alpha);
  convolver_.add_to(c.slice(0, block_ - e), x, e, by, run);
  convolver_.add_to(c.from(block_ - e), x, 0, n.negate(by), run);
}

}  // namespace mulacc::transforms
