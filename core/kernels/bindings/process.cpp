#include "bindings/process.hpp"

#include <pthread.h>
#include <unistd.h>

#include "engine/execute.hpp"

namespace mulacc {
namespace {

unsigned long main_thread;
std::atomic<int> running{0};

struct Running {
  Running() { ++running; }
  ~Running() { --running; }
};

// Runs Python's signal handlers during a product on the main thread. What one raises waits here until the
// inputs are restored, and perhaps until the product is finished. A handler may start a product of its own.
class Signals {
 public:
  explicit Signals(const Control& control) : control_(control), outer_(std::exchange(innermost, this)) {}
  Signals(const Signals&) = delete;
  ~Signals() { innermost = outer_; }

  static bool interrupted() { return innermost->poll(); }

  void rethrow() {
    if (raised_) throw std::move(*raised_);
  }

 private:
  static constexpr double patient_seconds = 2;

  bool poll() {
    const nb::gil_scoped_acquire gil;
    const DefaultFloats whatever_a_handler_sets;
    if (PyErr_CheckSignals() == 0) return false;
    const bool finishes = control_.finishes && !raised_;
    raised_.emplace();
    if (finishes && takes_long())
      PySys_WriteStderr("mulacc: finishing the product to keep c whole. Interrupt again to stop at once.\n");
    return !finishes;
  }

  bool takes_long() const {
    const double seconds = std::chrono::duration<double>(Tallies::Clock::now() - start_).count();
    return seconds * (1 - control_.progress) > patient_seconds * control_.progress;
  }

  static inline Signals* innermost = nullptr;
  const Control& control_;
  Signals* const outer_;
  const Tallies::Clock::time_point start_ = Tallies::Clock::now();
  std::optional<nb::python_error> raised_;
};

// Daemon threads may be in a product, perhaps with a file borrowed. They get to restore it.
void stop_all() {
  Run::exiting = true;
  while (running > 0) usleep(1000);
}

bool run_work(Index workspace, int threads, Control& control, bool (*interrupted)(), Callback<Run&> work) {
  const DefaultFloats floats;
  Run run(workspace, threads, control, interrupted);
  if (!run.stopped()) work(run);
  run.rethrow();
  return run.has_stopped();
}

}  // namespace

Unlocked::~Unlocked() {
  try {
    PyEval_RestoreThread(state_);
  } catch (...) {
    // Python ends a daemon thread by unwinding it, which C++ frames do not survive.
    for (;;) pause();
  }
}

void watch_process() {
  main_thread =
      nb::cast<unsigned long>(nb::module_::import_("threading").attr("main_thread")().attr("ident"));
  pthread_atfork(nullptr, nullptr, [] { main_thread = PyThread_get_thread_ident(), running = 0; });
  Py_AtExit(stop_all);
}

bool run_unlocked(Index workspace, int threads, Control& control, Callback<Run&> work) {
  std::optional<Signals> signals;
  if (PyThread_get_thread_ident() == main_thread) signals.emplace(control);
  bool stopped;
  {
    const Unlocked unlocked;
    const Running counted;
    stopped = run_work(workspace, threads, control, signals ? Signals::interrupted : nullptr, work);
  }
  if (signals) signals->rethrow();
  return stopped;
}

nb::object run_tallied(Index workspace, int threads, Control& control, Callback<Run&> work) {
  std::optional<Tallies> done;
  const bool stopped = run_unlocked(workspace, threads, control, [&](Run& run) {
    const Tallies::Clock::time_point start = Tallies::Clock::now();
    work(run);
    done.emplace(run, start);
  });
  if (stopped) return nb::none();
  control.progress = 1;
  const auto [mul, add, sca] = done->counts;
  return nb::make_tuple(mul, add, sca, done->peak, done->depth, done->threads, done->seconds);
}

bool run_uninterrupted(Index workspace, int threads, bool brief, Callback<Run&> work) {
  Control control;
  if (brief) return run_work(workspace, 1, control, nullptr, work);
  const Unlocked unlocked;
  const Running counted;
  return run_work(workspace, threads, control, nullptr, work);
}

}  // namespace mulacc
