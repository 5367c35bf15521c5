#include "engine/isa.hpp"

namespace mulacc {

Isa best_isa() {
#if defined(__x86_64__)
  __builtin_cpu_init();
#define HAS(feature) __builtin_cpu_supports(feature)
  if (!(HAS("avx2") && HAS("fma") && HAS("bmi2") && HAS("pclmul"))) return Isa::portable;
  const bool avx512 = HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl") && HAS("avx512vnni") &&
                      HAS("avx512ifma") && HAS("avx512vbmi") && HAS("avx512vbmi2") && HAS("gfni") &&
                      HAS("vpclmulqdq");
#undef HAS
  return avx512 ? Isa::avx512 : Isa::avx2;
#else
  return Isa::portable;
#endif
}

Isa active_isa = best_isa();

}  // namespace mulacc
