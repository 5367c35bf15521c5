#include "products/kept.hpp"

#include <sys/mman.h>

#include <thread>

#include "engine/execute.hpp"
#include "products/axes.hpp"

namespace mulacc {
namespace {

constexpr Index huge_page = 2 << 20;

Index polynomial_bytes(const View& x) { return x.cols * x.element_bytes(); }

}  // namespace

KeptSpectra::KeptSpectra(const Domain& domain, Index count) : domain(domain), count_(count) {
  void* memory;
  if (posix_memalign(&memory, bytes() < huge_page ? Workspace::alignment : huge_page, bytes()))
    throw std::bad_alloc();
  spectra_.reset(static_cast<std::byte*>(memory));
#ifdef MADV_HUGEPAGE
  if (bytes() >= huge_page) madvise(memory, bytes() / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

bool KeptSpectra::fill(const View& first, Run& run) const {
  if (filled_) return true;
  std::unique_lock lock(filling_, std::defer_lock);
  for (; !lock.try_lock(); std::this_thread::sleep_for(std::chrono::microseconds(100)))
    if (run.stopped()) return false;
  if (filled_) return true;
  run.parallel(count_, domain.scratch, [&](Index i, Run& worker) {
    if (!worker.stopped())
      domain.forward(spectra_.get() + i * domain.bytes, shifted(first, i * polynomial_bytes(first)), worker);
  });
  return filled_ = !run.has_stopped();
}

Operand KeptSpectra::instead_of(const Operand& operand) const {
  Operand spectra = moved(operand, spectra_.get());
  for (int axis = 0; axis < spectra.axes; ++axis)
    spectra.strides[axis] = operand.strides[axis] / polynomial_bytes(operand.first) * domain.bytes;
  return spectra;
}

}  // namespace mulacc
