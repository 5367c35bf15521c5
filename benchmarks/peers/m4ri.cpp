// M4RI's products and echelon forms over GF(2), and M4RIE's products over GF(2^k).
#include <m4ri/m4ri.h>
#include <m4rie/m4rie.h>

#include <cstdint>

namespace {
mzd_t* bits[3];
mzed_t* elements[3];
gf2e* field;
}  // namespace

extern "C" {

void bits_set(const std::uint8_t* a, const std::uint8_t* b, long n) {
  for (auto& matrix : bits) matrix = mzd_init(n, n);
  for (long i = 0; i < n; ++i)
    for (long j = 0; j < n; ++j) mzd_write_bit(bits[1], i, j, *a++), mzd_write_bit(bits[2], i, j, *b++);
}
void bits_multiply() { mzd_mul(bits[0], bits[1], bits[2], 0); }
void bits_reduce() { mzd_echelonize(mzd_copy(bits[0], bits[1]), 1); }
void bits_get(std::uint8_t* c, long) {
  for (long i = 0, n = bits[0]->nrows; i < n; ++i)
    for (long j = 0; j < n; ++j) *c++ = mzd_read_bit(bits[0], i, j);
}

void set_polynomial(long polynomial) { field = gf2e_init(polynomial); }

void elements_set(const std::uint16_t* a, const std::uint16_t* b, long n) {
  for (auto& matrix : elements) matrix = mzed_init(field, n, n);
  for (long i = 0; i < n; ++i)
    for (long j = 0; j < n; ++j)
      mzed_write_elem(elements[1], i, j, *a++), mzed_write_elem(elements[2], i, j, *b++);
}
void elements_multiply() { mzed_mul(elements[0], elements[1], elements[2]); }
void elements_get(std::uint16_t* c, long) {
  for (long i = 0, n = elements[0]->nrows; i < n; ++i)
    for (long j = 0; j < n; ++j) *c++ = mzed_read_elem(elements[0], i, j);
}
}
