namespace mulacc::avx2 {
bool supported();
}

namespace mulacc::avxvnni_reference {

bool supported() { return avx2::supported(); }

}  // namespace mulacc::avxvnni_reference
