"""Stage 3: from the cache, through the model, to the stores' chunks."""
