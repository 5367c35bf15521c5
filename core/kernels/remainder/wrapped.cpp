#include "remainder/wrapped.hpp"

#include <algorithm>

#include "engine/elements.hpp"

namespace mulacc {

using namespace transforms;

void Wrapped::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  const Index bytes = convolver_.bytes(size_);
  alignas(64) std::byte stack[stack_bytes];
  Scratch scratch(run.workspace);
  const Index all = bytes + size_ * convolver_.word();
  std::byte* memory = all <= stack_bytes ? stack : scratch.take(all);
  const Spectrum x{memory, size_};
  convolver_.multiply(x, a, b, memory + bytes, node_, run);
  convolver_.add_to(c, x, 0, alpha.word(), run);
}

void Wrapped::transform(std::byte* x, const View& operand, Run& run) const {
  convolver_.write({x, size_}, operand, run);
  convolver_.forward({x, size_}, node_, run);
}

void Wrapped::multiply(std::byte* sum, std::byte* x, std::byte* y, bool accumulate, Run& run) const {
  convolver_.pointwise({sum, size_}, {x, size_}, {y, size_}, node_, accumulate, run);
}

void Wrapped::add_inverse(const View& c, std::byte* sum, u64 alpha, Run& run) const {
  convolver_.inverse({sum, size_}, node_, run);
  convolver_.add_to(c, {sum, size_}, 0, alpha, run);
}

WrappedShort::WrappedShort(const WordRing& ring, Index size, u64 node)
    : SummedSpectra(ring, size, 2 * size, stack_bytes / (2 * size)),
      ntt_(active_short_backend().make(Roots(ring.modulus.n), size, node)),
      butterflies_(size / 2 * std::countr_zero(u64(size / 2))) {}

void WrappedShort::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha,
                              Run& run) const {
  alignas(64) std::byte x[2 * ShortNtt::longest], y[2 * ShortNtt::longest];
  transform(x, a, run), transform(y, b, run), multiply(x, x, y, false, run);
  add_inverse(c, x, alpha.word(), run);
}

// Where the products are plain arrays that share nothing, the general loop would take a tenth of the time.
void WrappedShort::sum_groups(const Batch& batch, Index first, Index last, u64 alpha, std::byte* memory,
                              Run& run) const {
  const auto is_plain = [&](const Operand& x) {
    return x.axes == 1 && x.strides[0] && x.strides[0] % 2 == 0 && x.first.cols == size_ &&
           x.first.dense<u16>();
  };
  if (!is_plain(batch.c()) || !is_plain(batch.a()) || !is_plain(batch.b()))
    return SummedSpectra::sum_groups(batch, first, last, alpha, memory, run);
  if (run.stopped()) return;
  u16 *x = reinterpret_cast<u16*>(memory), *y = x + size_;
  for (Index i = first; i < last; ++i) {
    const auto item = [i](const Operand& z) { return z.first.as<u16>() + i * z.strides[0] / 2; };
    ntt_->forward(x, item(batch.a())), ntt_->forward(y, item(batch.b()));
    ntt_->pointwise(x, x, y, false);
    ntt_->add_inverse(item(batch.c()), x, alpha);
  }
  tally(2 * (last - first), last - first, last - first, run);
}

void WrappedShort::tally(Index transforms, Index products, Index inverses, Run& run) const {
  const Index butterflies = (transforms + inverses) * butterflies_;
  run.counts.mul += products * 2 * size_;
  run.counts.add += 2 * butterflies + (products + inverses) * size_;
  run.counts.sca += butterflies + products * size_ / 2 + inverses * size_;
}

void WrappedShort::transform(std::byte* x, const View& operand, Run& run) const {
  u16* words = reinterpret_cast<u16*>(x);
  if (operand.cols < size_) {
    load(operand, 0, 0, operand.cols, words);
    std::fill(words + operand.cols, words + size_, 0);
  }
  ntt_->forward(words, operand.cols < size_ ? words : read(operand, 0, 0, size_, words));
  tally(1, 0, 0, run);
}

void WrappedShort::multiply(std::byte* sum, std::byte* x, std::byte* y, bool accumulate, Run& run) const {
  ntt_->pointwise(reinterpret_cast<u16*>(sum), reinterpret_cast<u16*>(x), reinterpret_cast<u16*>(y),
                  accumulate);
  tally(0, 1, 0, run), run.counts.add += accumulate * size_;
}

void WrappedShort::add_inverse(const View& c, std::byte* sum, u64 alpha, Run& run) const {
  u16 spare[ShortNtt::longest];
  update(c, 0, 0, size_, spare, [&](u16* z) { ntt_->add_inverse(z, reinterpret_cast<u16*>(sum), alpha); });
  tally(0, 0, 1, run);
}

void SummedSpectra::accumulate_batch(const Batch& batch, const Scalar& alpha, Run& run) const {
  if (spectra_ < 3) return Kernel::accumulate_batch(batch, alpha, run);
  const Index groups = batch.size() / batch.summands(), bytes = spectra_ * bytes_;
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
void SummedSpectra::sum_groups(const Batch& batch, Index first, Index last, u64 alpha, std::byte* memory,
                               Run& run) const {
  const Index places = std::min((spectra_ - 1) / 2, most_kept);
  const std::byte* held[2 * most_kept] = {};
  const auto transformed = [&](const View& operand, Index slot) {
    std::byte* x = memory + (slot + 1) * bytes_;
    if (std::exchange(held[slot], operand.data) != operand.data) transform(x, operand, run);
    return x;
  };
  const Index summands = batch.summands(), unasked = std::max<Index>(8192 / size_, 1) - 1;
  for (Index group = first; group < last; ++group) {
    for (Index term = 0, place = 0; term < summands; ++term, place = place + 1 < places ? place + 1 : 0) {
      const Index item = group * summands + term;
      if (!(item & unasked) && run.stopped()) return;
      const auto [c, a, b] = batch[item];
      multiply(memory, transformed(a, 2 * place), transformed(b, 2 * place + 1), term > 0, run);
      if (term + 1 == summands) add_inverse(c, memory, alpha, run);
    }
  }
}

}  // namespace mulacc
