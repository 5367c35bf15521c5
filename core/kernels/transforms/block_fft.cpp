#include "transforms/block_fft.hpp"

#include <stdexcept>

#include "transforms/chunks.hpp"

namespace mulacc::transforms {

BlockFft::BlockFft(const Convolver& convolver, Index block, u64 lambda)
    : Kernel(convolver.ring),
      arrays_(convolver.arrays()),
      steps_(convolver, block),
      block_(block),
      lambda_(lambda),
      inverse_lambda_(invert(arrays_.modulus, lambda)),
      s_(arrays_.modulus.power(lambda, block)),
      inverse_gap_(invert(arrays_.modulus, arrays_.modulus.subtract(s_, 1))) {}

void BlockFft::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  const Index a_blocks = ceil_div(a.cols, block_), b_blocks = ceil_div(b.cols, block_);
  if (a_blocks + b_blocks - 1 > 2 * block_) throw std::logic_error("the blocks have too few roots of unity");
  Scratch scratch(run.workspace);
  const Sequence x = in_blocks(a, a_blocks, scratch), y = in_blocks(b, b_blocks, scratch);
  const Sequence z = in_blocks(c, a_blocks + b_blocks, scratch);
  // A step that failed for want of scratch would leave a and b mixed.
  if (run.workspace.available() < steps_.scratch_bytes())
    throw std::logic_error("the block FFT lacks workspace");

  const u64 by = arrays_.modulus.multiply(alpha.word(), inverse_gap_);
  {
    const Run::Stage stage(run, 0.0, 0.5);
    accumulate_times(s_, z, x, y, by, run);
  }
  if (!run.stopped()) {
    const Run::Stage stage(run, 0.5, 1.0);
    twist({x, y, z}, lambda_, run);
    accumulate_times(1, z, x, y, arrays_.modulus.negate(by), run);
    twist({z, y, x}, inverse_lambda_, run);
  }
  const View ragged = c.from(z.body.cols);
  ring.scale(ragged, 0);
  add_words(arrays_, ragged, z.tail.data, 1);
}

// x as so many whole blocks, of which those that it does not fill are in the workspace.
Sequence BlockFft::in_blocks(const View& x, Index blocks, Scratch& scratch) const {
  const Index whole = x.cols / block_ * block_, count = blocks * block_ - whole;
  std::byte* memory = scratch.take(count * arrays_.bytes);
  const View tail = arrays_.bytes == 4 ? View::of(reinterpret_cast<u32*>(memory), 1, count)
                                       : View::of(reinterpret_cast<u64*>(memory), 1, count);
  std::fill_n(memory, count * arrays_.bytes, std::byte{});
  add_views(arrays_, tail.slice(0, x.cols - whole), x.from(whole), 1);
  return {x.slice(0, whole), tail};
}

// c += alpha·(root + Y)·(a·b over D): divides c by root + Y, which leaves the remainder in its first block,
// accumulates into the quotient, and multiplies back.
void BlockFft::accumulate_times(u64 root, const Sequence& c, const Sequence& a, const Sequence& b, u64 alpha,
                                Run& run) const {
  const Index last = c.size() / block_ - 1;
  const auto sweep = [&](bool divide) {
    const u64 by = divide ? arrays_.modulus.negate(root) : root;
    share(block_, chunk, std::max(chunk, block_ / run.threads()), 0, run,
          [&](Index first, Index count, Run&) {
            for (Index step = 0; step < last; ++step) {
              const Index i = divide ? last - 1 - step : step;
              add_views(arrays_, block(c, i).slice(first, count), block(c, i + 1).slice(first, count), by);
            }
          });
    tally_additions(arrays_.modulus, last * block_, by, run);
  };
  sweep(true);
  accumulate_in_place(steps_, c.from(block_), a, b, alpha, run);
  sweep(false);
}

void BlockFft::twist(std::initializer_list<Sequence> operands, u64 by, Run& run) const {
  Scratch scratch(run.workspace);
  const Index entries = std::min(block_, chunk);
  std::byte* table = scratch.take(2 * block_ * arrays_.bytes);
  arrays_.tabulate_powers(table, by, block_);
  for (const Sequence& x : operands) {
    share(x.size(), block_, block_, 0, run, [&](Index start, Index length, Run&) {
      Chunk spare;
      for_chunks(
          length,
          [&](Index first, Index count) {
            const Opened part(arrays_, x.from(start + first).body.slice(0, count), spare.data);
            arrays_.twist(part.data, table + first % block_ * arrays_.bytes, block_, count);
          },
          entries);
    });
    run.counts.sca += x.size();
  }
}

}  // namespace mulacc::transforms
