// Products that only read a and b: they are folded into the workspace, a piece at a time.
#pragma once
#include <algorithm>
#include <optional>
#include <utility>

#include "domains/convolver.hpp"
#include "engine/kernel.hpp"
#include "products/lagrange.hpp"

namespace mulacc::transforms {

// The operands are cut into blocks. For each piece, one combination of a's blocks and the same of b's
// are multiplied in a transform of `size`, and the result is added to several blocks of c.
// Takes `Convolver::pair_bytes`, or one spectrum if it squares: from the workspace, or if that is too small
// from `stack_bytes` of the stack. Operands that are too long are halved until they fit.
class Folding : public Kernel {
 public:
  static constexpr Index most_blocks = Lagrange::most_points, stack_bytes = 24 << 10;

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 protected:
  // The combinations are twisted by x → twist·x, and multiplied modulo `node` and by `scale`.
  struct Piece {
    u64 node = 0, twist = 1, untwist = 1, scale = 1;
    u64 inputs[most_blocks] = {}, outputs[most_blocks] = {};  // the weight of each block

    // Makes the combinations the values at this point, of operands of up to so many blocks.
    void evaluate_at(const Modulus& n, u64 point, Index blocks) {
      for (u64 i = 0, power = 1; i < u64(blocks); ++i)
        inputs[i] = std::exchange(power, n.multiply(power, point));
    }
  };

  // An operand, and the weights of its blocks. They count up from its start, or else down from `end`.
  struct Side {
    const View& view;
    const u64* weights;
    std::optional<Index> end = {};
  };
  struct Task {
    Side c, a, b;
    const Piece& piece;
    u64 alpha;
  };

  Folding(const Convolver& convolver, Index size, Index block, Index pieces)
      : Kernel(convolver.ring), convolver_(convolver), size_(size), block_(block), pieces_(pieces) {}
  void add_piece(const Task& task, Run& run) const;
  virtual Piece piece(Index index) const = 0;
  virtual bool fits(Index m, Index n) const { return m + n - 1 <= pieces_ * size_; }

  const Convolver& convolver_;
  const Index size_, block_, pieces_;

 private:
  class Stream;
  void add_piece_on_stack(const Task& task, Run& run) const;
  void add_piece_in(Workspace& workspace, const Task& task, Run& run) const;
  bool is_whole(const Side& side, const Piece& piece) const;
  Index fold(Spectrum x, const Side& side, const Piece& piece, Run& run) const;
  View fold_to_words(const Side& side, const Piece& piece, Scratch& scratch, Run& run) const;
};

// The pieces are the product modulo x^size - ζ, for ζ = z(node)·twist^size at each of `points`, and
// Lagrange's formula in x^size adds them up. The differences of the ζ must be units, and the product
// has at most size × points coefficients. One point is the plain FFT product.
class InterpolatedFolding : public Folding {
 public:
  InterpolatedFolding(const Convolver& convolver, Index size, const std::vector<std::pair<u64, u64>>& points);

  // c gains alpha times the coefficients of a·b from x^shift on, at the cost of a product of c and b. This is
  // the transpose of that product: a and c change weights, and their blocks count from the top.
  void accumulate_window(const View& c, const View& a, const View& b, Index shift, const Scalar& alpha,
                         Run& run) const;

 protected:
  InterpolatedFolding(const Convolver& convolver, Index size, Index block, Index points);

 private:
  struct Point {
    u64 node, twist, untwist, zeta;
  };
  InterpolatedFolding(const Convolver& convolver, Index size, Index block, std::vector<Point> points);
  static std::vector<Point> twisted(const Convolver& convolver, Index size,
                                    const std::vector<std::pair<u64, u64>>& points);
  static std::vector<Point> small_integers(const Modulus& modulus, Index count);
  Lagrange interpolation() const;
  Piece piece(Index index) const override;

  const std::vector<Point> points_;
  const Lagrange lagrange_;
};

// Toom's formula at so many of the points 0, 1, -1, 2, …, whose differences must be units. Its pieces are
// whole products of blocks, with 2·block - 1 ≤ size, and so cost twice as much: it is for small primes, where
// twists reach few points.
class ToomFolding : public InterpolatedFolding {
 public:
  ToomFolding(const Convolver& convolver, Index size, Index block, Index points)
      : InterpolatedFolding(convolver, size, block, points) {}

 private:
  bool fits(Index m, Index n) const override {
    return ceil_div(m, block_) + ceil_div(n, block_) - 1 <= pieces_;
  }
};

// The pieces are the 3^levels products of as many levels of Karatsuba's formula, on operands of at most
// 2^levels blocks, where 2·block - 1 ≤ size. It needs no units, and so serves every modulus.
class KaratsubaFolding : public Folding {
 public:
  KaratsubaFolding(const Convolver& convolver, Index size, Index block, int levels);

 private:
  Piece piece(Index index) const override;
  bool fits(Index m, Index n) const override { return std::max(m, n) <= block_ << levels_; }

  const int levels_;
};

}  // namespace mulacc::transforms
