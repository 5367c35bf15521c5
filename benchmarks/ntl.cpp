// NTL's polynomial products modulo a word prime, for benchmarks/contenders.py.
#include <NTL/lzz_pX.h>

#include <cstdint>

namespace {
NTL::zz_pX left, right, product;

void assign(NTL::zz_pX& polynomial, const std::uint64_t* coefficients, long length) {
  polynomial.SetLength(length);
  for (long i = 0; i < length; ++i) polynomial[i] = long(coefficients[i]);
  polynomial.normalize();
}
}  // namespace

extern "C" {

// With `own_roots`, NTL transforms modulo the prime itself, which is its fastest way.
void prepare(long prime, bool own_roots, const std::uint64_t* a, const std::uint64_t* b, long length) {
  own_roots ? NTL::zz_p::UserFFTInit(prime) : NTL::zz_p::init(prime);
  assign(left, a, length);
  assign(right, b, length);
}

void multiply(bool karatsuba) { karatsuba ? PlainMul(product, left, right) : mul(product, left, right); }

void fetch(std::uint64_t* c, long length) {
  for (long i = 0; i < length; ++i) c[i] = rep(coeff(product, i));
}
}
