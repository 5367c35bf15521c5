// A sparse matrix of ones times 64 packed vectors over GF(2), as a plain loop, for
// benchmarks/loops/linalg.py.
#include <cstdint>

extern "C" void add_product(long rows, const int32_t* starts, const int32_t* columns, const uint64_t* x,
                            uint64_t* y) {
  for (long i = 0; i < rows; ++i) {
    uint64_t sum = y[i];
    for (int32_t k = starts[i]; k < starts[i + 1]; ++k) sum ^= x[columns[k]];
    y[i] = sum;
  }
}
