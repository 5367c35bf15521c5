// Keeps calls in different threads apart: none sees memory that another is writing or has borrowed.
#pragma once

#include <algorithm>
#include <span>
#include <thread>

#include "engine/view.hpp"

namespace mulacc {

enum class Access { read, written, borrowed };

// The bytes from an operand's first to its last. Space 0 is the process's own memory, where they are
// addresses. Any other space names a file or a piece of shared memory, where they are offsets.
struct Extent {
  u64 space = 0;
  Index begin = 0, end = 0;
  Access access = Access::read;
  bool shared = false;  // whether other processes see what is written there

  bool meets(const Extent& other) const {
    return space == other.space && std::max(begin, other.begin) < std::min(end, other.end);
  }
  bool conflicts(const Extent& other) const {
    return (access != Access::read || other.access != Access::read) && meets(other);
  }
};

// All the extents are taken at once, so there is no deadlock. They must outlive the claim.
class Claim {
 public:
  explicit Claim(std::span<const Extent> extents) : extents_(extents) {}
  Claim(const Claim&) = delete;
  ~Claim() { release(); }

  // Waits up to that long for conflicting claims to end, and says whether this one is now held.
  bool acquire(int milliseconds);
  void release();

  // The first extent that another thread had borrowed when this process was forked, or -1. That thread
  // does not exist here, so nothing will restore it.
  int spoiled() const;

  // The first extent that conflicts with a claim of this very thread, or shares a file with one, or -1. The
  // caller is then inside another call, as a signal handler is, and would wait for ever.
  int held_below() const;

 private:
  struct Registry;
  static Registry& registry;
  bool blocked() const;

  std::span<const Extent> extents_;
  std::thread::id holder_;
  Claim* next_ = nullptr;
};

}  // namespace mulacc
