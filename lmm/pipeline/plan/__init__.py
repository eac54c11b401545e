"""Stage 1: settle what a job is, from its configuration and its source's metadata."""
