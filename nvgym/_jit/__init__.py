"""Everything that depends on the internals of Numba and LLVM, and nothing of inventory."""
