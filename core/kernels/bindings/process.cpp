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

// Runs Python's signal handlers. If one raises, the exception waits there until the inputs are restored.
bool interrupted() {
  const nb::gil_scoped_acquire gil;
  const DefaultFloats whatever_a_handler_sets;
  return PyErr_CheckSignals() != 0;
}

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
  return run.stopped();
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
  bool stopped;
  {
    const bool handles_signals = PyThread_get_thread_ident() == main_thread;
    const Unlocked unlocked;
    const Running counted;
    stopped = run_work(workspace, threads, control, handles_signals ? interrupted : nullptr, work);
  }
  if (PyErr_Occurred()) throw nb::python_error();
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

bool run_briefly(Index workspace, Control& control, Callback<Run&> work) {
  return run_work(workspace, 1, control, nullptr, work);
}

}  // namespace mulacc
