// Running kernels inside somebody else's process: its GIL, signals, floating-point modes, forks and exit.
#pragma once

#include <cfenv>

#include "bindings/bindings.hpp"
#include "engine/run.hpp"

namespace mulacc {

// The kernels round to nearest and expect no traps, whatever the caller has set. Threads that start while
// this lasts inherit its modes.
class DefaultFloats {
 public:
  DefaultFloats(const DefaultFloats&) = delete;
#ifdef FE_DFL_MODE
  // Four times as quick as saving the whole environment.
  DefaultFloats() : flags_(std::fetestexcept(FE_ALL_EXCEPT)) { fegetmode(&found_), fesetmode(FE_DFL_MODE); }
  ~DefaultFloats() {
    if (const int raised = std::fetestexcept(FE_ALL_EXCEPT) & ~flags_) std::feclearexcept(raised);
    fesetmode(&found_);
  }

 private:
  femode_t found_;
  int flags_;
#else
  DefaultFloats() { std::fegetenv(&found_), std::fesetenv(FE_DFL_ENV); }
  ~DefaultFloats() { std::fesetenv(&found_); }

 private:
  std::fenv_t found_;
#endif
};

// Releases the GIL. A thread that comes back to an interpreter that has exited sleeps for good.
class Unlocked {
 public:
  Unlocked() : state_(PyEval_SaveThread()) {}
  Unlocked(const Unlocked&) = delete;
  ~Unlocked();

 private:
  PyThreadState* state_;
};

// Once, as the module is imported.
void watch_process();

// Says whether the work was cancelled, and raises what a kernel or a signal handler raised.
bool run_unlocked(Index workspace, int threads, Control& control, Callback<Run&> work);

// The same, giving mul, add, sca, the peak workspace, the depth, the threads and the seconds, or else None.
nb::object run_tallied(Index workspace, int threads, Control& control, Callback<Run&> work);

// As run_unlocked, for work so short that signals can wait for its end. `brief` work keeps the GIL too.
bool run_uninterrupted(Index workspace, int threads, bool brief, Callback<Run&> work);

}  // namespace mulacc
