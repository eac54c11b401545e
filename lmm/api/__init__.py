"""The functions and classes of `lmm.__all__` that put the layers beneath together."""
