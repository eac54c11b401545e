"""The pages that set a model beside observed malaria: of `lmm validate` and of `lmm calibrate`."""
