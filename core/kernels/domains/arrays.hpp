// Vectorised arithmetic on contiguous residues, for any word modulus.
#pragma once
#include "arithmetic/modulus.hpp"

namespace mulacc::transforms {

// The elements that go through the stack at a time.
inline constexpr Index chunk = 1024;

// Callers go round the chunks of many arrays, each too short for the processor to see the pattern.
template <class T>
[[gnu::always_inline]] inline void prefetch_next_chunk(const T* element) {
  __builtin_prefetch(element + chunk, 0, 2);
}

// Arrays hold `count` machine words of `bytes` each, in [0, n), at any alignment. An output may be
// one of the inputs, but may not overlap one otherwise. Scalars are in [0, n).
class Arrays {
 public:
  const Modulus modulus;
  const Index bytes;

  Arrays(const Modulus& modulus, Index bytes) : modulus(modulus), bytes(bytes) {}
  virtual ~Arrays() = default;

  // dst = src, from words of 4 or 8 bytes whose values fit.
  virtual void convert(void* dst, const void* src, Index src_bytes, Index count) const = 0;
  // dst = src * by, and dst += src * by. Unless `by` is 1 or -1, src may be unreduced: up to
  // 2^32 in narrow words and 2^52 in wide ones.
  virtual void multiply(void* dst, const void* src, u64 by, Index count) const = 0;
  virtual void add_multiple(void* dst, const void* src, u64 by, Index count) const = 0;
  // dst = the sum of sources[i] * by[i], plus dst itself if `keep`. The sources, at most
  // `max_terms`, may be unreduced as above whatever their factors.
  static constexpr Index max_terms = 8;
  virtual void combine(void* dst, bool keep, const void* const* sources, const u64* by, Index terms,
                       Index count) const = 0;

  // Takes residues modulo `other`, which is below n, to those of their representatives of least magnitude.
  virtual void centre(void* x, u64 other, Index count) const = 0;

  // Fills 2 * count words with base^i and what `twist` needs to multiply by it.
  virtual void tabulate_powers(void* table, u64 base, Index count) const = 0;
  // x[i] *= base^i, for count up to the `entries` that the table was made with.
  virtual void twist(void* x, const void* table, Index entries, Index count) const = 0;

  // (low, high) = (low + t high, low - t high), and its inverse, given 1 / 2t.
  virtual void butterflies(void* low, void* high, u64 t, Index count) const = 0;
  virtual void undo_butterflies(void* low, void* high, u64 half_inverse, Index count) const = 0;
};

}  // namespace mulacc::transforms
