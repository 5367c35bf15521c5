#include "verification/plain.hpp"

#include <cmath>

#include "engine/elements.hpp"
#include "verification/bits.hpp"

namespace mulacc::verification {
namespace {

// The side of a product from which it is worth vectors.
constexpr Index long_side = 16;

// Takes a product a tile at a time, through C arrays.
class Tiled final : public Plain {
  static constexpr Index tile_bytes = 32 << 10, row_bytes = 2 << 10, depth_bytes = 1 << 10, tile_rows = 8;

 public:
  Tiled(const Ring& ring, const Scalar& largest, std::unique_ptr<Sums> sums)
      : Plain(ring, largest, sums->element),
        sums_(std::move(sums)),
        size_(element.element_bytes()),
        depth_(std::min(Index(std::bit_floor(u64(sums_->most_depth))), depth_bytes / size_)),
        width_(row_bytes / size_) {}

  void multiply(const View& c, const View& a, const View& b, Run& run) const override {
    if (c.cols < long_side && c.rows >= 4 * long_side)
      return multiply(c.transposed(), b.transposed(), a.transposed(), run);
    const bool by_dots = a.cols >= 2 * long_side && (b.column_major() || c.cols < long_side ||
                                                     (sums_->prefers_dots && c.rows >= long_side));
    const Index depth = std::min(by_dots ? depth_ : std::min<Index>(depth_, 128), a.cols);
    const Index width =
        depth * row_bytes <= tile_bytes ? width_ : Index(std::bit_floor(u64(tile_bytes / size_ / depth)));
    alignas(64) std::byte x_memory[tile_rows * depth_bytes], y_memory[tile_bytes],
        z_memory[tile_rows * row_bytes];
    for (Index j = 0; j < c.cols; j += width) {
      const Index cols = std::min(width, c.cols - j), padded = (cols + sums_->lanes - 1) & -sums_->lanes;
      for (Index k = 0; k < a.cols; k += depth) {
        const Index terms = std::min(depth, a.cols - k);
        const View part = b.block(k, j, terms, cols);
        // Rows far apart would evict each other.
        const View y = by_dots ? packed(part.transposed(), y_memory, terms)
                               : packed(part, y_memory, padded, c.rows < tile_rows);
        const Index step = y.row_stride / size_;
        for (Index i = 0; i < c.rows; i += tile_rows) {
          if (run.stopped()) return;
          const Index rows = std::min(tile_rows, c.rows - i);
          const View x = packed(a.block(i, k, rows, terms), x_memory, terms),
                     target = c.block(i, j, rows, cols);
          const View z = packed(target, z_memory, by_dots ? cols : padded);
          for (Index r = 0; r < rows; ++r)
            (*sums_.*(by_dots ? &Sums::dots : &Sums::rows))(z.at(r, 0), cols, x.at(r, 0), y.data, step,
                                                            terms);
          if (z.data != target.data) copy(target, z);
        }
      }
    }
  }

  // Coefficient j of a tile is the dot product of x, a piece of a reversed, and y from its place j on.
  void convolve(const View& c, const View& a, const View& b, Index first, Run& run) const override {
    if (a.cols > b.cols) return convolve(c, b, a, first, run);
    const bool by_dots = sums_->prefers_dots && a.cols >= 2 * long_side;
    const Index group = by_dots             ? long_side
                        : sums_->lanes == 1 ? 1
                                            : 4 * sums_->lanes,
                grain = by_dots ? long_side : 1;
    alignas(64) std::byte x[depth_bytes], y[depth_bytes + row_bytes], z[row_bytes];
    for (Index j = 0; j < c.cols; j += width_) {
      const Index cols = std::min(width_, c.cols - j), padded = round_up(cols, sums_->lanes);
      const Index lowest = std::max<Index>(0, first + j - b.cols + 1),
                  end = std::min(a.cols, first + j + cols);
      if (lowest >= end) continue;
      copy(element.like(z, 1, cols), c.slice(j, cols));
      for (Index i = lowest; i < end && !run.stopped(); i += depth_) {
        const Index depth = round_up(std::min(depth_, end - i), grain), start = first + j - i - depth + 1;
        window(x, a.reversed(), a.cols - i - depth, depth), window(y, b, start, depth + padded - 1);
        for (Index g = 0; g < cols; g += group) {
          // Only the terms that meet b.
          const Index count = std::min(group, cols - g),
                      k = std::max<Index>(0, 1 - start - g - count) & -grain;
          const Index terms = std::min(depth, (b.cols - start - g + grain - 1) & -grain) - k;
          if (terms <= 0) continue;
          (*sums_.*(by_dots ? &Sums::dots : &Sums::rows))(z + g * size_, count, x + k * size_,
                                                          y + (g + k) * size_, 1, terms);
        }
      }
      copy(c.slice(j, cols), element.like(z, 1, cols));
    }
  }

  void pointwise(const View& c, const View& a, const View& b) const override {
    alignas(64) std::byte x[row_bytes], y[row_bytes], z[row_bytes];
    for (Index j = 0; j < c.cols; j += width_) {
      const Index cols = std::min(width_, c.cols - j);
      const View sums = packed(c.slice(j, cols), z, cols, false);
      sums_->each(z, cols, packed(a.slice(j, cols), x, cols).data, packed(b.slice(j, cols), y, cols).data);
      copy(c.slice(j, cols), sums);
    }
  }

 private:
  // The view with rows that are C arrays of `length` elements: itself if it may stay, or else in `memory`.
  View packed(const View& view, std::byte* memory, Index length, bool may_stay = true) const {
    if (may_stay && view.cols == length && view.width == element.width && view.dense() &&
        (view.limbs == 1 || view.row_stride % size_ == 0))
      return view;
    const View result = element.like(memory, view.rows, length).slice(0, view.cols);
    copy(result, view);
    if (view.is_signed && view.width <= 2 && view.width < result.width) raise_negatives(result, view.width);
    return result;
  }

  // A signed input of 8 or 16 bits may hold any integers, where the modulus is wider. These were of `width`.
  void raise_negatives(const View& view, int width) const {
    with_width(view.width, [&]<class T>(T) {
      const T sign = T(1 << (8 * width - 1)), gain = T(largest.word() + 1 - 2 * u64(sign));
      for (Index i = 0, cols = view.cols; i < view.rows; ++i)
        for (T *x = view.as<T>(i), *end = x + cols; x < end; ++x) *x += *x & sign ? gain : 0;
    });
  }

  // `count` coefficients of the row from `first` on, which are zeros past its ends.
  void window(std::byte* memory, const View& row, Index first, Index count) const {
    const Index begin = std::max<Index>(first, 0), end = std::min(first + count, row.cols);
    if (end - begin < count) std::memset(memory, 0, count * size_);
    if (begin < end)
      copy(element.like(memory + (begin - first) * size_, 1, end - begin), row.slice(begin, end - begin));
  }

  const std::unique_ptr<Sums> sums_;
  const Index size_, depth_, width_;
};

// Takes elements apart into their coefficients over the prime field. In a spread matrix, a row holds the
// constant terms of the original's, then the next, and so on.
class Spread final : public Plain {
  static constexpr Index piece_bytes = 256 << 10;

 public:
  Spread(const ExtensionRing& ring, const Scalar& largest, const View& element, const Plain& base)
      : Plain(ring, largest, element),
        field_(ring),
        base_(base),
        degree_(ring.degree),
        digit_(ring.base_matrix(nullptr, 0, 0)),
        piece_(piece_bytes / (degree_ * ring.digit_bytes())) {}

  void multiply(const View& c, const View& a, const View& b, Run& run) const override {
    if (c.empty() || a.empty()) return;
    if (c.rows > c.cols && c.cols < long_side)
      return multiply(c.transposed(), b.transposed(), a.transposed(), run);
    const Index side = Index(std::sqrt(double(piece_))), height = std::min(c.rows, side);
    const Index depth = std::min(a.cols, piece_ / std::max(height, std::min(c.cols, side)));
    const Index width = piece_ / std::max(height, depth);
    Sheet left(digit_), right(digit_), sums(digit_);
    for (Index i = 0; i < c.rows; i += height)
      for (Index j = 0; j < c.cols && !run.stopped(); j += width) {
        const Index rows = std::min(height, c.rows - i), cols = std::min(width, c.cols - j);
        const View z = sums.zeros(rows, (2 * degree_ - 1) * cols);
        for (Index k = 0; k < a.cols; k += depth) {
          const Index terms = std::min(depth, a.cols - k);
          const View x = spread(a.block(i, k, rows, terms), left),
                     y = spread(b.block(k, j, terms, cols), right);
          for (int d = 0; d < degree_; ++d)
            base_.multiply(z.slice(d * cols, y.cols), x.slice(d * terms, terms), y, run);
        }
        for (Index r = 0; r < rows; ++r)
          field_.deliver(c.block(i + r, j, 1, cols), powers(z.row(r), cols), 1);
      }
  }

  void convolve(const View& c, const View& a, const View& b, Index first, Run& run) const override {
    if (a.cols > b.cols) return convolve(c, b, a, first, run);
    Sheet left(digit_), right(digit_), sums(digit_);
    for (Index j = 0; j < c.cols && !run.stopped(); j += piece_) {
      const Index cols = std::min(piece_, c.cols - j), low = first + j;
      const View z = sums.zeros(2 * degree_ - 1, cols);
      for (Index i = std::max<Index>(0, low - b.cols + 1); i < std::min(a.cols, low + cols); i += piece_) {
        const Index m = std::min(piece_, a.cols - i), start = std::max<Index>(0, low - i - m + 1);
        const Index n = std::min(b.cols, low + cols - i) - start;
        const View x = powers(spread(a.slice(i, m), left), m),
                   y = powers(spread(b.slice(start, n), right), n);
        for (int d = 0; d < degree_; ++d)
          for (int e = 0; e < degree_; ++e)
            base_.convolve(z.row(d + e), x.row(d), y.row(e), low - i - start, run);
      }
      field_.deliver(c.slice(j, cols), z, 1);
    }
  }

  void pointwise(const View& c, const View& a, const View& b) const override {
    Sheet left(digit_), right(digit_), sums(digit_);
    for (Index j = 0; j < c.cols; j += piece_) {
      const Index cols = std::min(piece_, c.cols - j);
      const View x = powers(spread(a.slice(j, cols), left), cols),
                 y = powers(spread(b.slice(j, cols), right), cols);
      const View z = sums.zeros(2 * degree_ - 1, cols);
      for (int d = 0; d < degree_; ++d)
        for (int e = 0; e < degree_; ++e) base_.pointwise(z.row(d + e), x.row(d), y.row(e));
      field_.deliver(c.slice(j, cols), z, 1);
    }
  }

 private:
  View spread(const View& view, Sheet& sheet) const {
    const View result = view.column_major() ? sheet.blank(degree_ * view.cols, view.rows).transposed()
                                            : sheet.blank(view.rows, degree_ * view.cols);
    if (view.cols >= view.rows && !view.column_major()) {
      for (Index i = 0; i < view.rows; ++i) field_.spread(view.row(i), powers(result.row(i), view.cols));
      return result;
    }
    for (Index j = 0; j < view.cols; ++j) {
      View column = result.slice(j, degree_).transposed();
      column.row_stride *= view.cols;
      field_.spread(view.transposed().row(j), column);
    }
    return result;
  }

  // A spread row of so many elements, as a matrix with a row for each power.
  View powers(const View& row, Index elements) const {
    return digit_.like(row.data, row.cols / elements, elements);
  }

  const ExtensionRing& field_;
  const Plain& base_;
  const int degree_;
  const View digit_;
  const Index piece_;
};

}  // namespace

void copy(const View& dst, const View& src) {
  if (src.column_major()) return copy(dst.transposed(), src.transposed());
  if (src.rows > 1 && src.seamless() && dst.seamless()) return copy(dst.one_row(), src.one_row());
  if (dst.width == src.width && src.cols * src.limbs >= long_side && dst.dense() && src.dense()) {
    for (Index i = 0; i < src.rows; ++i)
      std::memcpy(dst.at(i, 0), src.at(i, 0), src.cols * src.element_bytes());
  } else if (dst.limbs > 1 || dst.swapped || src.swapped) {
    for (Index i = 0; i < src.rows; ++i)
      for (Index j = 0; j < src.cols; ++j) put(dst, i, j, get(src, i, j));
  } else if (src.cols >= long_side && dst.dense()) {
    for (Index i = 0; i < src.rows; ++i)
      with_width(dst.width, [&]<class T>(T) { load(src, i, 0, src.cols, dst.as<T>(i)); });
  } else if (src.cols >= long_side && src.dense()) {
    for (Index i = 0; i < src.rows; ++i)
      with_width(src.width, [&]<class T>(T) { store(dst, i, 0, src.cols, src.as<T>(i)); });
  } else {
    with_width(dst.width, [dst, src]<class To>(To y) {
      with_width(src.width, [&]<class From>(From x) {
        for (Index i = 0; i < src.rows; ++i)
          for (Index j = 0; j < src.cols; ++j)
            std::memcpy(&x, src.at(i, j), sizeof x), y = To(x), std::memcpy(dst.at(i, j), &y, sizeof y);
      });
    });
  }
}

std::unique_ptr<Plain> Plain::modular(const Ring& ring, const Scalar& largest) {
  std::unique_ptr<Sums> sums;
  if (limbs::bit_width(largest) <= 64) sums = MULACC_CHOOSE(word_sums)(largest.word());
  std::unique_ptr<Plain> tiled =
      std::make_unique<Tiled>(ring, largest, sums ? std::move(sums) : limb_sums(largest));
  return largest == Scalar(1) ? MULACC_CHOOSE(packed_bits)(std::move(tiled)) : std::move(tiled);
}

std::unique_ptr<Plain> Plain::binary(const Ring& ring, const Scalar& largest, const Scalar& tail) {
  return std::make_unique<Tiled>(ring, largest,
                                 MULACC_CHOOSE(binary_sums)(ring, limbs::bit_width(largest), tail));
}

std::unique_ptr<Plain> Plain::extension(const ExtensionRing& ring, const Scalar& largest, const Plain& base) {
  View element;
  element.limbs = ring.element_limbs();
  return std::make_unique<Spread>(ring, ring.apart ? base.largest : largest, element, base);
}

View Sheet::blank(Index rows, Index cols) {
  if (const Index words = ceil_div(rows * cols * element_.element_bytes(), 8); words > words_)
    far_.reset(), far_ = std::make_unique_for_overwrite<u64[]>(words), words_ = words;
  return element_.like(reinterpret_cast<std::byte*>(far_ ? far_.get() : near_), rows, cols);
}

View Sheet::zeros(Index rows, Index cols) {
  const View view = blank(rows, cols);
  std::memset(view.data, 0, view.size() * view.element_bytes());
  return view;
}

}  // namespace mulacc::verification
