#include "isa/probe.hpp"

#include "isa/simd.hpp"

namespace mulacc::MULACC_ISA {

Index probe(std::string_view name, u8* out, const u8* x, const u8* y, const u8* z, Index count) {
  using simd::I32, simd::load, simd::U32, simd::U64, simd::U8;
  const auto give = [&](auto result) { return simd::store(out, result), Index(sizeof result); };
  const U64 a = load<U64>(x), b = load<U64>(y), c = load<U64>(z);
  const auto* shorts = reinterpret_cast<const u16*>(x);

  if (name == "load_first") return give(simd::load_first(shorts, count));
  if (name == "store_first")
    return simd::store_first(reinterpret_cast<u32*>(out), count, U32(a)), simd::bytes;
  if (name == "widen_8_32") return give(simd::load_widened<u32>(x, count));
  if (name == "widen_8_64") return give(simd::load_widened<u64>(x, count));
  if (name == "widen_16_32") return give(simd::load_widened<u32>(shorts, count));
  if (name == "widen_16_64") return give(simd::load_widened<u64>(shorts, count));
  if (name == "widen_32_64") return give(simd::load_widened<u64>(reinterpret_cast<const u32*>(x), count));
  if (name == "multiply32") return give(simd::multiply32(a, b));
  if (name == "add_low52") return give(simd::add_low52(c, a, b));
  if (name == "add_high52") return give(simd::add_high52(c, a, b));
  if (name == "fused") return give(simd::fused(simd::F64(a), simd::F64(b), simd::F64(c)));
  if (name == "high16") return give(simd::high16(simd::U16(a), simd::U16(b)));
  if (name == "dot8") return give(simd::dot8(I32(c), U32(a), U32(b)));
  if (name == "dot16") return give(simd::dot16(I32(c), U32(a), U32(b)));
  if (name == "products32") return give(simd::products32(U32(a), U32(b)));
  if (name == "halves_apart") return give(simd::halves_apart(U32(a)));
  if (name == "lane_dot8") return give(simd::lane_dot8<3>(I32(c), U32(a), U32(b)));
  if (name == "lane_dot16") return give(simd::lane_dot16<3>(I32(c), U32(a), simd::halves_apart(U32(b))));
  if (name == "store_entries8") return simd::store_entries(out, U32(a), U32(b)), simd::bytes / 2;
  if (name == "store_entries16")
    return simd::store_entries(reinterpret_cast<u16*>(out), U32(a), U32(b)), simd::bytes;
  if (name == "repeat16") return give(simd::repeat16(x));
  if (name == "look_up_bytes") return give(simd::look_up_bytes(U8(a), U8(b)));
  if (name == "look_up_words") return give(simd::look_up_words(reinterpret_cast<const u64*>(x), b));
  if (name == "apply_bit_matrices") return give(simd::apply_bit_matrices(a, b));
  if (name == "exclusive_or") return give(simd::exclusive_or(a, b, c));
  if (name == "carryless_product") return give(simd::carryless_product(a[0], b[0]));
  if (name == "carryless_products")
    return give(simd::carryless_products(a[0], load<simd::Vector<u64, simd::carryless_bytes / 8>>(y)));
  if (name == "carryless_lanes") return give(simd::carryless_lanes(a, b));
  if (name == "top_bits") return give(simd::top_bits(U8(a)));
  if (name == "byte_masks") return give(simd::byte_masks(a[0]));
  return 0;
}

}  // namespace mulacc::MULACC_ISA
