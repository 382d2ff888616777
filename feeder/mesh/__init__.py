"""Meshed networks and substations."""

__all__: list[str] = []
