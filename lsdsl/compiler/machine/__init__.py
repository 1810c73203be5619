"""The back end that gives the IR its types, and writes it as LLVM code."""
