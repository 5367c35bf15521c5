#include "leaves/bits/bit_planes.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "engine/elements.hpp"
#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {
namespace {

using simd::U64, simd::U8;

constexpr Index piece = 1024;
constexpr int step = simd::bytes;

// A vector's worth of elements of `size` bytes: as they lie, or with a vector for each of their bytes.
template <int size>
using Elements = std::array<U8, size>;

template <int size>
Elements<size> split_bytes(Elements<size> x) {
  for (int round = 1; round < size; round *= 2) {
    const Elements<size> y = x;
    for (int i = 0; i < size / 2; ++i)
      x[i] = simd::deinterleave<0>(y[2 * i], y[2 * i + 1]),
      x[size / 2 + i] = simd::deinterleave<1>(y[2 * i], y[2 * i + 1]);
  }
  return x;
}

template <int size>
Elements<size> join_bytes(Elements<size> x) {
  for (int round = 1; round < size; round *= 2) {
    const Elements<size> y = x;
    for (int i = 0; i < size / 2; ++i)
      x[2 * i] = simd::interleave<0>(y[i], y[size / 2 + i]),
            x[2 * i + 1] = simd::interleave<1>(y[i], y[size / 2 + i]);
  }
  return x;
}

// `count` is a multiple of 64, and the words of one 64 elements are `pitch` before those of the next.
template <class T>
void pack_array(const T* elements, Index count, int bits, u64* words, int pitch) {
  for (u64 i = 0; i < u64(count); i += step) {
    Elements<sizeof(T)> bytes;
    for (u64 v = 0; v < sizeof(T); ++v) bytes[v] = simd::load<U8>(elements + i + v * simd::lanes<T>);
    bytes = split_bytes<sizeof(T)>(bytes);
    u8* out = reinterpret_cast<u8*>(words + i / 64 * pitch) + i % 64 / 8;
    for (int first = 0; first < bits && first < 8 * int(sizeof(T)); first += 8) {
      const int here = std::min(8, bits - first);
      U64 x = U64(bytes[first / 8]) << (8 - here);
      for (int p = first + here - 1; p >= first; --p, x += x) {
        const u64 plane = simd::top_bits(U8(x));
        std::memcpy(out + 8 * p, &plane, step / 8);
      }
    }
  }
}

template <class T>
void unpack_array(T* elements, Index count, int bits, const u64* words, int pitch) {
  for (u64 i = 0; i < u64(count); i += step) {
    const u8* in = reinterpret_cast<const u8*>(words + i / 64 * pitch) + i % 64 / 8;
    Elements<sizeof(T)> bytes;
    for (int first = 0; first < 8 * int(sizeof(T)); first += 8) {
      U8 x{};
      for (int p = std::min(first + 8, bits) - 1; p >= first; --p) {
        u64 plane = 0;
        std::memcpy(&plane, in + 8 * p, step / 8);
        x = x + x - simd::byte_masks(plane);
      }
      bytes[first / 8] = x;
    }
    bytes = join_bytes<sizeof(T)>(bytes);
    for (u64 v = 0; v < sizeof(T); ++v) simd::store(elements + i + v * simd::lanes<T>, bytes[v]);
  }
}

// Calls f(T{}, part, its bits, its first word) on pieces of each limb. T is the least type that holds one.
template <class F>
void in_parts(const View& row, int bits, F&& f) {
  for (Index j = 0; j < row.cols; j += piece)
    for (int first = 0; first < bits; first += 64) {
      View part = row.slice(j, std::min(piece, row.cols - j));
      part.data += first / 64 * row.limb_stride, part.limbs = 1;
      const int own = std::min(64, bits - first);
      with_width(int(std::bit_ceil(u32(own + 7) / 8)),
                 [&](auto zero) { f(zero, part, own, j / 64 * bits + first); });
    }
}

// How many of the elements can be taken where they lie.
template <class T>
Index direct(const View& part) {
  return part.dense<T>() ? part.cols / 64 * 64 : 0;
}

void pack(const View& row, int bits, u64* words) {
  in_parts(row, bits, [&]<class T>(T, const View& part, int own, Index word) {
    const Index done = direct<T>(part), rest = part.cols - done, padded = round_up(rest, 64);
    pack_array(part.as<T>(), done, own, words + word, bits);
    if (!rest) return;
    T spare[piece];
    std::fill_n(spare + padded - 64, 64, 0);
    load(part, 0, done, rest, spare);
    pack_array(spare, padded, own, words + word + done / 64 * bits, bits);
  });
}

void unpack(const View& row, int bits, const u64* words) {
  in_parts(row, bits, [&]<class T>(T, const View& part, int own, Index word) {
    const Index done = direct<T>(part), rest = part.cols - done;
    unpack_array(part.as<T>(), done, own, words + word, bits);
    if (!rest) return;
    T spare[piece];
    unpack_array(spare, round_up(rest, 64), own, words + word + done / 64 * bits, bits);
    store(part, 0, done, rest, spare);
  });
}

}  // namespace

const BitPlanes bit_planes{pack, unpack};

}  // namespace mulacc::MULACC_ISA
