"""Stage 2: from the source to the cache."""
