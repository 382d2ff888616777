"""The best open points."""

__all__: list[str] = []
