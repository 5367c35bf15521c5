// The one source of scratch memory: a capped stack that knows its peak.
#pragma once

#include <cstddef>

#include "engine/view.hpp"

namespace mulacc {

class Workspace {
 public:
  static constexpr Index alignment = 64;

  // A workspace that maps its own memory, when first used.
  explicit Workspace(Index cap) : cap_(cap / alignment * alignment), owner_(true) {}
  // A slice of another one, for one thread.
  Workspace(std::byte* memory, Index cap) : memory_(memory), cap_(cap), owner_(false) {}
  Workspace(const Workspace&) = delete;
  ~Workspace();

  Index available() const { return cap_ - used_; }
  Index peak() const { return peak_; }

 private:
  friend class Scratch;
  friend class Run;

  std::byte* take(Index bytes);
  void release_to(Index used);

  std::byte* memory_ = nullptr;
  Index cap_, mapped_ = 0, used_ = 0, peak_ = 0;
  bool owner_;
};

// Whatever is taken through a Scratch goes back when it ends. Scratches must end in reverse order.
class Scratch {
 public:
  explicit Scratch(Workspace& workspace) : workspace_(workspace), mark_(workspace.used_) {}
  Scratch(const Scratch&) = delete;
  ~Scratch() { workspace_.release_to(mark_); }

  // Uninitialised, aligned to 64 bytes and rounded up to them. Throws std::logic_error past the cap.
  template <class T = std::byte>
  T* take(Index count) {
    return reinterpret_cast<T*>(workspace_.take(count * Index(sizeof(T))));
  }

 private:
  Workspace& workspace_;
  Index mark_;
};

}  // namespace mulacc
