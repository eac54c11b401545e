"""`lmm.r0`, `lmm.simulate` and `lmm.transmission_season`: the models on xarray objects."""
