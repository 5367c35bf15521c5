#include "verification/random.hpp"

#include <random>

#include "engine/elements.hpp"
#include "verification/plain.hpp"

namespace mulacc::verification {
namespace {

constexpr u64 mersenne = (u64(1) << 61) - 1;

Seed system_seed() {
  std::random_device device;
  Seed seed;
  for (u64& word : seed) word = u64(device()) << 32 | device();
  return seed;
}

struct Key {
  Key() {
    Random random(system_seed());
    for (auto& pad : pads) random.fill(View::of(pad.data(), 1, Index(pad.size())), ~u32(0));
    random.fill(View::of(points.data(), 1, Index(points.size())), mersenne - 1);
  }
  alignas(64) Digest::Pads pads;
  Digest::Value points;
};

// Made as the module loads: a fork would strand whoever waited for another thread to make it.
const Key key;

}  // namespace

Seed fresh_seed() {
  thread_local Random source(system_seed());
  return {source.next(), source.next(), source.next(), source.next()};
}

Random::Random(const Seed& seed, u64 stream) : state_(seed) {
  // An odd multiplier, then rounds enough for the change to reach every bit.
  state_[0] += stream * 0x9e3779b97f4a7c15;
  for (int round = 0; stream && round < 32; ++round) next();
}

u64 Random::next() {
  auto& [s0, s1, s2, s3] = state_;
  const u64 result = std::rotl(s1 * 5, 7) * 9, shifted = s1 << 17;
  s2 ^= s0, s3 ^= s1, s1 ^= s2, s0 ^= s3, s2 ^= shifted, s3 = std::rotl(s3, 45);
  return result;
}

void Random::fill(const View& view, const Scalar& largest) {
  const int bits = limbs::bit_width(largest), size = view.limbs;
  const u64 mask = ~u64(0) >> (-bits & 63);
  // A `largest` of one word bounds each limb: they are coefficients.
  if (bits <= 64)
    return with_width(view.width, [&]<class T>(T) {
      T *out = view.as<T>(), *const end = out + view.size() * size;
      // Where no draw is rejected, a word of them is made at once.
      for (; mask == largest.word() && end - out >= Index(8 / sizeof(T)); out += 8 / sizeof(T)) {
        const u64 word = next() & mask * (~u64(0) / T(~T(0)));
        std::memcpy(out, &word, 8);
      }
      while (out < end)
        for (u64 word = next(), shift = 0; shift + bits <= 64 && out < end; shift += bits)
          *out = T(word >> shift & mask), out += *out <= largest.word();
    });
  for (u64 *x = view.as<u64>(), *end = x + view.size() * size; x < end;) {
    std::generate_n(x, size, [&] { return next(); });
    x[size - 1] &= mask;
    Scalar difference;
    if (!limbs::subtract(difference.limbs.data(), largest.limbs.data(), x, size)) x += size;
  }
}

void Digest::add(const View& view) {
  if (view.empty()) return;
  if (view.column_major()) return add(view.transposed());
  if (view.rows > 1 && view.seamless()) return add(view.one_row());
  if (view.col_stride < 0) return add(view.reversed());
  const Index size = view.element_bytes();
  const bool gapless = view.col_stride == size && (view.limbs == 1 || view.limb_stride == view.width);
  alignas(64) std::byte spare[block_bytes];
  for (Index i = 0; i < view.rows; ++i) {
    if (gapless) add(view.at(i, 0), view.cols * size);
    for (Index j = 0; j < view.cols && !gapless; j += block_bytes / size) {
      const Index count = std::min(block_bytes / size, view.cols - j);
      copy(view.like(spare, 1, count), view.block(i, j, 1, count));
      add(spare, count * size);
    }
  }
}

void Digest::add(const std::byte* bytes, Index count) {
  while (count > 0) {
    const Index taken = std::min(count, block_bytes - held_);
    if (taken == block_bytes) {
      absorb(bytes, taken);
    } else {
      std::memcpy(block_ + held_, bytes, taken), held_ += taken;
      if (held_ == block_bytes) absorb(block_, std::exchange(held_, 0));
    }
    bytes += taken, count -= taken;
  }
}

Digest::Value Digest::finish() {
  const Index padded = round_up(held_, 64);
  std::memset(block_ + held_, 0, padded - held_);
  absorb(block_, padded);
  return value_;
}

// The values stay below 2^61 + 2^33. Streams that are equal give equal ones, without a last reduction.
void Digest::absorb(const std::byte* block, Index count) {
  const Value sums = MULACC_CHOOSE(hash_block)(block, count, key.pads);
  for (size_t t = 0; t < sums.size(); ++t)
    for (const u64 half : {sums[t] >> 32, sums[t] & 0xffffffff}) {
      const u128 product = u128(value_[t]) * key.points[t];
      const u64 folded = (u64(product) & mersenne) + u64(product >> 61);
      value_[t] = (folded & mersenne) + (folded >> 61) + half;
    }
}

}  // namespace mulacc::verification
