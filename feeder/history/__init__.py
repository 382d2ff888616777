"""Indices and rates from an outage log."""

__all__: list[str] = []
