// NTL's products of polynomials and of matrices, modulo a word.
#include <NTL/lzz_pX.h>
#include <NTL/mat_lzz_p.h>

#include <cstdint>

namespace {
NTL::zz_pX f, g, h;
NTL::mat_zz_p x, y, z;
}  // namespace

extern "C" {

void set_modulus(long modulus, bool own_roots) {
  own_roots ? NTL::zz_p::UserFFTInit(modulus) : NTL::zz_p::init(modulus);
}

void polynomial_set(const std::uint64_t* a, const std::uint64_t* b, long length) {
  f.SetLength(length), g.SetLength(length);
  for (long i = 0; i < length; ++i) f[i] = long(a[i]), g[i] = long(b[i]);
  f.normalize(), g.normalize();
}
void polynomial_multiply() { mul(h, f, g); }
void polynomial_square() { sqr(h, f); }
void polynomial_karatsuba() { PlainMul(h, f, g); }
void polynomial_get(std::uint64_t* c, long length) {
  for (long i = 0; i < length; ++i) c[i] = rep(coeff(h, i));
}

void matrix_set(const std::uint64_t* a, const std::uint64_t* b, long n) {
  x.SetDims(n, n), y.SetDims(n, n), z.SetDims(n, n);
  for (long i = 0; i < n * n; ++i) x[i / n][i % n] = long(a[i]), y[i / n][i % n] = long(b[i]);
}
void matrix_multiply() { mul(z, x, y); }
void matrix_get(std::uint64_t* c, long size) {
  for (long i = 0, n = z.NumRows(); i < size; ++i) c[i] = rep(z[i / n][i % n]);
}
}
