"""Cases from other tools' models."""

__all__: list[str] = []
