"""Generation adequacy."""

__all__: list[str] = []
