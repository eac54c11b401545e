"""Stage 4: check the run, describe it, and make it the latest."""
