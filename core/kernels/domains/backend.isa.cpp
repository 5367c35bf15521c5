// The backend of the instruction set that this file is being compiled for.
#include "domains/backend.hpp"
#include "domains/simd/classical.hpp"
#include "domains/simd/short_classical.hpp"
#include "domains/simd/vector_ntt.hpp"

namespace mulacc::transforms {
namespace {

std::unique_ptr<Arrays> make_arrays(const Modulus& modulus, Index bytes) {
  const int bits = std::bit_width(modulus.n);
  if (bytes == 4 && std::has_single_bit(modulus.n))
    return std::make_unique<VectorArrays<Wrapping<Words32>>>(modulus);
  if (bytes == 4 && bits == 31)
    return std::make_unique<VectorArrays<Integers<Exact<Words32, true>>>>(modulus);
  if (bytes == 8 && bits > (has_fifty_bits ? 50 : 0) && bits < 64)
    return std::make_unique<VectorArrays<Integers<Exact<Words64, true>>>>(modulus);
  return with_arithmetic<Arrays, VectorArrays>(modulus, bytes);
}

std::unique_ptr<Ntt> make_ntt(u64 prime) { return with_butterflies<Ntt, VectorNtt>(Modulus{prime}); }

}  // namespace

namespace MULACC_ISA {
constinit const Backend backend{make_arrays,
                                make_ntt,
                                classical,
                                short_classical,
                                combine_lazily<u32, 2, 15>,
                                {Words32::lanes, Words64::lanes}};
}

}  // namespace mulacc::transforms
