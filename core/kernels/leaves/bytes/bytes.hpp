// Leaves for GF(2^k), k ≤ 16. Multiplying by an element is linear over GF(2), so each leaf applies 8×8
// bit matrices ("maps") to vectors of bytes. A byte is a coefficient of GF(2) from each of eight rows, an
// element for k ≤ 8, or half of one.
#pragma once

#include <vector>

#include "engine/ring.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// Eight bytes that are each 0 or 1, as the bits of one.
inline u8 low_bits(u64 bytes) { return u8(bytes * 0x0102040810204080 >> 56); }

struct ByteField {
  // x^degree = tail in the field.
  ByteField(int degree, u32 tail);

  u32 doubled(u32 x) const { return (x << 1 ^ (x >> (degree - 1) ? tail : 0)) & ((1u << degree) - 1); }

  // The map from byte `in` of y to byte `out` of x·y. Its byte t is the image of bit t.
  u64 map(u32 x, int out, int in) const {
    const u64* table = &maps[(out * element_bytes + in) * element_bytes * 256];
    return element_bytes == 1 ? table[x & 255] : table[x & 255] ^ table[256 + (x >> 8)];
  }

  int degree, element_bytes;
  u32 tail;
  std::vector<u64> maps;
  u64 high_nibble_maps[16];  // of 0x00, 0x10, …
};

// Each is c += alpha·a·b, or c += alpha·b for add_row. `polynomials` and `add_row` need degree > 1.
struct ByteLeaves {
  void (*matrices)(const ByteField&, const View& c, const View& a, const View& b, u32 alpha, Run& run);
  void (*polynomials)(const ByteField&, const View& c, const View& a, const View& b, u32 alpha, Run& run);
  void (*add_row)(const ByteField&, const View& c, const View& b, u32 alpha);
};

MULACC_FOR_EACH_ISA(extern const ByteLeaves byte_leaves;)

void multiply_byte_matrices(const ByteField& field, const View& c, const View& a, const View& b, u32 alpha,
                            Run& run);

}  // namespace mulacc
