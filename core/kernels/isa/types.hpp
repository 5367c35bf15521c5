// The integers that all the kernels use.
#pragma once

#include <cstdint>

namespace mulacc {

using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using u128 = unsigned __int128;
using Index = std::int64_t;

}  // namespace mulacc
