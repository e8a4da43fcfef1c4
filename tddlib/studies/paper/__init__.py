"""Independent checks of the paper's theorems and remarks."""
