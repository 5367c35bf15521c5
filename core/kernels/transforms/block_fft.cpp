#include "transforms/block_fft.hpp"

#include <stdexcept>

#include "transforms/chunks.hpp"

namespace mulacc::transforms {

Index BlockSteps::scratch_bytes() const {
  const auto rounded = [](Index bytes) { return round_up(bytes, Workspace::alignment); };
  return std::max(2 * rounded(convolver_.bytes(block_)), 3 * rounded(block_ * convolver_.lanes().bytes));
}

// t(node) is x to this power, which is the node's bit reversal.
Index BlockSteps::rotation(u64 node) const {
  Index exponent = 0;
  for (; node; node &= node - 1) exponent += block_ / 2 >> std::countr_zero(node);
  return exponent;
}

// Calls f(low, high, copy) on each pair of blocks as lanes, where `copy` is what `high` held.
template <class F>
void BlockSteps::for_pairs(const View& low, const View& high, Run& run, F&& f) const {
  const Lanes& lanes = convolver_.lanes();
  const Index bytes = block_ * lanes.bytes;
  Scratch scratch(run.workspace);
  const auto spare = [&](const View& view) {
    return is_array_of(lanes, view) ? nullptr : scratch.take(bytes);
  };
  std::byte *const copy = scratch.take(bytes), *const low_spare = spare(low), *const high_spare = spare(high);
  for (Index first = 0; first < low.cols; first += block_) {
    const Opened x(lanes, low.slice(first, block_), low_spare),
        y(lanes, high.slice(first, block_), high_spare);
    std::memcpy(copy, y.data, bytes);
    f(x.data, y.data, copy);
  }
}

void BlockSteps::butterflies(const View& low, const View& high, u64 node, Run& run) const {
  const Lanes& lanes = convolver_.lanes();
  const Index e = rotation(node), shift = e * lanes.bytes, rest = (block_ - e) * lanes.bytes;
  for_pairs(low, high, run, [&](std::byte* x, std::byte* y, const std::byte* copy) {
    lanes.sum_and_difference(y, x, x, copy + rest, false, e);
    lanes.sum_and_difference(x + shift, y + shift, x + shift, copy, false, block_ - e);
  });
}

void BlockSteps::undo_butterflies(const View& low, const View& high, u64 node, Run& run) const {
  const Lanes& lanes = convolver_.lanes();
  const Index e = rotation(node), shift = e * lanes.bytes, rest = (block_ - e) * lanes.bytes;
  for_pairs(low, high, run, [&](std::byte* x, std::byte* y, const std::byte* copy) {
    lanes.sum_and_difference(x, y + rest, copy, x, true, e);
    lanes.sum_and_difference(x + shift, y, x + shift, copy + shift, true, block_ - e);
  });
}

void BlockSteps::fold(const View& dst, const View& src, u64 node, int times, Run&) const {
  const Lanes& lanes = convolver_.lanes();
  const Index e = rotation(node);
  const u64 by = times < 0 ? lanes.modulus.negate(-times) : times;
  for (Index first = 0; first < dst.cols; first += block_) {
    add_views(lanes, dst.slice(first, e), src.slice(first + block_ - e, e), lanes.modulus.negate(by));
    add_views(lanes, dst.slice(first + e, block_ - e), src.slice(first, block_ - e), by);
  }
}

bool BlockSteps::multiply(const View& c, const View& a, const View& b, u64, const Scalar& alpha,
                          Run& run) const {
  if (c.cols > block_) return false;
  Scratch scratch(run.workspace);
  const Spectrum x{scratch.take(convolver_.bytes(block_)), block_},
      y{scratch.take(convolver_.bytes(block_)), block_};
  convolver_.write(x, a, run);
  convolver_.write(y, b, run);
  convolver_.multiply(x, y, 1, run);
  convolver_.add_to(c, x, 0, alpha.word(), run);
  return true;
}

BlockFft::BlockFft(const Convolver& convolver, Index block, u64 lambda)
    : Kernel(convolver.ring),
      lanes_(convolver.lanes()),
      steps_(convolver, block),
      block_(block),
      lambda_(lambda),
      inverse_lambda_(invert(lanes_.modulus, lambda)),
      s_(lanes_.modulus.power(lambda, block)),
      inverse_gap_(invert(lanes_.modulus, lanes_.modulus.subtract(s_, 1))) {}

void BlockFft::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  const Index a_blocks = ceil_div(a.cols, block_), b_blocks = ceil_div(b.cols, block_);
  if (a_blocks + b_blocks - 1 > 2 * block_) throw std::logic_error("the blocks have too few roots of unity");
  Scratch scratch(run.workspace);
  const Sequence x = in_blocks(a, a_blocks, scratch), y = in_blocks(b, b_blocks, scratch);
  const Sequence z = in_blocks(c, a_blocks + b_blocks, scratch);
  // A step that failed for want of scratch would leave a and b mixed.
  if (run.workspace.available() < steps_.scratch_bytes())
    throw std::logic_error("the block FFT lacks workspace");

  const u64 by = lanes_.modulus.multiply(alpha.word(), inverse_gap_);
  {
    const Run::Stage stage(run, 0.0, 0.5);
    accumulate_times(s_, z, x, y, by, run);
  }
  if (!run.stopped()) {
    const Run::Stage stage(run, 0.5, 1.0);
    twist({x, y, z}, lambda_, run);
    accumulate_times(1, z, x, y, lanes_.modulus.negate(by), run);
    twist({z, y, x}, inverse_lambda_, run);
  }
  const View ragged = c.from(z.body.cols);
  ring.scale(ragged, 0);
  add_lanes(lanes_, ragged, z.tail.data, 1);
}

// x as so many whole blocks, of which those that it does not fill are in the workspace.
Sequence BlockFft::in_blocks(const View& x, Index blocks, Scratch& scratch) const {
  const Index whole = x.cols / block_ * block_, count = blocks * block_ - whole;
  std::byte* memory = scratch.take(count * lanes_.bytes);
  const View tail = lanes_.bytes == 4 ? View::of(reinterpret_cast<u32*>(memory), 1, count)
                                      : View::of(reinterpret_cast<u64*>(memory), 1, count);
  std::fill_n(memory, count * lanes_.bytes, std::byte{});
  add_views(lanes_, tail.slice(0, x.cols - whole), x.from(whole), 1);
  return {x.slice(0, whole), tail};
}

// c += alpha·(root + Y)·(a·b over D): divides c by root + Y, which leaves the remainder in its first block,
// accumulates into the quotient, and multiplies back.
void BlockFft::accumulate_times(u64 root, const Sequence& c, const Sequence& a, const Sequence& b, u64 alpha,
                                Run& run) const {
  const Index last = c.size() / block_ - 1;
  const auto sweep = [&](bool divide) {
    const u64 by = divide ? lanes_.modulus.negate(root) : root;
    share(block_, chunk, std::max(chunk, block_ / run.threads()), 0, run,
          [&](Index first, Index count, Run&) {
            for (Index step = 0; step < last; ++step) {
              const Index i = divide ? last - 1 - step : step;
              add_views(lanes_, block(c, i).slice(first, count), block(c, i + 1).slice(first, count), by);
            }
          });
    tally_additions(lanes_.modulus, last * block_, by, run);
  };
  sweep(true);
  accumulate_in_place(steps_, c.from(block_), a, b, alpha, run);
  sweep(false);
}

void BlockFft::twist(std::initializer_list<Sequence> operands, u64 by, Run& run) const {
  Scratch scratch(run.workspace);
  const Index entries = std::min(block_, chunk);
  std::byte* table = scratch.take(2 * block_ * lanes_.bytes);
  lanes_.tabulate_powers(table, by, block_);
  for (const Sequence& x : operands) {
    share(x.size(), block_, block_, 0, run, [&](Index start, Index length, Run&) {
      Chunk spare;
      for_chunks(
          length,
          [&](Index first, Index count) {
            const Opened part(lanes_, x.from(start + first).body.slice(0, count), spare.data);
            lanes_.twist(part.data, table + first % block_ * lanes_.bytes, block_, count);
          },
          entries);
    });
    run.counts.sca += x.size();
  }
}

}  // namespace mulacc::transforms
