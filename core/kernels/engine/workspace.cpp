#include "engine/workspace.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>
#include <new>
#include <stdexcept>

// Clang's sanitizers, with this header, are a package of their own.
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(memory, bytes) void()
#define ASAN_UNPOISON_MEMORY_REGION(memory, bytes) void()
#endif

namespace mulacc {
namespace {

constexpr Index huge_page = Index(2) << 20;

// Faulting in fresh pages can cost as much as a product, so one mapping waits here for the next call,
// unless more than this much of it was used.
constexpr Index largest_kept = Index(32) << 20;

struct Mapping {
  std::byte* memory = nullptr;
  Index bytes = 0;
};

std::mutex spare_lock;
Mapping spare;

// Exchanges `mapping` with the spare one. It never waits, since a forked child may find the lock held.
Mapping exchange_spare(Mapping mapping) {
  const std::unique_lock lock(spare_lock, std::try_to_lock);
  return lock ? std::exchange(spare, mapping) : mapping;
}

void unmap(Mapping mapping) {
  if (!mapping.memory) return;
  ASAN_UNPOISON_MEMORY_REGION(mapping.memory, std::min(mapping.bytes, largest_kept));
  munmap(mapping.memory, mapping.bytes);
}

// Address space only: a page costs nothing until it is touched.
Mapping map(Index bytes) {
  void* memory = mmap(nullptr, bytes + huge_page, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  const Index skipped = -reinterpret_cast<std::uintptr_t>(memory) % huge_page;
  std::byte* aligned = static_cast<std::byte*>(memory) + skipped;
  if (skipped) munmap(memory, skipped);
  munmap(aligned + bytes, huge_page - skipped);
#ifdef MADV_HUGEPAGE
  // All but the start, so that a small product does not take a whole huge page.
  if (bytes > huge_page) madvise(aligned + huge_page, bytes - huge_page, MADV_HUGEPAGE);
#endif
  ASAN_POISON_MEMORY_REGION(aligned, std::min(bytes, largest_kept));
  return {aligned, bytes};
}

}  // namespace

Workspace::~Workspace() {
  if (!owner_ || !memory_) return;
  const Mapping own{memory_, mapped_};
  unmap(peak_ <= largest_kept ? exchange_spare(own) : own);
}

std::byte* Workspace::take(Index bytes) {
  if (round_up(bytes, alignment) > available()) throw std::logic_error("a kernel passed the workspace's cap");
  if (bytes == 0) return memory_ ? memory_ + used_ : nullptr;
  if (!memory_) {
    Mapping mapping = exchange_spare({});
    if (mapping.bytes < cap_) {
      unmap(mapping);
      mapping = map(round_up(cap_, sysconf(_SC_PAGESIZE)));
    }
    memory_ = mapping.memory, mapped_ = mapping.bytes;
  }
  std::byte* taken = memory_ + used_;
  used_ += round_up(bytes, alignment);
  peak_ = std::max(peak_, used_);
  ASAN_UNPOISON_MEMORY_REGION(taken, bytes);
  return taken;
}

void Workspace::release_to(Index used) {
  if (owner_ && used < std::min(used_, largest_kept))
    ASAN_POISON_MEMORY_REGION(memory_ + used, std::min(used_, largest_kept) - used);
  used_ = used;
}

}  // namespace mulacc
