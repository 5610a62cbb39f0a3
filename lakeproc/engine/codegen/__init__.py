"""The code generator, which turns what a solver does into one loop and compiles it."""
