#include <cpuid.h>

namespace mulacc::avx2 {
bool supported();
}

namespace mulacc::avxvnni {

bool supported() {
  constexpr unsigned avx_vnni = 1 << 4;
  unsigned last_subleaf, a, b, c, d;
  return avx2::supported() && __get_cpuid_count(7, 0, &last_subleaf, &b, &c, &d) && last_subleaf >= 1 &&
         __get_cpuid_count(7, 1, &a, &b, &c, &d) && a & avx_vnni;
}

}  // namespace mulacc::avxvnni
