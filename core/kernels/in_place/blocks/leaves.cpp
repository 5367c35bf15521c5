#include "in_place/blocks/leaves.hpp"

namespace mulacc::transforms {

View take_zeros(Scratch& scratch, View like, int width, Index rows, Index cols) {
  like.width = u8(width);
  const Index bytes = rows * cols * like.element_bytes();
  const View zeros = like.like(scratch.take(bytes), rows, cols);
  std::fill_n(zeros.data, bytes, std::byte{});
  return zeros;
}

void BlockLeaf::deliver(const BlockSteps& steps, const Task& task, const View& block, Index i,
                        Run& run) const {
  const auto [size, z] = task.node;
  const Index turn = task.c.turn - task.a.turn - task.b.turn;
  steps.add_turned(task.c[i % size], block, turn + i / size * z);
  steps.add_turned(task.c[(i + 1) % size], block, turn + (i + 1) / size * z + task.minus * length);
  run.counts.add += 2 * length;
}

void NegacyclicLeaf::multiply(const BlockSteps& steps, const Task& task, Run& run) const {
  Scratch scratch(run.workspace);
  const View product = take_zeros(scratch, task.c[0], width_, 1, length);
  inner_.accumulate(product, task.a[0], task.b[0], task.alpha, run);
  deliver(steps, task, product, 0, run);
}

void KroneckerLeaf::multiply(const BlockSteps& steps, const Task& task, Run& run) const {
  const Index stride = 2 * length - 1;
  const auto spread = [&](const Blocks& x, Scratch& scratch) {
    const View flat = take_zeros(scratch, x[0], width_, 1, (x.size - 1) * stride + length);
    for (Index i = 0; i < x.size; ++i) steps.copy(flat.slice(i * stride, length), x[i]);
    return flat;
  };
  const Index across = ceil_div(task.a.size, tile_), tiles = across * ceil_div(task.b.size, tile_);
  for (Index tile = 0; tile < tiles && !run.stopped(); ++tile) {
    const Run::Stage stage(run, tile, tiles);
    const Index i = tile % across * tile_, j = tile / across * tile_;
    Scratch scratch(run.workspace);
    const View x = spread(task.a.from(i).first(tile_), scratch);
    const View y = task.a.rows == task.b.rows && i == j ? x : spread(task.b.from(j).first(tile_), scratch);
    const View product = take_zeros(scratch, x, width_, 1, x.cols + y.cols - 1);
    inner_.accumulate(product, x, y, task.alpha, run);
    for (Index k = 0; k < product.cols / stride; ++k) {
      const View block = product.slice(k * stride, stride);
      if (length > 1) steps.add(block.slice(0, length - 1), block.from(length), !cyclic);
      run.counts.add += length - 1;
      deliver(steps, task, block.slice(0, length), i + j + k, run);
    }
  }
}

}  // namespace mulacc::transforms
