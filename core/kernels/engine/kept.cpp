#include "engine/kept.hpp"

#include <sys/mman.h>

#include <stdexcept>
#include <thread>

namespace mulacc {

Kept::Kept(Index bytes) : bytes(bytes) {
  constexpr Index huge_page = 2 << 20;
  void* memory;
  if (posix_memalign(&memory, bytes < huge_page ? Workspace::alignment : huge_page, bytes))
    throw std::bad_alloc();
  memory_.reset(static_cast<std::byte*>(memory));
#ifdef MADV_HUGEPAGE
  if (bytes >= huge_page) madvise(memory, bytes / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

bool Kept::fill(Index needed, Run& run, Callback<> write) const {
  if (needed != bytes) throw std::logic_error("that memory was kept for another operand");
  if (filled_) return true;
  std::unique_lock lock(filling_, std::defer_lock);
  for (; !lock.try_lock(); std::this_thread::sleep_for(std::chrono::microseconds(100)))
    if (run.stopped()) return false;
  if (filled_) return true;
  write();
  return filled_ = !run.has_stopped();
}

}  // namespace mulacc
