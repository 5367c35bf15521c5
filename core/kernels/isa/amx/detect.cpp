#include <cpuid.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace mulacc::avx512 {
bool supported();
}

namespace mulacc::amx {
namespace {

bool has_byte_tiles() {
  constexpr unsigned tile_and_int8 = 3 << 24;
  unsigned a, b, c, d;
  return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (d & tile_and_int8) == tile_and_int8;
}

// Linux does from 5.16 on. This changes nothing: mulacc.machine asks for permission when tiles are needed.
bool system_offers_tiles() {
  constexpr long supported_state = 0x1021, tile_data = 18;
  unsigned long long state = 0;
  return syscall(SYS_arch_prctl, supported_state, &state) == 0 && state >> tile_data & 1;
}

}  // namespace

bool supported() {
  static const bool answer = avx512::supported() && has_byte_tiles() && system_offers_tiles();
  return answer;
}

}  // namespace mulacc::amx
