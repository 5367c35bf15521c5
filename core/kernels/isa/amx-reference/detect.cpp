namespace mulacc::amx_reference {

bool supported() { return true; }

}  // namespace mulacc::amx_reference
