"""State-space models."""

__all__: list[str] = []
