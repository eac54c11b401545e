"""Malaria models that are made from a NumPy function, by `lmm.define_model`."""
