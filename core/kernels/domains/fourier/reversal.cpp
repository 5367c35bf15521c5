#include "domains/fourier/reversal.hpp"

#include <bit>

#include "domains/chunks.hpp"
#include "domains/fourier/tiles.hpp"

namespace mulacc::fourier {
namespace {

// to = from, for views of one shape that do not overlap, whatever their widths and layouts.
void copy_elements(const View& to, const View& from) {
  const bool to_dense = to.dense(), from_dense = from.dense();
  for (Index i = 0; i < to.rows; ++i) {
    if (to_dense && from_dense && to.width == from.width) {
      std::memcpy(to.at(i, 0), from.at(i, 0), to.cols * to.element_bytes());
    } else if (to.limbs == 1 && to_dense) {
      with_width(to.width, [&]<class T>(T) { load(from, i, 0, to.cols, to.as<T>(i)); });
    } else {
      for (Index j = 0; j < to.cols; ++j)
        for (int l = 0; l < to.limbs; ++l)
          store_word(to, to.at(i, j) + l * to.limb_stride,
                     load_word(from, from.at(i, j) + l * from.limb_stride));
    }
  }
}

// A row's number is cut into its top `edge` bits, its middle, and its bottom `edge` bits. The rows with one
// middle make a square, which is transposed into the square of the reversed middle.
class Squares {
 public:
  static constexpr Index most_bytes = 16 << 10;

  Squares(const View& to, const View& from)
      : to_(to),
        from_(from),
        row_bytes_(to.cols * to.element_bytes()),
        middle_(std::countr_zero(u64(to.rows))) {
    while (to.seamless() && from.seamless() && middle_ >= 2 && row_bytes_ << 2 * (edge_ + 1) <= most_bytes)
      ++edge_, middle_ -= 2;
    for (Index i = 0; i < 1 << edge_; ++i) offsets_[i] = (reverse_bits(i, edge_) << edge_) * row_bytes_;
  }

  Index count() const { return Index(1) << middle_; }

  // Square i and its partner, unless that is the one to do both. The ends of the middle vary fastest, so that
  // both come from the same few pages for a while.
  void exchange(Index i) const {
    const int end = std::min(middle_ / 2, 4);
    const Index top = i >> end & ((1 << end) - 1), bottom = i & ((1 << end) - 1);
    const Index one = top << (middle_ - end) | i >> 2 * end << end | bottom,
                other = reverse_bits(one, middle_);
    if (other < one) return;
    alignas(64) std::byte held[2][most_bytes];
    const auto read = [&](std::byte* into, Index middle) {
      const View runs = square(from_, middle);
      copy_elements(to_.like(into, runs.rows, runs.cols), runs);
    };
    read(held[0], one);
    if (other != one) read(held[1], other), write(square(to_, one), held[1]);
    write(square(to_, other), held[0]);
  }

 private:
  View square(View view, Index middle) const {
    view = view.block(middle << edge_, 0, 1 << edge_, view.cols << edge_);
    view.row_stride *= to_.rows >> edge_;
    return view;
  }

  void write(const View& runs, const std::byte* held) const {
    alignas(64) std::byte spare[most_bytes];
    for (Index i = 0; i < runs.rows; ++i) {
      std::byte* line = runs.dense() ? runs.at(i, 0) : spare;
      const auto collect = [&, column = held + (offsets_[i] >> edge_)](Index bytes) {
        for (Index j = 0, side = runs.rows; j < side; ++j)
          std::memcpy(line + j * bytes, column + offsets_[j], bytes);
      };
      switch (row_bytes_) {
        case 2:
          collect(2);
          break;
        case 4:
          collect(4);
          break;
        case 8:
          collect(8);
          break;
        case 16:
          collect(16);
          break;
        case 32:
          collect(32);
          break;
        case 64:
          collect(64);
          break;
        default:
          collect(row_bytes_);
      }
      if (line == spare) copy_elements(runs.row(i), to_.like(spare, 1, runs.cols));
    }
  }

  const View to_, from_;
  const Index row_bytes_;
  int middle_, edge_ = 0;
  Index offsets_[128];  // of the line of a square whose number is i, reversed
};

}  // namespace

void reverse_rows(const View& to, const View& from, Run& run) {
  const auto reverse = [&](Index first, Index count) {
    const Squares squares(to.slice(first, count), from.slice(first, count));
    transforms::share(squares.count(), 1, 32, 0, run, [&](Index start, Index length, Run& worker) {
      for (Index i = start; i < start + length && !worker.stopped(); ++i) squares.exchange(i);
    });
  };
  transforms::for_chunks(to.cols, reverse, Squares::most_bytes / to.element_bytes());
}

}  // namespace mulacc::fourier
