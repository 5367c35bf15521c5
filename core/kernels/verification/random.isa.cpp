#include "verification/random.hpp"

#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {

using verification::Digest;

Digest::Value hash_block(const std::byte* block, Index count, const Digest::Pads& pads) {
  simd::U64 sums[3] = {};
  for (Index i = 0; i < count; i += simd::bytes)
    for (int t = 0; t < 3; ++t) {
      const auto pairs = simd::U64(simd::load<simd::U32>(block + i) + simd::load<simd::U32>(&pads[t][i / 4]));
      sums[t] += simd::multiply32(pairs, pairs >> 32);
    }
  return {simd::total(sums[0]), simd::total(sums[1]), simd::total(sums[2])};
}

}  // namespace mulacc::MULACC_ISA
