// The backend of the instruction set that this file is being compiled for.
#include "transforms/backend.hpp"
#include "transforms/simd/classical.hpp"
#include "transforms/simd/vector_ntt.hpp"

namespace mulacc::transforms {
namespace {

// The largest primes of the form k 2^32 + 1 below 2^50, or k 2^23 + 1 below 2^30.
#ifdef __AVX512IFMA__
constexpr u64 primes[] = {1125844072267777, 1125818302464001, 1125809712529409, 1125629323902977};
#else
constexpr u64 primes[] = {998244353, 897581057, 880803841, 754974721, 645922817, 595591169};
#endif

std::unique_ptr<Ntt> make_ntt(u64 prime) {
  return with_arithmetic<Ntt, VectorNtt>(Modulus{prime}, lane_bytes(Modulus{prime}));
}

}  // namespace

namespace MULACC_ISA {
constinit const Backend backend{
    with_arithmetic<Lanes, VectorLanes>, make_ntt, classical, primes, {Words32::lanes, Words64::lanes}};
}

}  // namespace mulacc::transforms
