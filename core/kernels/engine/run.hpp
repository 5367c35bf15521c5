// The state of one product as one thread sees it: workspace, tallies, progress and cancellation.
#pragma once

#include <atomic>
#include <exception>

#include "engine/team.hpp"
#include "engine/workspace.hpp"

namespace mulacc {

// The paper's MUL, ADD and SCA, in elements.
struct Counts {
  u64 mul = 0, add = 0, sca = 0;
};

// What other threads may do with a running product.
struct Control {
  std::atomic<bool> cancelled{false};
  std::atomic<double> progress{0};
  // Where work takes several runs, the part of the whole that the present one's progress stands for.
  std::atomic<double> start{0}, span{1};
  // Whether the next product runs to its end, even if it is cancelled or a signal handler raises. A second
  // exception from a handler still stops it.
  bool finishes = false;
  // How far the latest product has got with its c.
  enum class Written { nothing, part, all } written = Written::nothing;
};

class Run {
 public:
  // `interrupted`, if given, is asked every 50 ms or so, on the calling thread.
  Run(Index workspace_cap, int threads, Control& control, bool (*interrupted)());

  // Stops every product, for good.
  static inline std::atomic<bool> exiting{false};

  Workspace workspace;
  Counts counts;

  // Maps the workspace now, so that a want of memory comes before any write.
  void reserve();

  // Whether to give up. A kernel then skips its products, but still runs the steps that restore a and b.
  // Cheap enough to ask every microsecond, and due at least every 50 ms.
  bool stopped();
  // Whether it has given up, without asking again.
  bool has_stopped() const { return root_.stop_.load(); }

  // Calls f. If it throws, the product stops and rethrow() throws the same later. A kernel that has
  // borrowed its inputs calls other kernels through this, so that it gets to restore them.
  template <class F>
  void shield(F&& f) noexcept {
    try {
      f();
    } catch (...) {
      fail(std::current_exception());
    }
  }
  void rethrow() const;

  // While it lasts, stopped() is false: for products that change an input, or undo that. Not for use
  // inside parallel().
  class Unstoppable {
   public:
    explicit Unstoppable(Run& run) : root_(run.root_) { ++root_.unstoppable_; }
    ~Unstoppable() { --root_.unstoppable_; }

   private:
    Run& root_;
  };

  // This fraction of the current Stage is done.
  void report(double fraction) {
    if (span_ > 0) root_.control_.progress.store(start_ + span_ * fraction, std::memory_order_relaxed);
  }

  // While it lasts, progress runs over the part [from, to] of the enclosing stage.
  class Stage {
   public:
    Stage(Run& run, double from, double to) : run_(run), start_(run.start_), span_(run.span_) {
      run.start_ += span_ * from, run.span_ *= to - from;
    }
    // Step `index` of `count` equal ones.
    Stage(Run& run, Index index, Index count)
        : Stage(run, double(index) / double(count), double(index + 1) / double(count)) {}
    ~Stage() {
      if (!run_.root_.stop_.load(std::memory_order_relaxed)) run_.report(1);
      run_.start_ = start_, run_.span_ = span_;
    }

   private:
    Run& run_;
    double start_, span_;
  };

  // Progress through the current stage, for the tasks of parallel() to add to.
  class Meter {
   public:
    Meter(Run& run, double total) : control_(run.control_), step_(run.span_ / total) { run.report(0); }
    void advance(double done) const { control_.progress.fetch_add(step_ * done, std::memory_order_relaxed); }

   private:
    Control& control_;
    double step_;
  };

  // While it lasts, the recursion is one level deeper.
  class Level {
   public:
    explicit Level(Run& run) : run_(run) { run.deepest_ = std::max(run.deepest_, ++run.depth_); }
    ~Level() { --run_.depth_; }

   private:
    Run& run_;
  };

  // How many threads parallel() may use: 1 inside it.
  int threads() const { return threads_; }

  // Calls task(i, worker) for every i below `tasks`, even once stopped, on up to threads() threads. Each
  // worker has `bytes_each` of the workspace, and fewer work if it is short. For progress see Meter.
  void parallel(Index tasks, Index bytes_each, Callback<Index, Run&> task);

  int threads_used() const { return team_.size(); }
  int deepest() const { return deepest_; }

 private:
  Run(Run& parent, std::byte* memory, Index bytes, bool on_calling_thread);
  void fail(std::exception_ptr error) noexcept;

  Run& root_;
  Control& control_;
  bool (*interrupted_)();
  int threads_ = 1, depth_ = 0, deepest_ = 0;
  double start_ = 0, span_ = 0;

  // Used on the root alone.
  Team team_;
  int unstoppable_ = 0;
  std::int64_t next_poll_ = 0;
  std::atomic<bool> stop_{false}, failed_{false};
  std::exception_ptr error_;
};

}  // namespace mulacc
