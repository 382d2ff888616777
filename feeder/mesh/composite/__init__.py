"""Generation and transmission together."""

__all__: list[str] = []
