// Products modulo 998244353 by a transform from the Library Checker's contest, as avighnac/algo packages it.
#include <ntt998244353.hpp>

namespace {
std::vector<int> f, g, h;
}

extern "C" {
void polynomial_set(const int* a, const int* b, long length) {
  f.assign(a, a + length), g.assign(b, b + length);
}
void polynomial_multiply() { h = algo::experimental::ntt998244353(f, g); }
void polynomial_get(int* c, long) { std::copy(h.begin(), h.end(), c); }
}
