// A matrix formula for inputs that may only be read. Its steps on c run in place. Each factor is a sum of
// blocks, which is carried down the levels as a list, and is formed in the workspace, a tile at a time.
#pragma once

#include "engine/kernel.hpp"
#include "recursion/program.hpp"

namespace mulacc {

class SummingRecursion : public Kernel {
 public:
  // A factor's blocks of a 2×2 matrix, as their coefficients: 0, 1 or -1.
  using Factor = std::array<int, 4>;
  static constexpr int most_levels = 3;

  // `program` has the steps on c, and its products have the `factors`, in order. `inner` takes tiles of at
  // most `tile` (m, k, n), with `width` bytes a limb, and may borrow them. `leaf` takes what is peeled off.
  SummingRecursion(const Kernel& leaf, const Kernel& inner, Program program,
                   std::vector<std::array<Factor, 2>> factors, Index threshold, std::array<Index, 3> tile,
                   int width);

  void accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const override;

 private:
  struct Sum;

  void descend(int levels, const View& c, const Sum& a, const Sum& b, const Scalar& alpha, Run& run) const;
  void multiply(const View& c, const Sum& a, const Sum& b, const Scalar& alpha, Run& run) const;
  View form(const Sum& sum, const View& part, std::byte* memory, Run& run) const;

  const Kernel &leaf_, &inner_;
  const Program program_;
  const std::vector<std::array<Factor, 2>> factors_;
  const Index threshold_;
  const std::array<Index, 3> tile_;
  const int width_;
};

}  // namespace mulacc
