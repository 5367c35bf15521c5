# The native module. Each submodule is one file of core/kernels/bindings.
