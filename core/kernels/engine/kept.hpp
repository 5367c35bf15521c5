// Memory for what a kernel makes of an operand that never changes. The first call that needs it fills it.
#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>
#include <mutex>

#include "engine/run.hpp"

namespace mulacc {

// The operand may lie at another address in each call. The planner's key for it names all else that the
// content depends on.
class Kept {
 public:
  explicit Kept(Index bytes);
  Kept(const Kept&) = delete;

  std::byte* data() const { return memory_.get(); }

  // Calls `write`, unless a call has to its end. False if the run stopped first.
  bool fill(Index needed, Run& run, Callback<> write) const;

  const Index bytes;

 private:
  struct Free {
    void operator()(std::byte* memory) const { std::free(memory); }
  };

  std::unique_ptr<std::byte, Free> memory_;
  mutable std::mutex filling_;
  mutable std::atomic<bool> filled_{false};
};

}  // namespace mulacc
