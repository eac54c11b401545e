"""Shapes on the globe: polygons, rasters, rotated poles and the overlaps of cells."""
