"""Lines and points from a GIS."""
