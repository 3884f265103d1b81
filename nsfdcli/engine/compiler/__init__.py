"""The loops and a program's blocks to machine code, by way of LLVM."""
