#include "engine/claim.hpp"

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <new>
#include <vector>

namespace mulacc {

struct Claim::Registry {
  std::mutex lock;
  std::condition_variable released;
  Claim* held = nullptr;
  std::vector<Extent> spoiled;  // written only while a new child has one thread

  // A forked child starts with no claims.
  void restart() {
    for (const Claim* claim = std::exchange(held, nullptr); claim; claim = claim->next_)
      for (const Extent& extent : claim->extents_)
        if (extent.access == Access::borrowed && !extent.shared &&
            claim->holder_ != std::this_thread::get_id())
          spoiled.push_back(extent);
    new (&released) std::condition_variable;
    lock.unlock();
  }
};

// Never destroyed, since daemon threads may outlive the module.
Claim::Registry& Claim::registry = []() -> Registry& {
  pthread_atfork([] { registry.lock.lock(); }, [] { registry.lock.unlock(); }, [] { registry.restart(); });
  return *new Registry;
}();

bool Claim::blocked() const {
  for (const Claim* other = registry.held; other; other = other->next_)
    for (const Extent& ours : extents_)
      for (const Extent& theirs : other->extents_)
        if (ours.conflicts(theirs)) return true;
  return false;
}

int Claim::held_below() const {
  const std::lock_guard lock(registry.lock);
  for (const Claim* other = registry.held; other; other = other->next_) {
    if (other->holder_ != std::this_thread::get_id()) continue;
    for (int i = 0; i < std::ssize(extents_); ++i)
      for (const Extent& theirs : other->extents_)
        if (extents_[i].conflicts(theirs) || (theirs.space && theirs.space == extents_[i].space)) return i;
  }
  return -1;
}

bool Claim::acquire(int milliseconds) {
  std::unique_lock lock(registry.lock);
  const auto free = [&] { return !blocked(); };
  if (!free() && !registry.released.wait_for(lock, std::chrono::milliseconds(milliseconds), free))
    return false;
  holder_ = std::this_thread::get_id();
  next_ = std::exchange(registry.held, this);
  return true;
}

void Claim::release() {
  if (holder_ == std::thread::id()) return;
  const std::lock_guard lock(registry.lock);
  Claim** link = &registry.held;
  while (*link && *link != this) link = &(*link)->next_;
  if (*link) *link = next_;
  holder_ = {};
  registry.released.notify_all();
}

int Claim::spoiled() const {
  for (const Extent& mixed : registry.spoiled)
    for (int i = 0; i < std::ssize(extents_); ++i)
      if (extents_[i].meets(mixed)) return i;
  return -1;
}

}  // namespace mulacc
