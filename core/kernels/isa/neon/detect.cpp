#include <asm/hwcap.h>
#include <sys/auxv.h>

namespace mulacc::neon {

bool supported() { return getauxval(AT_HWCAP) & HWCAP_PMULL; }

}  // namespace mulacc::neon
