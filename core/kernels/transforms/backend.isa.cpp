// The backend of the instruction set that this file is being compiled for.
#include "transforms/backend.hpp"
#include "transforms/simd/classical.hpp"
#include "transforms/simd/vector_ntt.hpp"

namespace mulacc::transforms {
namespace {

std::unique_ptr<Ntt> make_ntt(u64 prime) {
  return with_arithmetic<Ntt, VectorNtt>(Modulus{prime}, word_bytes(Modulus{prime}));
}

}  // namespace

namespace MULACC_ISA {
constinit const Backend backend{
    with_arithmetic<Arrays, VectorArrays>, make_ntt, classical, {Words32::lanes, Words64::lanes}};
}

}  // namespace mulacc::transforms
