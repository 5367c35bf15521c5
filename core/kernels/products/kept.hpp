// The spectra of an operand that never changes.
#pragma once

#include <memory>
#include <mutex>

#include "domains/domain.hpp"

namespace mulacc {

// The operand is a C array of `count` polynomials. It may lie at another address in each call.
class KeptSpectra {
 public:
  KeptSpectra(const Domain& domain, Index count);
  KeptSpectra(const KeptSpectra&) = delete;

  const Domain& domain;
  Index bytes() const { return count_ * domain.bytes; }

  // Transforms the operand that starts with this polynomial, unless a call has. False if the run stopped
  // first.
  bool fill(const View& first, Run& run) const;
  // The operand, however it is broadcast, with the address of each spectrum in the place of its polynomial's.
  Operand instead_of(const Operand& operand) const;

 private:
  struct Free {
    void operator()(std::byte* memory) const { std::free(memory); }
  };

  const Index count_;
  std::unique_ptr<std::byte, Free> spectra_;
  mutable std::mutex filling_;
  mutable std::atomic<bool> filled_{false};
};

}  // namespace mulacc
