#include "products/folding.hpp"

#include "domains/chunks.hpp"
#include "products/unbalanced.hpp"

namespace mulacc::transforms {
namespace {

template <class F>
void share_chunks(Index length, Run& run, F&& f) {
  share(length, chunk, 8 * chunk, 0, run, [&](Index start, Index span, Run& worker) {
    for_chunks(span, [&](Index first, Index count) { f(start + first, count, worker); });
  });
}

}  // namespace

// Moves chunks between an operand's blocks, which have these weights, and a piece. On the way, coefficient i
// is multiplied by twist^i: by a table within the chunk, and through the weights for the rest.
class Folding::Stream {
 public:
  Stream(const Folding& folding, const Side& side, u64 twist)
      : arrays_(folding.convolver_.arrays()),
        view_(side.view),
        block_(folding.block_),
        weights_(side.weights),
        end_(side.end),
        twist_(twist),
        entries_(std::min(folding.size_, chunk)) {
    if (twist != 1) arrays_.tabulate_powers(table_, twist, entries_);
  }

  // That of the combination of the blocks.
  Index length() const {
    Index longest = 0;
    for_weighted(0, block_,
                 [&](const View& part, u64, Index skip) { longest = std::max(longest, skip + part.cols); });
    return longest;
  }

  // sum = these columns of the combination. Blocks that are arrays are read several at once.
  void gather(std::byte* sum, Index first, Index count, Run& run) const {
    const void* sources[Arrays::max_terms];
    u64 factors[Arrays::max_terms];
    Index waiting = 0;
    const auto flush = [&] {
      arrays_.combine(sum, true, sources, factors, std::exchange(waiting, 0), count);
    };
    Chunk spare;
    std::memset(sum, 0, count * arrays_.bytes);
    for_weighted(first, count, [&](const View& part, u64 by, Index skip) {
      tally_additions(arrays_.modulus, part.cols, by, run);
      if (part.cols < count || by == 1 || by == arrays_.modulus.largest() || !is_array_of(arrays_, part))
        return arrays_.add_multiple(sum + skip * arrays_.bytes, read_words(arrays_, part, spare.data), by,
                                    part.cols);
      sources[waiting] = part.data, factors[waiting] = by;
      if (++waiting == Arrays::max_terms) flush();
    });
    if (waiting) flush();
    twist(sum, count, run);
  }

  // Adds `result`, which it changes, to these columns of each block. What would land past the end of c
  // cancels between the pieces, and is left out.
  void scatter(std::byte* result, Index first, Index count, Run& run) const {
    twist(result, count, run);
    for_weighted(first, count, [&](const View& part, u64 by, Index skip) {
      add_words(arrays_, part, result + skip * arrays_.bytes, by);
      tally_additions(arrays_.modulus, part.cols, by, run);
    });
  }

 private:
  // Calls f(part, weight, skip) for each block that has any of these columns, but for the first `skip`.
  template <class F>
  void for_weighted(Index first, Index count, F&& f) const {
    const Modulus& n = arrays_.modulus;
    const u64 factor = twist_ == 1 ? 1 : n.power(twist_, first);
    for (Index i = 0; i < most_blocks; ++i) {
      const Index start = first + (end_ ? *end_ - (i + 1) * block_ : i * block_);
      if (end_ ? start + count <= 0 : start >= view_.cols) break;
      const Index from = std::max<Index>(start, 0), to = std::min(start + count, view_.cols);
      if (weights_[i] && from < to)
        f(view_.slice(from, to - from), n.multiply(weights_[i], factor), from - start);
    }
  }

  void twist(std::byte* x, Index count, Run& run) const {
    if (twist_ == 1) return;
    arrays_.twist(x, table_, entries_, count);
    run.counts.sca += count;
  }

  const Arrays& arrays_;
  const View& view_;
  const Index block_;
  const u64* const weights_;
  const std::optional<Index> end_;
  const u64 twist_;
  const Index entries_;
  Chunk table_[2];
};

void Folding::accumulate(const View& c, const View& a, const View& b, const Scalar& alpha, Run& run) const {
  if (!fits(a.cols, b.cols)) return accumulate_halves(*this, convolver_.ring, c, a, b, alpha, run);
  for (Index index = 0; index < pieces_ && !run.stopped(); ++index) {
    const Run::Stage stage(run, index, pieces_);
    const Piece own = piece(index);
    add_piece({{c, own.outputs}, {a, own.inputs}, {b, own.inputs}, own, alpha.word()}, run);
  }
}

void InterpolatedFolding::accumulate_window(const View& c, const View& a, const View& b, Index shift,
                                            const Scalar& alpha, Run& run) const {
  if (shift + c.cols <= 0 || shift >= a.cols + b.cols - 1) return;
  if (!fits(c.cols, b.cols)) {
    const Index half = ceil_div(std::max(c.cols, b.cols), 2);
    for (Index side = 0; side < 2; ++side) {
      const Run::Stage stage(run, side, 2);
      const auto part = [&](const View& x) { return side ? x.from(half) : x.slice(0, half); };
      if (c.cols > b.cols)
        accumulate_window(part(c), a, b, shift + side * half, alpha, run);
      else
        accumulate_window(c, a, part(b), shift - side * half, alpha, run);
    }
    return;
  }
  for (Index index = 0; index < pieces_ && !run.stopped(); ++index) {
    const Run::Stage stage(run, index, pieces_);
    const Piece own = piece(index);
    add_piece({{c, own.inputs, c.cols}, {a, own.outputs, shift + c.cols}, {b, own.inputs}, own, alpha.word()},
              run);
  }
}

void Folding::add_piece(const Task& task, Run& run) const {
  const bool fits = run.workspace.available() >= convolver_.pair_bytes(size_);
  fits ? add_piece_in(run.workspace, task, run) : add_piece_on_stack(task, run);
}

[[gnu::noinline]] void Folding::add_piece_on_stack(const Task& task, Run& run) const {
  alignas(Workspace::alignment) std::byte memory[stack_bytes];
  Workspace workspace(memory, stack_bytes);
  add_piece_in(workspace, task, run);
}

// Whether the operand is its own combination.
bool Folding::is_whole(const Side& side, const Piece& piece) const {
  return !side.end && side.view.cols <= block_ && side.weights[0] == 1 && piece.twist == 1;
}

void Folding::add_piece_in(Workspace& workspace, const Task& task, Run& run) const {
  const auto& [c, a, b, piece, alpha] = task;
  const bool square = !a.end && same_view(a.view, b.view);
  Scratch scratch(workspace);
  const Spectrum x{scratch.take(convolver_.bytes(size_)), size_};
  Index m = a.view.cols, n = b.view.cols;
  if (is_whole(a, piece) && is_whole(b, piece)) {
    std::byte* spare = square ? nullptr : scratch.take(size_ * convolver_.word());
    convolver_.multiply(x, a.view, b.view, spare, piece.node, run);
  } else if (!square && convolver_.pair_bytes(size_) < 2 * convolver_.bytes(size_)) {
    if (!(m = fold(x, a, piece, run))) return;
    const View words = fold_to_words(b, piece, scratch, run);
    if (!(n = words.cols)) return;
    convolver_.multiply(x, m, words, scratch.take(size_ * convolver_.word()), piece.node, run);
  } else {
    const Spectrum y{square ? x.data : scratch.take(convolver_.bytes(size_)), size_};
    m = fold(x, a, piece, run), n = square || !m ? m : fold(y, b, piece, run);
    if (!n) return;
    convolver_.multiply(x, y, piece.node, run);
  }
  if (run.stopped()) return;
  if (pieces_ == 1 && piece.twist == 1)
    return convolver_.add_to(c.view, x, c.end ? size_ - *c.end : 0, alpha, run);

  // A result that is longer than a block overlaps its neighbours in c, so threads take a block at a time.
  const Stream output(*this, c, piece.untwist);
  const u64 by = convolver_.ring.modulus.multiply(alpha, piece.scale);
  for (Index start = 0, length = std::min(size_, m + n - 1); start < length; start += block_) {
    share_chunks(std::min(block_, length - start), run, [&](Index first, Index count, Run& worker) {
      Chunk result;
      convolver_.take_words(result.data, x, start + first, count, by, worker);
      output.scatter(result.data, start + first, count, worker);
    });
  }
}

// Returns how many coefficients the combination has.
Index Folding::fold(Spectrum x, const Side& side, const Piece& piece, Run& run) const {
  if (is_whole(side, piece)) return convolver_.write(x, side.view, run), side.view.cols;
  const Stream input(*this, side, piece.twist);
  const Index length = input.length();
  share_chunks(length, run, [&](Index first, Index count, Run& worker) {
    Chunk sum;
    input.gather(sum.data, first, count, worker);
    convolver_.write_words(x, first, sum.data, count);
  });
  convolver_.write_zeros(x, length, size_ - length);
  return length;
}

View Folding::fold_to_words(const Side& side, const Piece& piece, Scratch& scratch, Run& run) const {
  if (is_whole(side, piece)) return side.view;
  const Stream input(*this, side, piece.twist);
  View words;
  words.width = u8(convolver_.arrays().bytes);
  words = words.like(scratch.take(size_ * words.width), 1, input.length());
  share_chunks(words.cols, run, [&](Index first, Index count, Run& worker) {
    input.gather(words.at(0, first), first, count, worker);
  });
  return words;
}

}  // namespace mulacc::transforms
