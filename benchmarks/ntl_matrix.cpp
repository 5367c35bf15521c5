// NTL's matrix products modulo a word prime, for benchmarks/contenders.py.
#include <NTL/mat_lzz_p.h>

#include <cstdint>

namespace {
NTL::mat_zz_p left, right, product;
}

extern "C" {

void prepare(long prime, const std::uint64_t* a, const std::uint64_t* b, long n) {
  NTL::zz_p::init(prime);
  left.SetDims(n, n), right.SetDims(n, n), product.SetDims(n, n);
  for (long i = 0; i < n * n; ++i) left[i / n][i % n] = long(a[i]), right[i / n][i % n] = long(b[i]);
}

void multiply() { mul(product, left, right); }

void fetch(std::uint64_t* c, long size) {
  const long n = product.NumRows();
  for (long i = 0; i < size; ++i) c[i] = rep(product[i / n][i % n]);
}
}
