#include "engine/claim.hpp"

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <new>

namespace mulacc {
namespace {

struct Registry {
  std::mutex lock;
  std::condition_variable released;
  Claim* held = nullptr;
};

// Never destroyed, since daemon threads may outlive the module. A forked child starts with no claims.
Registry& registry = []() -> Registry& {
  pthread_atfork(nullptr, nullptr, [] { new (&registry) Registry; });
  return *new Registry;
}();

}  // namespace

Extent::Extent(const Operand& operand, Origin origin, bool written) : space(origin.space), written(written) {
  const View& view = operand.first;
  if (view.empty() || operand.size() == 0) return;
  begin = Index(reinterpret_cast<std::uintptr_t>(view.data)) + origin.shift;
  end = begin + view.width;
  const auto stretch = [&](Index length, Index stride) {
    (stride < 0 ? begin : end) += (length - 1) * stride;
  };
  stretch(view.rows, view.row_stride), stretch(view.cols, view.col_stride);
  stretch(view.limbs, view.limb_stride);
  for (int axis = 0; axis < operand.axes; ++axis) stretch(operand.shape[axis], operand.strides[axis]);
}

bool Claim::blocked() const {
  for (const Claim* other = registry.held; other; other = other->next_) {
    if (other->holder_ == std::this_thread::get_id()) continue;
    for (const Extent& ours : extents_)
      for (const Extent& theirs : other->extents_)
        if ((ours.written || theirs.written) && ours.meets(theirs)) return true;
  }
  return false;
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

}  // namespace mulacc
