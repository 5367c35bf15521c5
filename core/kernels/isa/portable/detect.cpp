namespace mulacc::portable {

bool supported() { return true; }

}  // namespace mulacc::portable
