// The fast leaf for word moduli: a few products of small-integer matrices, called planes, by the
// processor's 8-bit or 16-bit dot products. The planner chooses the micro-kernel, the scheme and the
// blocking.
#pragma once

#include <vector>

#include "arithmetic/modulus.hpp"
#include "engine/kept.hpp"
#include "engine/kernel.hpp"
#include "isa/sets.hpp"

namespace mulacc {

// How the entries of one operand become planes.
struct Splitting {
  // Digits: x, less n if it is above `top`, plus `offset`, is cut into `planes` digits of `digit_bits`
  // bits, and `half` is taken off each. Three planes are Karatsuba's instead: the low digit, all that is
  // above it, and the sum of those two.
  int planes = 1, digit_bits = 8;
  u32 top = 0, offset = 0, half = 0;

  // Residues, where there are any: a plane is the dot product of x's limbs with `weights`, plus `bias`,
  // centred modulo `modulus`, plus `lift`.
  struct Residue {
    std::int32_t modulus, bias, lift;
    std::array<u32, 2> weights;  // packed like a lane of b, for the low and high halves of x
  };
  std::vector<Residue> residues;

  // Whether an entry may need more than 32 bits, and whether it is in two's complement. Residues then take
  // it with its top bit flipped, which their bias makes up for.
  bool wide = false, is_signed = false;

  bool by_karatsuba() const { return planes == 3 && residues.empty(); }
};

struct Scheme {
  Splitting a, b;
  // For residues: M/m mod n for each modulus m, then -M mod n, where M is their product. A block's sums
  // must stay below 7/8 of M.
  std::vector<u64> lifts;
  // For signed entries, n is a power of two, and each lift has this many limbs. Sums must stay within 7/16
  // of M. One plane of digits has lifts too: 1 and -2^31.
  int limbs = 1;

  bool by_residues() const { return !a.residues.empty(); }
  // Whether a plane of a meets only its own plane of b, rather than each.
  bool in_pairs() const { return by_residues() || a.by_karatsuba(); }
  int products() const { return in_pairs() ? a.planes : a.planes * b.planes; }
};

// The largest block of a (rows × depth) and panel of b (depth × cols) that are packed at a time.
struct Blocking {
  Index rows, depth, cols;
};

// A packed block of a, and a packed strip of b that is at most a tile wide. The distances between their
// planes are in bytes, and that between their products in sums. Past `terms`, the depth is only padding.
struct Strip {
  const Scheme& scheme;
  Index rows, terms, depth, cols;
  const std::byte *a, *b;
  u32* sums;
  Index a_plane, b_plane, stride;

  // Calls f(a, b, sums) for each product of two planes.
  template <class F>
  void each_product(F f) const {
    const bool in_pairs = scheme.in_pairs();
    for (int j = 0, p = 0; j < scheme.b.planes; ++j)
      for (int i = in_pairs ? j : 0; i < (in_pairs ? j + 1 : scheme.a.planes); ++i)
        f(a + i * a_plane, b + j * b_plane, sums + p++ * stride);
  }
};

// A micro-kernel: its tile, and the loops that are built around it. Columns are padded to a multiple of
// `lanes`, and the depth to one of `run`. Where a set lacks its instructions, all is zero.
struct PlaneLoops {
  Index rows, cols, lanes, run, entry_bytes;

  // Packs `view` into `packed`, zero-filled to whole tiles.
  void (*pack_a)(const Modulus&, const Splitting&, const View& view, std::byte* packed);
  void (*pack_b)(const Modulus&, const Splitting&, const View& view, std::byte* packed);
  // Each product's sums, in rows that are a tile wide.
  void (*multiply)(const Strip&);
  // Turns the sums of every product, `stride` apart, into residues modulo n, in `out`.
  View (*combine)(const Modulus&, const Scheme&, const u32* sums, Index stride, Index rows, Index cols,
                  u64* out);
};

// By 16-bit dot products, which every set has, by 8-bit ones, and in tile registers.
MULACC_FOR_EACH_BUILD(planes, extern const PlaneLoops short_planes, byte_planes;)
MULACC_FOR_EACH_BUILD(tiles, extern const PlaneLoops tile_planes;)

class PlaneMatrix : public Kernel {
 public:
  // Blocks this small are packed on the stack, so that strict mode has them too.
  static constexpr Index stack_bytes = 32 << 10;

  // `ring` is Z/modulus, or for signed entries it may be a larger power of two, with a modulus of 2^64.
  // `fallback`, if there is one, takes the products with a dimension below `thin`, or too little workspace.
  // A factor that is kept is one matrix. It is packed whole, one depth of blocks after another.
  PlaneMatrix(const Ring& ring, const Modulus& modulus, const PlaneLoops& loops, Scheme scheme,
              Blocking blocking, Index thin, const Kernel* fallback, const Kept* kept_a, const Kept* kept_b);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override {
    accumulate_part(Part::whole, c, a, b, alpha, run);
  }
  void accumulate_part(Part part, const View& c, const View& a, const View& b, const Scalar& alpha,
                       Run& run) const override;

 private:
  struct Job;
  // The planes of a block of a, which are `a_plane` bytes apart, and of a panel of b.
  struct Packed {
    const std::byte *a, *b;
    Index a_plane;
  };

  bool keep(const View& a, const View& b, Index step, Run& run) const;
  // The bytes of a plane's row of a, or column of b.
  Index line(Index depth) const { return round_up(depth, loops_.run) * loops_.entry_bytes; }
  // The bytes that a kept factor has before depth k, which is a whole number of steps or its end.
  Index kept_before(Index lines, Index k, Index step) const {
    return lines * (k / step * line(step) + line(k % step));
  }
  Index lines_of_a(const View& a) const { return scheme_.a.planes * round_up(a.rows, loops_.rows); }
  Index lines_of_b(const View& b) const { return scheme_.b.planes * round_up(b.cols, loops_.lanes); }
  void multiply_panel(const Job& job, Index row, Index rows, Index col, std::byte* memory, Run& run) const;
  void multiply_block(const Job& job, const View& c, Index diagonal, Index depth, const Packed& packed,
                      std::byte* memory) const;
  void add(const View& c, const View& terms, const Scalar& alpha) const;

  const Modulus modulus_;
  const PlaneLoops& loops_;
  const Scheme scheme_;
  const Blocking blocking_;
  const Index thin_;
  const Kernel* const fallback_;
  const Kept *const kept_a_, *const kept_b_;
};

}  // namespace mulacc
