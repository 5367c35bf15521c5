namespace mulacc::avx2 {
bool supported();
}

namespace mulacc::cascadelake_reference {

bool supported() { return avx2::supported(); }

}  // namespace mulacc::cascadelake_reference
