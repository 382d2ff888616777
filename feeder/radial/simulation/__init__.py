"""Simulated years of a radial case."""

__all__: list[str] = []
