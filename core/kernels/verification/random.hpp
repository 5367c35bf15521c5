// The secrets of the checks: random elements, and a keyed hash.
#pragma once

#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc::verification {

using Seed = std::array<u64, 4>;
Seed fresh_seed();

// Blackman and Vigna's xoshiro256**. One seed has many streams.
class Random {
 public:
  explicit Random(const Seed& seed, u64 stream = 0);

  u64 next();
  // Numbers from 0 to `largest`, each as likely as the others, into a matrix that is one C array.
  void fill(const View& view, const Scalar& largest);

 private:
  Seed state_;
};

// A hash under a key that the process draws once. Each of its three parts takes Black et al.'s NH of every
// block, and evaluates the polynomial of those at a secret point modulo 2^61 - 1. Two streams of one length,
// up to a TiB, agree in a part with probability below 2^-32 + 2^-30, and so in all with less than 2^-89.
class Digest {
 public:
  static constexpr Index block_bytes = 1024;
  using Value = std::array<u64, 3>;
  using Pads = std::array<std::array<u32, block_bytes / 4>, 3>;

  // The order in which elements are taken depends on the layout.
  void add(const View& view);
  Value finish();

 private:
  void add(const std::byte* bytes, Index count);
  void absorb(const std::byte* block, Index count);

  Value value_{};
  Index held_ = 0;
  alignas(64) std::byte block_[block_bytes];
};

}  // namespace mulacc::verification

namespace mulacc {
// NH under each pad, of a multiple of 64 bytes.
MULACC_FOR_EACH_ISA(verification::Digest::Value hash_block(const std::byte* block, Index count,
                                                           const verification::Digest::Pads& pads);)
}  // namespace mulacc
