"""Seasons, months, years and the ensemble's moments, accumulated as the days pass."""
