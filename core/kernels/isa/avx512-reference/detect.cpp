namespace mulacc::avx512_reference {

bool supported() { return true; }

}  // namespace mulacc::avx512_reference
