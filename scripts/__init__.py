"""Scripts that reproduce the fitted preset and the tables of skill in docs/models.md."""
