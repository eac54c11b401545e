"""The `lmm` command. Each of its commands imports what it needs when it runs, so that all start quickly."""
