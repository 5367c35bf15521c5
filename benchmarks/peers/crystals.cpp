// c += a·b modulo x^256 + 1 for a batch, by the steps of Kyber's or Dilithium's library.
#include <cstring>

using InPlace = void(void*);
using Binary = void(void*, const void*, const void*);

extern "C" void multiply(InPlace transform, Binary pointwise, InPlace inverse, Binary add, InPlace reduce,
                         char* c, const char* a, const char* b, long count, long bytes) {
  alignas(32) char x[1024], y[1024], z[1024];
  for (; count--; c += bytes, a += bytes, b += bytes) {
    std::memcpy(x, a, bytes), std::memcpy(y, b, bytes);
    transform(x), transform(y);
    pointwise(z, x, y);
    inverse(z);
    add(c, c, z), reduce(c);
  }
}
