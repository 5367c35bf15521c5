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

// It holds for every thread, and for forked children. Linux refuses it before 5.16, and if a thread's
// signal stack is too small to save the tiles on.
bool permitted() {
  constexpr long request_permission = 0x1023, tile_data = 18;
  return syscall(SYS_arch_prctl, request_permission, tile_data) == 0;
}

}  // namespace

bool supported() {
  static const bool answer = avx512::supported() && has_byte_tiles() && permitted();
  return answer;
}

}  // namespace mulacc::amx
