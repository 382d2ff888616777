"""Coordinate systems, geometries and map layers."""
