// Keeps products in different threads apart: none sees memory that another is writing or has borrowed.
#pragma once

#include <array>
#include <thread>

#include "engine/batch.hpp"

namespace mulacc {

// Where an operand lies. Space 0 is the process's memory. Any other names a file, where the byte mapped
// at address p is at offset p + shift.
struct Origin {
  u64 space = 0;
  Index shift = 0;
};

struct Extent {
  u64 space = 0;
  Index begin = 0, end = 0;
  bool written = false;

  Extent() = default;
  Extent(const Operand& operand, Origin origin, bool written);
  bool meets(const Extent& other) const {
    return space == other.space && std::max(begin, other.begin) < std::min(end, other.end);
  }
};

// All three extents are taken at once, so there is no deadlock. One thread's claims never conflict.
class Claim {
 public:
  explicit Claim(const std::array<Extent, 3>& extents) : extents_(extents) {}
  Claim(const Claim&) = delete;
  ~Claim() { release(); }

  // Waits up to that long for conflicting claims to end, and says whether this one is now held.
  bool acquire(int milliseconds);
  void release();

 private:
  bool blocked() const;

  std::array<Extent, 3> extents_;
  std::thread::id holder_;
  Claim* next_ = nullptr;
};

}  // namespace mulacc
