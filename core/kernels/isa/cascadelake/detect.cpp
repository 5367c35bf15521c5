namespace mulacc::avx2 {
bool supported();
}

namespace mulacc::cascadelake {

bool supported() {
#define HAS(feature) __builtin_cpu_supports(feature)
  return avx2::supported() && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl") && HAS("avx512vnni");
}

}  // namespace mulacc::cascadelake
