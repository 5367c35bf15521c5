namespace mulacc::avx512 {

bool supported() {
  __builtin_cpu_init();
#define HAS(feature) __builtin_cpu_supports(feature)
  return HAS("avx2") && HAS("fma") && HAS("bmi2") && HAS("pclmul") && HAS("avx512bw") && HAS("avx512dq") &&
         HAS("avx512vl") && HAS("avx512vnni") && HAS("avx512ifma") && HAS("avx512vbmi") &&
         HAS("avx512vbmi2") && HAS("gfni") && HAS("vpclmulqdq");
}

}  // namespace mulacc::avx512
