#include "remainder/wrapped.hpp"

#include <algorithm>

namespace mulacc {

using transforms::Spectrum;

void Wrapped::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  const Index bytes = convolver_.bytes(size_);
  alignas(64) std::byte stack[stack_bytes];
  Scratch scratch(run.workspace);
  const Index all = bytes + size_ * convolver_.ntt().bytes;
  std::byte* memory = all <= stack_bytes ? stack : scratch.take(all);
  const Spectrum x{memory, size_};
  convolver_.multiply(x, a, b, memory + bytes, node_, run);
  convolver_.add_to(c, x, 0, alpha.word(), run);
}

void Wrapped::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  if (spectra_ < 3) return Kernel::accumulate_batch(batch, alpha, run);
  const Index groups = batch.size() / batch.summands(), bytes = spectra_ * convolver_.bytes(size_);
  const Index step = ceil_div(groups, std::max<Index>(run.threads(), batch.size() * size_ >> 18));
  const Run::Meter meter(run, double(groups));
  run.parallel(ceil_div(groups, step), bytes <= stack_bytes ? 0 : bytes, [&](Index task, Run& worker) {
    alignas(64) std::byte stack[stack_bytes];
    Scratch scratch(worker.workspace);
    const Index first = task * step, last = std::min(first + step, groups);
    sum_groups(batch, first, last, alpha.word(), bytes <= stack_bytes ? stack : scratch.take(bytes), worker);
    if (!worker.stopped()) meter.advance(double(last - first));
  });
}

// The first spectrum holds the sum. The others hold an operand each, by its place in the group.
void Wrapped::sum_groups(const Batch& batch, Index first, Index last, u64 alpha, std::byte* memory,
                         Run& run) const {
  const Index places = std::min((spectra_ - 1) / 2, most_kept), bytes = convolver_.bytes(size_);
  const std::byte* held[2 * most_kept] = {};
  const auto transformed = [&](const View& operand, Index slot) {
    const Spectrum x{memory + (slot + 1) * bytes, size_};
    if (std::exchange(held[slot], operand.data) == operand.data) return x;
    convolver_.write(x, operand, run);
    convolver_.forward(x, node_, run);
    return x;
  };
  const Spectrum sum{memory, size_};
  for (Index group = first; group < last; ++group) {
    for (Index term = 0; term < batch.summands(); ++term) {
      if (run.stopped()) return;
      const auto [c, a, b] = batch[group * batch.summands() + term];
      const Index slot = 2 * (term % places);
      convolver_.pointwise(sum, transformed(a, slot), transformed(b, slot + 1), node_, term > 0, run);
      if (term + 1 < batch.summands()) continue;
      convolver_.inverse(sum, node_, run);
      convolver_.add_to(c, sum, 0, alpha, run);
    }
  }
}

}  // namespace mulacc
