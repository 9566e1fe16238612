"""What formulas are written with, and all that speaks to LLVM."""
