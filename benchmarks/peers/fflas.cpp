// FFLAS's c += a·b modulo a prime, on one thread.
#include <fflas-ffpack/fflas/fflas.h>
#include <givaro/modular-balanced.h>

namespace {

template <class Element>
void multiply(long prime, long n, Element* c, const Element* a, const Element* b) {
  const Givaro::ModularBalanced<Element> field(prime);
  FFLAS::fgemm(field, FFLAS::FflasNoTrans, FFLAS::FflasNoTrans, n, n, n, field.one, a, n, b, n, field.one, c,
               n);
}

}  // namespace

extern "C" {
const char* version = __FFLASFFPACK_VERSION;

void multiply_float32(long prime, long n, float* c, const float* a, const float* b) {
  multiply(prime, n, c, a, b);
}
void multiply_float64(long prime, long n, double* c, const double* a, const double* b) {
  multiply(prime, n, c, a, b);
}
}
