#include <asm/hwcap.h>
#include <sys/auxv.h>

namespace mulacc::neon_dot {

bool supported() {
  constexpr unsigned long needed = HWCAP_PMULL | HWCAP_ASIMDDP;
  return (getauxval(AT_HWCAP) & needed) == needed;
}

}  // namespace mulacc::neon_dot
