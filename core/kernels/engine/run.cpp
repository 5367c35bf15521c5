#include "engine/run.hpp"

#include <algorithm>
#include <ctime>
#include <mutex>

namespace mulacc {
namespace {

constexpr std::int64_t poll_milliseconds = 50;

std::int64_t milliseconds() {
  timespec now;
#ifdef CLOCK_MONOTONIC_COARSE
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
  clock_gettime(CLOCK_MONOTONIC, &now);
#endif
  return now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
}

}  // namespace

Run::Run(Index workspace_cap, int threads, Control& control, bool (*interrupted)())
    : workspace(workspace_cap),
      root_(*this),
      control_(control),
      interrupted_(interrupted),
      threads_(threads),
      span_(1),
      next_poll_(milliseconds() + poll_milliseconds) {}

Run::Run(Run& parent, std::byte* memory, Index bytes, bool on_calling_thread)
    : workspace(memory, bytes),
      root_(parent.root_),
      control_(parent.control_),
      interrupted_(on_calling_thread ? parent.interrupted_ : nullptr),
      depth_(parent.depth_) {}

void Run::reserve() {
  if (workspace.memory_ || workspace.available() == 0) return;
  Scratch(workspace).take(1);
  workspace.peak_ = 0;
}

bool Run::stopped() {
  if (root_.unstoppable_) return false;
  if (root_.stop_.load(std::memory_order_relaxed)) return true;
  bool stop = (control_.cancelled.load(std::memory_order_relaxed) && !control_.finishes) || exiting.load();
  if (!stop && interrupted_ && milliseconds() >= root_.next_poll_) {
    stop = interrupted_();
    root_.next_poll_ = milliseconds() + poll_milliseconds;
  }
  if (stop) root_.stop_ = true;
  return stop;
}

void Run::fail(std::exception_ptr error) noexcept {
  if (!root_.failed_.exchange(true)) root_.error_ = error;
  root_.stop_ = true;
}

void Run::rethrow() const {
  if (root_.error_) std::rethrow_exception(root_.error_);
}

void Run::parallel(Index tasks, Index bytes_each, Callback<Index, Run&> task) {
  bytes_each = round_up(bytes_each, Workspace::alignment);
  Index members = std::min<Index>(threads_, tasks);
  if (bytes_each > 0) members = std::min(members, workspace.available() / bytes_each);
  if (members <= 1) {
    const double span = std::exchange(span_, 0);
    for (Index i = 0; i < tasks; ++i) shield([&] { task(i, *this); });
    span_ = span;
    return;
  }

  // The peak counts what the workers take, not what is set aside for them.
  const Index peak_before = workspace.peak_;
  Index peak = workspace.used_;
  Scratch scratch(workspace);
  std::byte* memory = scratch.take(members * bytes_each);
  std::atomic<Index> next{0};
  std::mutex merging;
  team_.run(int(members), [&](int member) {
    Run worker(*this, memory + member * bytes_each, bytes_each, member == 0);
    for (Index i; (i = next++) < tasks;) worker.shield([&] { task(i, worker); });
    const std::lock_guard lock(merging);
    counts.mul += worker.counts.mul, counts.add += worker.counts.add, counts.sca += worker.counts.sca;
    deepest_ = std::max(deepest_, worker.deepest_);
    peak += worker.workspace.peak();
  });
  workspace.peak_ = std::max(peak_before, peak);
}

}  // namespace mulacc
