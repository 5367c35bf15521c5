// The processor's limits: its multiply-add instructions on registers alone, for benchmarks/matrices.py.

#define TWELVE(op, r)                                                                                 \
  op(r, 0) op(r, 1) op(r, 2) op(r, 3) op(r, 4) op(r, 5) op(r, 6) op(r, 7) op(r, 8) op(r, 9) op(r, 10) \
      op(r, 11)
#define VNNI(r, i) "vpdpbusd %%" r "14, %%" r "15, %%" r #i "\n"
#define IFMA(r, i) "vpmadd52luq %%" r "14, %%" r "15, %%" r #i "\n"
#define MADD(r, i) "vpmaddwd %%" r "14, %%" r "15, %%" r "13\nvpaddd %%" r "13, %%" r #i ", %%" r #i "\n"
#define LOOP(name, op, r)                                                      \
  extern "C" void name(long rounds) {                                          \
    for (long i = 0; i < rounds; ++i) asm volatile(TWELVE(op, r)::: "memory"); \
    asm volatile("vzeroupper");                                                \
  }

// Each round is twelve independent instructions. No vector register is live across these calls.
LOOP(vnni, VNNI, "zmm")
LOOP(ifma, IFMA, "zmm")
LOOP(madd, MADD, "ymm")
